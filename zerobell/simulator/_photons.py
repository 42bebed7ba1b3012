"""A source of photon pairs by spontaneous parametric down-conversion."""

import math
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from zerobell._errors import InputError
from zerobell._layout import Row
from zerobell.bell import Behaviour, Floats
from zerobell.simulator._display import superposition
from zerobell.simulator.noise import NO_CLICK, Noise, PerParty, checked_number
from zerobell.simulator.optics import Optics, down_conversion, mean_pairs_of, squeezing_of
from zerobell.simulator.strategies import Strategy
from zerobell.simulator.table import Memoryless

DEFAULT_MEAN_PAIRS = 0.1

PHOTON_NUMBERS = ("modes", "detectors", "squeezing", "mean_pairs")
"""What a photon-pair source has that qubits lack."""


def check_pump(squeezing: float | None, mean_pairs: float | None) -> None:
    """Refuse a pump that is given twice."""
    if squeezing is not None and mean_pairs is not None:
        raise InputError("`squeezing` and `mean_pairs` both set the pump. Give one of them.")


@dataclass(frozen=True, repr=False)
class PhotonPairs(Memoryless):
    """Down-conversion, which emits no pair, one or several, and detectors that only tell light from none.

    A lone pair plays `strategy`, with |0⟩ and |1⟩ for the polarisations H and V. Each of `modes` modes is in
    the state exp(g·Σ c_ij·a_i†·b_j† - h.c.)|0⟩, where c is the strategy's state and g is `squeezing`. Or give
    `mean_pairs`, the mean number of pairs in a round, which is 0.1 if neither is given.

    An output is the strategy's `no_click`, unless the detector of the other output clicks alone. A party with
    one detector has just that one.

    >>> only_hh = PhotonPairs(Strategy([1, 0, 0, 0], [0, 0, 0, 0], no_click="1111"), mean_pairs=0.25)
    >>> round(only_hh.behaviour.table[0], 6)  # thermal light is dark with probability 1/(1 + 0.25)
    0.2
    """

    strategy: Strategy
    _: KW_ONLY
    squeezing: float | None = None
    mean_pairs: float | None = None
    modes: int = 1
    detectors: int = 1
    noise: Noise = field(default_factory=Noise)

    def __post_init__(self) -> None:
        if not isinstance(self.strategy, Strategy):
            raise InputError(f"`strategy` must be a simulator.Strategy. It is {self.strategy!r}.")
        check_pump(self.squeezing, self.mean_pairs)
        for name in PHOTON_NUMBERS:
            if (value := getattr(self, name)) is not None or name in ("modes", "detectors"):
                object.__setattr__(self, name, checked_number(name, value))

    @property
    def no_click(self) -> str:
        """The outputs of a round with no click: Alice's at inputs 0 and 1, then Bob's."""
        return self.strategy.no_click or NO_CLICK

    @property
    def _states(self) -> Floats:
        return np.reshape(self.strategy.state, (1, 2, 2))

    @cached_property
    def pump(self) -> tuple[float, float]:
        """The squeezing and the mean number of pairs, whichever of them was given."""
        if self.squeezing is not None:
            pairs = mean_pairs_of(self._states, np.array([self.squeezing]), self.modes)
            return self.squeezing, float(pairs[0])
        mean_pairs = DEFAULT_MEAN_PAIRS if self.mean_pairs is None else self.mean_pairs
        return float(squeezing_of(self._states, mean_pairs, self.modes)[0]), mean_pairs

    @cached_property
    def behaviour(self) -> Behaviour:
        """The probabilities P(a, b | x, y) of every round."""
        source = down_conversion(self._states, np.array(self.pump[:1]), self.modes)
        optics = Optics(self.noise, self.detectors, self.no_click)
        return Behaviour(optics.tables(source, np.array([self.strategy.angles]))[0].clip(0))

    def with_visibility(self, visibility: float) -> "PhotonPairs":
        """Return the source whose photons are all unpolarised in a share 1 - v of its rounds."""
        return self.with_noise(visibility=visibility)

    def with_noise(self, **strengths: PerParty) -> "PhotonPairs":
        """Return the source with these fields of its `Noise` set, and the others kept."""
        return replace(self, noise=replace(self.noise, **strengths))  # type: ignore[arg-type]

    @property
    def polarisers(self) -> list[float]:
        """The polarisation that each analyser passes to its detector, in degrees from H towards V.

        They are Alice's at inputs 0 and 1, then Bob's.
        """
        return [
            (math.degrees(angle / 2) + 90 * (fixed == "0") + 90) % 180 - 90
            for angle, fixed in zip(self.strategy.angles, self.no_click, strict=True)
        ]

    @property
    def dials(self) -> list[Row]:
        """What to set in the lab."""
        squeezing, mean_pairs = self.pump
        a0, a1, b0, b1 = (f"{angle:.2f}°" for angle in self.polarisers)
        clicks = [1 - int(fixed) for fixed in self.no_click]
        outputs = "Alice {} and {} at those inputs, and Bob {} and {}".format(*clicks)
        return [
            ("State of a pair", superposition(self.strategy.state, "HV")),
            ("Pump", f"{mean_pairs:.4g} pairs per round, or squeezing {squeezing:.4g} per mode"),
            ("Alice's polariser", f"{a0} at input 0 and {a1} at input 1, from H towards V"),
            ("Bob's polariser", f"{b0} at input 0 and {b1} at input 1"),
            (
                "A click" if self.detectors == 1 else "A lone click",
                f"behind the polariser gives {'output 1, and all else 0' if all(clicks) else outputs}",
            ),
        ]

    @property
    def settings(self) -> dict[str, Any]:
        """The same, as plain numbers."""
        squeezing, mean_pairs = self.pump
        return self.strategy.settings | {
            "squeezing": squeezing,
            "mean_pairs": mean_pairs,
            "polarisers": self.polarisers,
        }

    def __str__(self) -> str:
        modes = "1 mode" if self.modes == 1 else f"{self.modes:,} modes"
        detectors = "1 detector" if self.detectors == 1 else "2 detectors"
        return f"photon pairs, {self.pump[1]:.4g} per round in {modes}, {detectors} a side"

    def _facts(self) -> list[Row]:
        return [("Source", str(self)), *self.dials, ("Noise", str(self.noise))]

    def _brief(self) -> str:
        return f"{str(self).removeprefix('photon pairs, ')}, {self.noise}"
