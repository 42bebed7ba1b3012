"""The outputs of a memoryless simulated device, a block at a time."""

import numpy as np
from numpy.typing import NDArray

from zerobell.bell import Behaviour
from zerobell.protocol.engine._packing import Bytes, Positions
from zerobell.protocol.engine._schedule import Schedule
from zerobell.protocol.engine._sources import BitSource

_FINE_BITS = 55


def thresholds(behaviour: Behaviour) -> NDArray[np.uint64]:
    """Return, for each setting, the three 63-bit numbers at which a uniform draw moves to the next output."""
    rows = behaviour.array.reshape(4, 4).cumsum(axis=1)
    # Dividing by the last sum gives a cell of probability 0 a width of exactly 0.
    scaled = np.ldexp(rows[:, :3] / rows[:, 3:], 8 + _FINE_BITS)
    return np.ascontiguousarray(scaled.T, np.uint64)


class OutcomeSampler:
    """Draws every round on its own, by comparing a uniform number with a table's thresholds.

    The number's first byte settles all but 3 generation rounds in 256, so only those and the tests read on.
    Each of the three uses has its own stream, which makes the outputs independent of the blocks' size.
    """

    def __init__(self, schedule: Schedule, seed: np.random.SeedSequence) -> None:
        self._coarse, self._fine, self._tests = map(BitSource.seeded, seed.spawn(3))
        self._schedule = schedule

    def draw(self, limits: NDArray[np.uint64], rounds: int, tests: Positions, settings: Bytes) -> Bytes:
        """Return 2a + b for each of the next rounds, given the table's `thresholds`."""
        draws = self._tests.take(8 * tests.size).view("<u8") >> 1
        places = settings.astype(np.intp)
        tested = _passed([draws >= limit.take(places) for limit in limits])
        if self._schedule.gamma == 1:
            return tested
        outputs = self._generate(limits[:, self._schedule.inputs.position], rounds)
        outputs[tests] = tested
        return outputs

    def _generate(self, limits: NDArray[np.uint64], rounds: int) -> Bytes:
        coarse = self._coarse.take(rounds)
        first, second, third = (min(int(limit) >> _FINE_BITS, 255) for limit in limits)
        outputs = _passed([coarse > first, coarse > second, coarse > third])
        tied = coarse == first
        tied |= coarse == second
        tied |= coarse == third
        ties = tied.nonzero()[0]
        draws = self._fine.take(8 * ties.size).view("<u8") >> (64 - _FINE_BITS)
        draws |= coarse.take(ties).astype(np.uint64) << _FINE_BITS
        outputs[ties] = _passed([draws >= limit for limit in limits])
        return outputs


def _passed(comparisons: list[NDArray[np.bool]]) -> Bytes:
    count, *others = (comparison.view(np.uint8) for comparison in comparisons)
    for other in others:
        count += other
    return count
