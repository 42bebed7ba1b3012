"""Devices made of others: at random, in turn, or according to the rounds so far."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

import numpy as np

from zerobell._errors import InputError
from zerobell.bell import CELLS, Behaviour, Cell
from zerobell.simulator._display import Displayed
from zerobell.simulator.table import Memoryless, TableSession, uniforms


def _checked_parts(devices: Sequence[Memoryless], name: str) -> tuple[Memoryless, ...]:
    parts = tuple(devices)
    if not parts or not all(isinstance(part, Memoryless) for part in parts):
        found = sorted({type(part).__name__ for part in parts}) or "none"
        raise InputError(f"{name} must be one or more memoryless simulated devices. They are {found}.")
    return parts


@dataclass(frozen=True, repr=False)
class MixedDevice(Memoryless):
    """A device that plays each round as one of `parts`, drawn by `shares`. Eve knows which."""

    parts: Sequence[Memoryless]
    shares: Sequence[float]

    def __post_init__(self) -> None:
        object.__setattr__(self, "parts", _checked_parts(self.parts, "the parts of a mixture"))
        object.__setattr__(self, "shares", tuple(map(float, self.shares)))
        if len(self.shares) != len(self.parts) or not (
            min(self.shares) >= 0 and abs(sum(self.shares) - 1) < 1e-7
        ):
            raise InputError(
                f"a mixture needs {len(self.parts)} shares, from 0 up, that sum to 1. They are {self.shares}."
            )

    @cached_property
    def behaviour(self) -> Behaviour:
        """The probabilities P(a, b | x, y) of every round."""
        return Behaviour(np.array(self.shares) @ [part.behaviour.table for part in self.parts])

    def _brief(self) -> str:
        return f"a mixture of {len(self.parts)} devices"


@dataclass
class History:
    """The finished rounds of a run: all that a device with memory may go by."""

    rounds: int
    """The length of the whole run."""
    played: int = 0
    counts: list[int] = field(default_factory=lambda: [0] * 16)
    """How often each cell has occurred. A device is not told which rounds were tests."""
    last: Cell | None = None


class SwitchingSession:
    """Rounds whose device is chosen before their inputs are seen. `uses` counts the rounds of each."""

    def __init__(
        self,
        devices: Sequence[Memoryless],
        choose: Callable[[History], int],
        rng: np.random.Generator,
        rounds: int,
    ) -> None:
        chances = uniforms(rng)
        self._sessions = [TableSession(device.behaviour, chances) for device in devices]
        self._choose, self._history = choose, History(rounds)
        self._chosen = self._position = 0
        self.uses = [0] * len(devices)

    def alice(self, x: int) -> int:
        """Begin a round, and return Alice's output."""
        self._chosen = self._choose(self._history)
        if self._chosen not in range(len(self.uses)):
            raise InputError(
                f"a choice must be a whole number from 0 to {len(self.uses) - 1}. It is {self._chosen!r}."
            )
        a = self._sessions[self._chosen].alice(x)
        self._position = 8 * x + 2 * a
        return a

    def bob(self, y: int) -> int:
        """End the round, and return Bob's output."""
        b = self._sessions[self._chosen].bob(y)
        history, position = self._history, self._position + 4 * y + b
        history.played += 1
        history.counts[position] += 1
        history.last = CELLS[position]
        self.uses[self._chosen] += 1
        return b


@dataclass(frozen=True, repr=False)
class DriftingDevice(Displayed):
    """A device that plays each of `stretches` in turn, for equal parts of the run."""

    stretches: Sequence[Memoryless]
    simulated: ClassVar[bool] = True
    memoryless: ClassVar[bool] = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "stretches", _checked_parts(self.stretches, "the stretches of a drift"))

    @property
    def steps(self) -> int:
        """The number of stretches. Round i of n is in stretch i·steps // n."""
        return len(self.stretches)

    def table_at(self, progress: float) -> Behaviour:
        """Return the table in force when a share `progress` of the run is over."""
        if not 0 <= progress <= 1:
            raise InputError(f"progress must lie from 0 to 1. It is {progress}.")
        # In floating point, k/steps·steps can fall just short of k.
        return self.stretches[min(int(progress * self.steps + 1e-12), self.steps - 1)].behaviour

    @cached_property
    def behaviour(self) -> Behaviour:
        """The mean table over the run."""
        return Behaviour(np.mean([stretch.behaviour.table for stretch in self.stretches], axis=0))

    def _brief(self) -> str:
        return f"the mean of {self.steps} stretches"

    def start(self, rng: np.random.Generator, rounds: int) -> SwitchingSession:
        """Begin a run that is played one round at a time."""
        steps = self.steps
        return SwitchingSession(self.stretches, lambda history: history.played * steps // rounds, rng, rounds)


@dataclass(frozen=True, repr=False)
class AdaptiveDevice(Displayed):
    """A device with memory, which plays each round as `repertoire[choose(history)]`.

    The sides confer between rounds, but `choose` runs before a round's inputs are given. So whatever it
    does, neither side learns the other's input, or a later one, in time to use it.
    """

    repertoire: Sequence[Memoryless]
    choose: Callable[[History], int]
    simulated: ClassVar[bool] = True
    memoryless: ClassVar[bool] = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "repertoire", _checked_parts(self.repertoire, "a repertoire"))

    @property
    def behaviour(self) -> Behaviour:
        """The table that the device shows a planner: that of its first strategy."""
        return self.repertoire[0].behaviour

    def _brief(self) -> str:
        return f"the first of {len(self.repertoire)} strategies, chosen by memory"

    def start(self, rng: np.random.Generator, rounds: int) -> SwitchingSession:
        """Begin a run."""
        return SwitchingSession(self.repertoire, self.choose, rng, rounds)


SimulatedDevice = Memoryless | DriftingDevice | AdaptiveDevice
