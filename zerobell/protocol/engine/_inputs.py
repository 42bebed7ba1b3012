"""Spot-checking: which rounds are tests, and their settings."""

import math
from functools import lru_cache

import numpy as np

from zerobell.protocol.engine._gaps import GapSampler, GapTable
from zerobell.protocol.engine._packing import Bytes, Positions, bytes_for, unpack_pairs
from zerobell.protocol.engine._schedule import Schedule
from zerobell.protocol.engine._sources import BitSource

_BATCH = 2**15

_gap_table = lru_cache(maxsize=4)(GapTable)


class InputSampler:
    """Makes each round a test with probability exactly γ, and gives each test a uniform setting.

    It draws in batches of its own, so the inputs do not depend on how they are asked for.
    """

    def __init__(self, schedule: Schedule, source: BitSource) -> None:
        self._rounds = schedule.rounds
        self._source = source
        self._drawn = self._given = 0
        self._tests: Positions = np.empty(0, np.intp)
        self._settings: Bytes = np.empty(0, np.uint8)
        self._all_test = schedule.gamma == 1
        if not self._all_test:
            self._table = _gap_table(float(schedule.gamma))
            self._lanes = _lanes_for(schedule)
            self._gaps = GapSampler(
                self._table, lambda count: source.take(2 * count).view(">u2"), self._lanes
            )

    def take(self, rounds: int) -> tuple[Positions, Bytes]:
        """Return the places of the tests among the next rounds, and 2x + y for each of them."""
        start, self._given = self._given, self._given + rounds
        batches = [(self._tests, self._settings)]
        while self._drawn < self._given:
            tests = self._next_tests()
            batches.append((tests, unpack_pairs(self._source.take(bytes_for(2 * tests.size)), tests.size)))
        if len(batches) > 1:
            self._tests = np.concatenate([tests for tests, _ in batches])
            self._settings = np.concatenate([settings for _, settings in batches])
        cut = np.searchsorted(self._tests, self._given)
        taken = self._tests[:cut] - start, self._settings[:cut]
        self._tests, self._settings = self._tests[cut:], self._settings[cut:]
        return taken

    def _next_tests(self) -> Positions:
        start = self._drawn
        if self._all_test:
            self._drawn = min(start + _BATCH, self._rounds)
            return np.arange(start, self._drawn)
        longest = self._table.longest
        # No step is longer than `longest`, so only the run's last draw can reach past its end.
        draws = max(1, min(_BATCH, (self._rounds - start) // longest) // self._lanes)
        steps = np.concatenate([self._gaps.draw() for _ in range(draws)])
        ends = np.cumsum(np.minimum(steps + 1, longest))
        self._drawn += int(ends[-1]) if ends.size else 0
        tests: Positions = ends[steps < longest] + (start - 1)
        return tests[: np.searchsorted(tests, self._rounds)]


def _lanes_for(schedule: Schedule) -> int:
    """Trade speed against the 46 or so bits that a lane leaves unused: 1% of the cost, less in long runs."""
    # This is the inputs' entropy to about 20%, without a logarithm, whose last bit varies by platform.
    cost = int(schedule.rounds * schedule.gamma) * (4 - math.frexp(schedule.gamma)[1])
    return 1 + min(cost // 5000, math.isqrt(cost) // 4, 4095)
