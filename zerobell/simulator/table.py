"""Memoryless devices, which a table describes in full."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from zerobell._errors import InputError
from zerobell.bell import Behaviour
from zerobell.simulator._display import Displayed
from zerobell.simulator.noise import CHANNELS, NO_CLICK, Noise, PerParty, checked_outputs

_ROUNDING = 2e-5
"""Admits a table typed to six places."""


def uniforms(rng: np.random.Generator) -> Iterator[float]:
    """Yield uniform numbers for ever. Drawing them in bulk is ten times faster than one by one."""
    while True:
        yield from rng.random(1024).tolist()


class TableSession:
    """Rounds drawn from a table that does not signal.

    Alice's output comes from her marginal, before y exists. Bob's then comes from P(b | a, x, y), whose
    mean over a does not depend on x.
    """

    def __init__(self, behaviour: Behaviour, chances: Iterator[float]) -> None:
        table = behaviour.array.reshape(2, 2, 2, 2)
        marginal = table.sum(axis=3)
        self._alice_one: list[float] = marginal[:, :, 1].mean(axis=1).tolist()
        self._bob_one: list[list[list[float]]] = (table[..., 1] / np.maximum(marginal, 1e-300)).tolist()
        self._chances = chances
        self._x = self._a = 0

    def alice(self, x: int) -> int:
        """Begin a round, and return Alice's output."""
        self._x, self._a = x, int(next(self._chances) < self._alice_one[x])
        return self._a

    def bob(self, y: int) -> int:
        """End the round, and return Bob's output."""
        return int(next(self._chances) < self._bob_one[self._x][y][self._a])


class Memoryless(Displayed):
    """A device whose rounds are independent draws from `behaviour`."""

    simulated: ClassVar[bool] = True
    memoryless: ClassVar[bool] = True

    @property
    def behaviour(self) -> Behaviour:
        """The probabilities P(a, b | x, y) of every round."""
        raise NotImplementedError

    def start(self, rng: np.random.Generator, rounds: int) -> TableSession:
        """Begin a run that is played one round at a time."""
        return TableSession(self.behaviour, uniforms(rng))


def check_fits_table(channels: Iterable[str]) -> None:
    """Refuse the first of these noises, which all need a qubit."""
    for name in channels:
        raise InputError(
            f"`{name}` acts on a qubit, and a table has none. A table takes `visibility`, "
            "`readout_error`, `efficiency` and `dark_counts`."
        )


def check_physical(behaviour: Behaviour) -> None:
    """Refuse a table that signals or breaks Tsirelson's bound."""
    if behaviour.signalling > _ROUNDING:
        raise InputError(
            f"`behaviour` must not signal, and one party's marginal moves by {behaviour.signalling:.3g} with "
            "the other's input. For measured frequencies use `counts`, which fits a table that does not."
        )
    if behaviour.chsh > 2 * math.sqrt(2) + _ROUNDING:
        raise InputError(
            f"`behaviour` must be within Tsirelson's bound, S ≤ 2.828427, and has S = {behaviour.chsh:.6f}. "
            "No quantum device does that; if the table was rounded, give more digits."
        )


@dataclass(frozen=True, repr=False)
class TableDevice(Memoryless):
    """A device that emulates a table. `no_click` is what a lost particle gives: a0, a1, b0, b1.

    >>> TableDevice(Behaviour([0, 0.5, 0.5, 0] * 4)).with_visibility(0.5).behaviour.win
    0.625
    """

    table: Behaviour
    no_click: str = NO_CLICK

    def __post_init__(self) -> None:
        if not isinstance(self.table, Behaviour):
            object.__setattr__(self, "table", Behaviour(self.table))
        check_physical(self.table)
        checked_outputs("`no_click`", self.no_click)

    @property
    def behaviour(self) -> Behaviour:
        """The probabilities P(a, b | x, y) of every round."""
        return self.table

    def _brief(self) -> str:
        return "a table of probabilities"

    def with_visibility(self, visibility: float) -> "TableDevice":
        """Return the device that gives uniform outputs in a share 1 - v of its rounds."""
        return self.with_noise(visibility=visibility)

    def with_noise(self, **strengths: PerParty) -> "TableDevice":
        """Return the device with further white noise or detector noise, named as in `Noise`."""
        noise = Noise(**strengths)  # type: ignore[arg-type]
        check_fits_table(name for name in CHANNELS if any(noise.pair(name)))
        faded = noise.visibility * self.table.array + (1 - noise.visibility) / 4
        return TableDevice(Behaviour(noise.detected(faded, self.no_click)), self.no_click)
