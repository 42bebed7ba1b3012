"""What goes wrong between a perfect source and the recorded outputs."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from numbers import Real

import numpy as np

from zerobell._errors import InputError
from zerobell.bell import Floats

PerParty = float | tuple[float, float]
"""One number for both parties, or Alice's and then Bob's."""

NO_CLICK = "0011"
"""What lost particles give by default. When both are lost, these outputs win CHSH at three settings."""

CHANNELS = ("depolarising", "dephasing", "damping", "misalignment")
"""The noises that act on a party's qubit, and so mean nothing for a bare table."""


_ANGLE = (-3.1416, 3.1416, "lie from -π to π, in radians")
_PROBABILITY = (0, 1, "lie from 0 to 1")
_RANGES = {
    "misalignment": _ANGLE,
    "drift": _ANGLE,
    "key_angle": _ANGLE,
    "qber": (0, 0.5, "lie from 0 to 0.5"),
    "squeezing": (0, 3, "lie from 0 to 3"),
    "mean_pairs": (0, 100, "lie from 0 to 100"),
    "modes": (1, 1e9, "be a whole number from 1 to 1e9"),
    "detectors": (1, 2, "be 1 or 2"),
}
_WHOLE = ("modes", "detectors")


def checked_number(name: str, value: object) -> float:
    """Return a number in the range that its name allows, which is that of a probability unless listed."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"`{name}` must be a number. It is {value!r}.")
    low, high, rule = _RANGES.get(name, _PROBABILITY)
    if not value <= high or value < low or (name in _WHOLE and value % 1):
        raise InputError(f"`{name}` must {rule}. It is {value}.")
    return round(float(value)) if name in _WHOLE else float(value)


def in_words(named: Mapping[str, PerParty]) -> list[str]:
    """Return each noise's name with its value, or with Alice's and Bob's."""
    return [
        f"{name.replace('_', ' ')} {' and '.join(f'{each:.10g}' for each in np.ravel(value))}"
        for name, value in named.items()
    ]


def checked_pair(name: str, value: object) -> tuple[float, float]:
    """Return Alice's value and Bob's."""
    values = list(value) if isinstance(value, tuple | list | np.ndarray) else [value, value]
    if len(values) != 2:
        raise InputError(f"`{name}` must be one number, or two: Alice's and Bob's. It is {value!r}.")
    return checked_number(name, values[0]), checked_number(name, values[1])


def checked_outputs(name: str, digits: object) -> str:
    """Return four fixed outputs: Alice's at inputs 0 and 1, then Bob's."""
    if not isinstance(digits, str) or len(digits) != 4 or set(digits) - {"0", "1"}:
        raise InputError(
            f"{name} must be a string of four digits 0 or 1, such as '0011': "
            f"Alice's outputs at inputs 0 and 1, then Bob's. It is {digits!r}."
        )
    return digits


@dataclass(frozen=True)
class Detectors:
    """One party's pair of detectors, one for each outcome.

    A lone click is reported as its outcome. No click, or two, is reported as `no_click[input]`: to drop
    such a round would open the detection loophole.
    """

    readout_error: float
    efficiency: float
    dark_counts: float
    no_click: tuple[int, int]

    def response(self) -> Floats:
        """Return P(reported | input, measured), indexed [input, measured, reported]."""
        arrives = np.array(
            [[1 - self.readout_error, self.readout_error], [self.readout_error, 1 - self.readout_error]]
        )
        quiet = 1 - self.dark_counts
        missed = (1 - self.efficiency) * quiet
        lone = arrives @ [
            [(1 - missed) * quiet, missed * (1 - quiet)],
            [missed * (1 - quiet), (1 - missed) * quiet],
        ]
        undecided = 1 - lone.sum(axis=1)
        return np.array([lone + np.outer(undecided, np.eye(2)[fixed]) for fixed in self.no_click])

    def report(self, setting: int, measured: int, rng: np.random.Generator) -> int:
        """Play out one detection event by event, which is the oracle for `response`."""
        stray, caught, *dark = rng.random(4)
        clicks = [chance < self.dark_counts for chance in dark]
        if caught < self.efficiency:
            clicks[measured ^ int(stray < self.readout_error)] = True
        return self.no_click[setting] if clicks[0] == clicks[1] else int(clicks[1])


@dataclass(frozen=True, kw_only=True, repr=False)
class Noise:
    """Imperfections, in the order in which they act. All but the visibility may differ by party.

    >>> Noise(efficiency=(0.9, 0.95)).pair("efficiency")
    (0.9, 0.95)
    """

    visibility: float = 1.0
    """v, where the source emits v·ρ + (1 - v)·I/4."""
    depolarising: PerParty = 0.0
    """The probability that a qubit is replaced by I/2."""
    dephasing: PerParty = 0.0
    """The share of a qubit's coherence between |0⟩ and |1⟩ that is lost."""
    damping: PerParty = 0.0
    """The probability that |1⟩ decays to |0⟩."""
    misalignment: PerParty = 0.0
    """The angle by which both of a party's axes are turned from Z towards X, in radians."""
    readout_error: PerParty = 0.0
    """The probability that a particle goes to the wrong detector."""
    efficiency: PerParty = 1.0
    """The probability that a particle makes its detector click."""
    dark_counts: PerParty = 0.0
    """The probability that each detector clicks by itself in a round."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "visibility", checked_number("visibility", self.visibility))
        for field in fields(self)[1:]:
            alice, bob = checked_pair(field.name, getattr(self, field.name))
            object.__setattr__(self, field.name, alice if alice == bob else (alice, bob))

    @property
    def present(self) -> dict[str, PerParty]:
        """The noises that differ from a perfect device's."""
        return {
            each.name: value for each in fields(self) if (value := getattr(self, each.name)) != each.default
        }

    def __str__(self) -> str:
        return ", ".join(in_words(self.present)) or "no noise"

    def __repr__(self) -> str:
        return f"Noise({', '.join(f'{name}={value}' for name, value in self.present.items())})"

    def pair(self, name: str) -> tuple[float, float]:
        """Return Alice's and Bob's value of one noise."""
        value = getattr(self, name)
        return value if isinstance(value, tuple) else (value, value)

    def detectors(self, no_click: str) -> tuple[Detectors, Detectors]:
        """Return Alice's detectors and Bob's."""
        a0, a1, b0, b1 = map(int, checked_outputs("`no_click`", no_click))
        stray, caught, dark = map(self.pair, ("readout_error", "efficiency", "dark_counts"))
        return Detectors(stray[0], caught[0], dark[0], (a0, a1)), Detectors(
            stray[1], caught[1], dark[1], (b0, b1)
        )

    def detected(self, tables: Floats, no_click: str) -> Floats:
        """Return what the detectors report of flat tables (..., 16) of measured outcomes."""
        alice, bob = (detectors.response() for detectors in self.detectors(no_click))
        transfer = np.einsum("xu,yv,xac,ybd->xyabuvcd", np.eye(2), np.eye(2), alice, bob)
        return np.asarray(tables @ transfer.reshape(16, 16))
