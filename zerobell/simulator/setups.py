"""A device described by plain values: what the command line and a device file both build."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from zerobell._errors import InputError
from zerobell.bell import Behaviour, CountTable
from zerobell.bell.links import Link, white_noise
from zerobell.simulator._photons import PHOTON_NUMBERS, PhotonPairs, check_pump
from zerobell.simulator._quantum import QuantumDevice
from zerobell.simulator.changing import DriftingDevice
from zerobell.simulator.noise import (
    CHANNELS,
    Noise,
    PerParty,
    checked_number,
    checked_outputs,
    checked_pair,
)
from zerobell.simulator.strategies import Strategy
from zerobell.simulator.table import Memoryless, TableDevice, check_fits_table, check_physical

DEFAULT_VISIBILITY = 0.999
DRIFT_STEPS = 32
SOURCES = ("qubits", "spdc")
GOALS = ("bits", "value")
ADVERSARIES = ("classical", "memory", "share", "burst", "coast", "optimal")

STEADY = tuple(field.name for field in fields(Noise))
DRIFTS = ("drift", "final_visibility", "final_efficiency")
NUMBERS = (*STEADY, *DRIFTS, *PHOTON_NUMBERS, "cheat_share", "qber", "key_angle")
SHARED = ("visibility", "final_visibility", *PHOTON_NUMBERS, "cheat_share", "qber", "key_angle")
"""The numbers that have one value, not one for each party."""

PARAMETERS = (
    *NUMBERS,
    *(f"{party}_{name}" for name in NUMBERS if name not in SHARED for party in ("alice", "bob")),
)
"""The names that `Setup.varied` takes."""


@dataclass(frozen=True, kw_only=True, repr=False)
class Setup:
    """A description of a simulated device. A field that is None was not given.

    With no `table` or `strategy` it means the ideal device of whichever game is played. Its qubits have
    visibility 0.999 if no noise is named; otherwise the noise named is all the noise there is.

    >>> Setup().noise.visibility, Setup(efficiency=0.9).noise.visibility
    (0.999, 1.0)
    """

    table: Behaviour | CountTable | None = None
    strategy: Strategy | None = None
    no_click: str | None = None
    optimise_strategy: bool = False
    """The same as `optimise_for="value"`."""
    optimise_for: str | None = None
    """Tune the device for the "bits" of a rate or a plan, or for the game's "value" and zero cells."""

    source: str | None = None
    """Either "qubits", or "spdc" for the photon pairs of `PhotonPairs`, which takes the next four fields."""
    modes: int | None = None
    detectors: int | None = None
    squeezing: float | None = None
    mean_pairs: float | None = None

    visibility: float | None = None
    depolarising: PerParty | None = None
    dephasing: PerParty | None = None
    damping: PerParty | None = None
    misalignment: PerParty | None = None
    readout_error: PerParty | None = None
    efficiency: PerParty | None = None
    dark_counts: PerParty | None = None

    drift: PerParty | None = None
    """The misalignment that is added, steadily, by the end of the run."""
    final_visibility: float | None = None
    final_efficiency: PerParty | None = None

    adversary: str | None = None
    cheat_share: float | None = None

    key_input: int | None = None
    """Alice's input in a key round. One of the next three says what Bob then sees at y = 2."""
    key_angle: float | None = None
    """His axis, as in a `Strategy`. By default it is the best."""
    qber: float | None = None
    """How often he differs from Alice, whatever the device."""
    key_table: tuple[float, ...] | None = None
    """Counts or probabilities, by a and then b = 0, 1 and lost."""

    def __post_init__(self) -> None:
        for name, value in self._given(NUMBERS).items():
            alice, bob = (checked_number(name, value),) * 2 if name in SHARED else checked_pair(name, value)
            object.__setattr__(self, name, alice if alice == bob else (alice, bob))
        if self.no_click is not None:
            checked_outputs("`no_click`", self.no_click)
        for name, words in (("source", SOURCES), ("optimise_for", GOALS), ("adversary", ADVERSARIES)):
            if (word := getattr(self, name)) not in (None, *words):
                raise InputError(f"`{name}` must be one of {', '.join(words)}. It is {word!r}.")
        self._check_source()
        self._check_photons()
        self._check_adversary()
        self._check_key()
        if max(abs(np.add(self.noise.pair("misalignment"), self.drift or 0))) > 3.1416:
            raise InputError("`misalignment` and `drift` must add up to an angle from -π to π, in radians.")

    def _check_source(self) -> None:
        if not isinstance(self.optimise_strategy, bool):
            raise InputError(f"optimise_strategy must be true or false. It is {self.optimise_strategy!r}.")
        if not isinstance(self.table, Behaviour | CountTable | None):
            raise InputError(f"a table must be a Behaviour or a CountTable. It is {self.table!r}.")
        if self.tuned and (self.table or self.strategy or self.no_click):
            name = "optimise_for" if self.optimise_for else "optimise_strategy"
            raise InputError(
                f"`{name}` chooses the state, the angles and the no-click outputs, so it cannot go "
                "with `counts`, `behaviour`, `no_click` or a state of your own. Leave one of them out."
            )
        if self.table and self.strategy:
            raise InputError("a device is either a table or a state with angles, and both are given.")
        if self.table:
            check_fits_table(self._given((*CHANNELS, "drift")))
        if isinstance(self.table, Behaviour):
            check_physical(self.table)

    def _check_photons(self) -> None:
        if self.table and self.source:
            raise InputError("`counts` or `behaviour` stands for the whole device, so `source` must go.")
        if not self.photons and (names := list(self._given(PHOTON_NUMBERS))):
            raise InputError(f"`{names[0]}` belongs to a photon-pair source. Give `source='spdc'` too.")
        check_pump(self.squeezing, self.mean_pairs)

    def _check_adversary(self) -> None:
        if self.cheat_share is not None and self.adversary not in ("share", "burst"):
            raise InputError("`cheat_share` belongs to `adversary` share or burst. Give one of them.")
        if self.adversary and (names := list(self._given(DRIFTS))):
            raise InputError(f"an adversary controls its device, so `adversary` cannot go with `{names[0]}`.")

    def _check_key(self) -> None:
        if self.key_input not in (None, 0, 1) or isinstance(self.key_input, bool | float):
            raise InputError(f"key_input must be 0 or 1. It is {self.key_input!r}.")
        if self.key_table is not None:
            Link(white_noise(0), self.key_table)
            object.__setattr__(self, "key_table", tuple(map(float, np.ravel(self.key_table))))
        if self.key_angle is not None and (self.table or self.key_table or self.qber is not None):
            raise InputError("`key_angle` turns Bob's axis, so it cannot go with a table or `qber`.")

    def _given(self, names: tuple[str, ...]) -> dict[str, Any]:
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}

    def __repr__(self) -> str:
        given = {
            name: value for name, value in vars(self).items() if value is not None and value is not False
        }
        return f"Setup({', '.join(f'{name}={value!r}' for name, value in given.items())})"

    @property
    def photons(self) -> bool:
        """Whether the source is one of photon pairs."""
        return self.source == "spdc"

    @property
    def tuned(self) -> bool:
        """Whether a search is to choose the state and the angles."""
        return self.optimise_strategy or self.optimise_for is not None

    @property
    def named_noise(self) -> dict[str, PerParty]:
        """The noises and drifts that were given."""
        return self._given((*STEADY, *DRIFTS))

    @property
    def noise(self) -> Noise:
        """The noise at the start of a run."""
        if self.named_noise or self.table or self.strategy or self.photons:
            return Noise(**self._given(STEADY))
        return Noise(visibility=DEFAULT_VISIBILITY)

    def noise_at(self, progress: float) -> Noise:
        """Return the noise when a share `progress` of the run is over."""
        start = self.noise
        ends = {
            "misalignment": np.add(start.pair("misalignment"), self.drift or 0),
            "visibility": self.final_visibility,
            "efficiency": self.final_efficiency,
        }
        moved = {
            name: (getattr(start, name) + progress * np.subtract(end, getattr(start, name))).tolist()
            for name, end in ends.items()
            if end is not None
        }
        return replace(start, **moved)

    @property
    def noiseless(self) -> QuantumDevice | PhotonPairs:
        """The source that plays `strategy`, before any noise."""
        if (strategy := self.strategy) is None:
            raise InputError("this set-up has no `strategy`. `studies.choose_device` finds one for a game.")
        return PhotonPairs(strategy, **self._given(PHOTON_NUMBERS)) if self.photons else strategy.device

    def degrade(self, device: QuantumDevice | TableDevice | PhotonPairs) -> Memoryless | DriftingDevice:
        """Return a noiseless device with this set-up's no-click outputs, noise and drift."""
        if isinstance(device, PhotonPairs):
            device = replace(
                device, strategy=replace(device.strategy, no_click=self.no_click or device.no_click)
            )
        elif self.no_click is not None:
            device = replace(device, no_click=self.no_click)
        if not self._given(DRIFTS):
            return device.with_noise(**vars(self.noise))
        midpoints = (np.arange(DRIFT_STEPS) + 0.5) / DRIFT_STEPS
        return DriftingDevice([device.with_noise(**vars(self.noise_at(point))) for point in midpoints])

    def varied(self, parameter: str, value: float) -> "Setup":
        """Return the set-up with one number changed, for both parties or, as in `bob_efficiency`, for one.

        >>> Setup(efficiency=0.9).varied("bob_efficiency", 0.8).efficiency
        (0.9, 0.8)
        """
        if parameter not in PARAMETERS:
            raise InputError(
                f"a device's parameter must be one of {', '.join(PARAMETERS)}. It is {parameter!r}."
            )
        change: dict[str, Any] = {parameter: value}
        if parameter not in NUMBERS:
            party, name = parameter.split("_", 1)
            unset = {"drift": 0.0, "final_efficiency": self.noise.efficiency, **vars(self.noise)}
            alice, bob = checked_pair(name, (unset | self.named_noise)[name])
            change = {name: (value, bob) if party == "alice" else (alice, value)}
        return self.overridden(**change)

    def overridden(self, **changes: Any) -> "Setup":
        """Return the set-up with these fields changed. A pump replaces the pump, in whichever form it was."""
        pumps = dict.fromkeys(("squeezing", "mean_pairs"))
        return replace(self, **(pumps | changes if changes.keys() & pumps else changes))
