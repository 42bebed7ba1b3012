"""The gaps between tests, drawn exactly and at nearly their entropy.

A gap is geometric. Each of many lanes holds an integer that is uniform below a known bound, whatever was
drawn before. Its low bits choose a gap from a table of integer widths, and their place within that width,
which the gap does not reveal, goes back into the lane. So a lane loses only the information in the gap.

The widths are the probabilities rounded down. What the rounding leaves is one more entry of the table, and
the rare draw that lands there is finished in exact arithmetic. No float takes part after γ is read.
"""

import math
from bisect import bisect_right
from collections.abc import Callable
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from zerobell.protocol.engine._packing import Positions

Words = Callable[[int], NDArray[np.uint16]]
"""Returns so many fresh uniform words."""


class GapTable:
    """The law of one step: g < `longest` is g generation rounds and a test, and `longest` is no test yet."""

    def __init__(self, gamma: float, precision: int = 32) -> None:
        chance, whole = gamma.as_integer_ratio()
        # The second limit keeps the exact weights below 2^16 bits each.
        self.longest = math.ceil(min(4 / gamma, 2**16 // whole.bit_length()))
        self.precision = precision

        exponent = (whole.bit_length() - 1) * self.longest
        widths, remainders = [], []
        untested = 1 << (exponent + precision)
        for gap in range(self.longest + 1):
            weight = untested * chance >> (whole.bit_length() - 1) if gap < self.longest else untested
            untested -= weight
            widths.append(weight >> exponent)
            remainders.append(weight & ((1 << exponent) - 1))
        widths.append((1 << precision) - sum(widths))

        self.widths = np.array(widths, np.uint64)
        self.ends = np.cumsum(self.widths)
        self.starts = self.ends - self.widths
        self.remainder_ends = list(accumulate(remainders))
        self._coarseness = precision // 2
        coarse = np.arange(0, 1 << precision, 1 << self._coarseness, dtype=np.uint64)
        self._guide = np.searchsorted(self.ends, coarse, side="right")

    def entries(self, tickets: NDArray[np.uint64]) -> Positions:
        """Return the entry in whose width each ticket falls. `longest` + 1 is the rounding's entry."""
        entries: Positions = self._guide.take((tickets >> self._coarseness).view(np.int64))
        while np.count_nonzero(beyond := tickets >= self.ends.take(entries)):
            entries += beyond
        return entries

    def remainder(self, words: Words, word_bits: int) -> int:
        """Draw a step in proportion to what rounding took from it, reading a uniform real digit by digit."""
        total = self.remainder_ends[-1]
        digits = length = 0
        while True:
            digits = digits << word_bits | int(words(1)[0])
            length += word_bits
            step = bisect_right(self.remainder_ends, digits * total >> length)
            if (digits + 1) * total <= self.remainder_ends[step] << length:
                return step


class GapSampler:
    """Independent steps of a `GapTable`. At the end, each lane is left with up to 64 unused bits."""

    def __init__(self, table: GapTable, words: Words, lanes: int, word_bits: int = 16) -> None:
        self._table = table
        self._words = words
        self._word_bits = word_bits
        self._values = np.zeros(lanes, np.uint64)
        self._bounds = np.ones(lanes, np.uint64)

    def draw(self) -> Positions:
        """Return a step from each lane, except the few whose value cannot be split evenly."""
        table = self._table
        self._refill()
        tickets = self._values & np.uint64((1 << table.precision) - 1)
        self._values >>= table.precision
        self._bounds >>= table.precision
        # In the last, partial run of tickets they are not uniform. Such a lane starts afresh.
        uneven = self._values == self._bounds

        steps = table.entries(tickets)
        widths = table.widths.take(steps)
        self._values *= widths
        self._values += tickets - table.starts.take(steps)
        self._bounds *= widths

        if np.count_nonzero(uneven):
            self._values[uneven], self._bounds[uneven] = 0, 1
            steps = steps[~uneven]
        for place in (steps > table.longest).nonzero()[0]:
            steps[place] = table.remainder(self._words, self._word_bits)
        return steps

    def _refill(self) -> None:
        enough = 1 << (self._table.precision + self._word_bits)
        while (low := (self._bounds < enough).nonzero()[0]).size:
            fresh = self._words(low.size).astype(np.uint64)
            self._values[low] = self._values.take(low) << self._word_bits | fresh
            self._bounds[low] = self._bounds.take(low) << self._word_bits
