"""Each round's test flag and setting, drawn exactly from counted bits."""

import math
from abc import ABC, abstractmethod
from fractions import Fraction
from functools import lru_cache

import numpy as np

from zerobell.bell import Bytes, Positions, every_place
from zerobell.extractor.bits import bytes_for
from zerobell.protocol.rounds._schedule import Schedule
from zerobell.protocol.rounds.sampler._gaps import GapSampler, GapTable
from zerobell.protocol.rounds.sampler._packing import unpack_pairs
from zerobell.protocol.rounds.sampler._sources import BitSource

_BATCH = 2**15

_gap_table = lru_cache(maxsize=4)(GapTable)


def input_sampler(schedule: Schedule, source: BitSource) -> "FairCoins | MarkedRounds":
    """Return the sampler of a schedule. What it draws does not depend on how the rounds are asked for."""
    if not schedule.settings.all_test:
        return SpotChecks(schedule, source)
    return FairCoins(source) if schedule.settings.fair else BiasedSettings(schedule, source)


class FairCoins:
    """Reads x and then y for every round, so that the bits read depend on the number of rounds alone."""

    usual = None

    def __init__(self, source: BitSource) -> None:
        self._source = source
        self._spare: Bytes = np.empty(0, np.uint8)

    def take(self, rounds: int) -> tuple[Positions, Bytes]:
        """Return the places of all the next rounds, and 2x + y for each."""
        packed = self._source.take(bytes_for(2 * max(0, rounds - self._spare.size)))
        settings = np.concatenate([self._spare, unpack_pairs(packed, 4 * packed.size)])
        self._spare = settings[rounds:]
        return every_place(rounds), settings[:rounds]


class MarkedRounds(ABC):
    """Marks each round with exactly the given chances. The other rounds have the `usual` setting, 2x + y."""

    def __init__(self, rounds: int, usual: int, chances: tuple[Fraction, ...], source: BitSource) -> None:
        self.usual = usual
        self._rounds = rounds
        self._source = source
        self._drawn = self._given = 0
        self._places: Positions = np.empty(0, np.intp)
        self._settings: Bytes = np.empty(0, np.uint8)
        table = _gap_table(chances)
        self._longest, self._unmarked = table.longest, len(chances) * table.longest
        self._lengths = np.minimum(np.arange(self._unmarked + 1) // len(chances) + 1, table.longest)
        self._lanes = _lanes_for(rounds, float(sum(chances)))
        self._gaps = GapSampler(table, source.take, self._lanes)

    def take(self, rounds: int) -> tuple[Positions, Bytes]:
        """Return the places of the marked ones among the next rounds, and 2x + y for each of them."""
        start, self._given = self._given, self._given + rounds
        batches = [(self._places, self._settings)]
        while self._drawn < self._given:
            batches.append(self._next_batch())
        if len(batches) > 1:
            self._places = np.concatenate([places for places, _ in batches])
            self._settings = np.concatenate([settings for _, settings in batches])
        cut = self._places.searchsorted(self._given)
        taken = self._places[:cut] - start, self._settings[:cut]
        self._places, self._settings = self._places[cut:], self._settings[cut:]
        return taken

    def _next_batch(self) -> tuple[Positions, Bytes]:
        start = self._drawn
        # No step is longer than `longest`, so only the run's last draw can reach past its end.
        steps = self._gaps.draw(max(1, min(_BATCH, (self._rounds - start) // self._longest) // self._lanes))
        ends = self._lengths.take(steps).cumsum()
        self._drawn += int(ends[-1]) if ends.size else 0
        marked = steps < self._unmarked
        places = ends[marked] + (start - 1)
        count = places.searchsorted(self._rounds)
        return places[:count], self._settings_of(steps[marked][:count])

    @abstractmethod
    def _settings_of(self, steps: Positions) -> Bytes:
        """Return 2x + y for the marked round with which each of these steps ends."""


class SpotChecks(MarkedRounds):
    """Marks the tests, and reads two bits for each one's setting."""

    def __init__(self, schedule: Schedule, source: BitSource) -> None:
        super().__init__(schedule.rounds, schedule.inputs.position, (Fraction(schedule.gamma),), source)

    def _settings_of(self, steps: Positions) -> Bytes:
        return unpack_pairs(self._source.take(bytes_for(2 * steps.size)), steps.size)


class BiasedSettings(MarkedRounds):
    """Marks the rounds that do not have the likeliest setting, each with the one that it has."""

    def __init__(self, schedule: Schedule, source: BitSource) -> None:
        shares = schedule.settings.shares
        usual = shares.index(max(shares))
        others = [setting for setting in range(4) if setting != usual]
        super().__init__(schedule.rounds, usual, tuple(shares[setting] for setting in others), source)
        self._marks = np.tile(np.array(others, np.uint8), self._longest)

    def _settings_of(self, steps: Positions) -> Bytes:
        return self._marks.take(steps)


def _lanes_for(rounds: int, chance: float) -> int:
    """Trade speed against the 46 or so bits that a lane leaves unused: 1% of the cost, less in long runs."""
    # This is the inputs' entropy to about 20%, without a logarithm, whose last bit varies by platform.
    cost = int(rounds * chance) * (4 - math.frexp(chance)[1])
    return 1 + min(cost // 5000, math.isqrt(cost) // 4, 4095)
