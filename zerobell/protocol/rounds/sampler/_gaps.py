"""The gaps between marked rounds, drawn exactly and at nearly their entropy.

Each round independently gets one of a few marks, or none: a test flag, say, or one of the rarer settings.
So a gap is geometric. Each of many lanes holds an integer that is uniform below a known bound, whatever was
drawn before. Its low bits choose a gap and a mark from a table of integer widths, and their place within that
width, which the choice does not reveal, goes back into the lane. So a lane loses only the information drawn.

The widths are the probabilities rounded down. What the rounding leaves is one more entry of the table, and
the rare draw that lands there is finished in exact arithmetic. No float takes part in a probability.
"""

import math
from bisect import bisect_right
from collections.abc import Callable
from fractions import Fraction
from itertools import accumulate

import numpy as np

from zerobell.bell import Bytes, Positions
from zerobell.protocol.rounds.sampler._loops import loops

Take = Callable[[int], Bytes]
"""Returns so many fresh bytes. Each two are a big-endian word."""

_GUIDE_BITS = 14


class GapTable:
    """The law of one step, where a round gets mark k of K with probability `chances[k]`.

    Entry K·g + k is g unmarked rounds and then mark k. Entry K·`longest` is that many rounds with no mark.
    """

    def __init__(self, chances: tuple[Fraction, ...], precision: int = 32) -> None:
        whole = math.lcm(*(chance.denominator for chance in chances))
        parts = [int(chance * whole) for chance in chances]
        # The second limit keeps the exact weights below 2^16 bits each.
        self.longest = math.ceil(min(4 / float(sum(chances)), 2**16 // whole.bit_length()))
        self.precision = precision

        unit = whole**self.longest
        weights = []
        unmarked = unit << precision
        for _ in range(self.longest):
            share = unmarked // whole
            weights += [share * part for part in parts]
            unmarked = share * (whole - sum(parts))
        widths, remainders = zip(*(divmod(weight, unit) for weight in (*weights, unmarked)), strict=True)

        self.edges = np.array([0, *accumulate(widths), 1 << precision], np.uint64)
        """Where each entry's tickets start. The last entry is the rounding's."""
        self.remainder_ends = list(accumulate(remainders))
        self.coarseness = max(precision - _GUIDE_BITS, precision // 2)
        coarse = np.arange(0, 1 << precision, 1 << self.coarseness, dtype=np.uint64)
        self.guide = np.searchsorted(self.edges[1:], coarse, side="right").astype(np.uint32)
        """The first entry in which a ticket can lie, given all but its lowest `coarseness` bits."""

    def remainder(self, take: Take, word_bits: int) -> int:
        """Draw a step in proportion to what rounding took from it, reading a uniform real digit by digit."""
        total = self.remainder_ends[-1]
        digits = length = 0
        while True:
            digits = digits << word_bits | int.from_bytes(take(2).tobytes())
            length += word_bits
            step = bisect_right(self.remainder_ends, digits * total >> length)
            if (digits + 1) * total <= self.remainder_ends[step] << length:
                return step


class GapSampler:
    """Independent steps of a `GapTable`. At the end, each lane is left with up to 64 unused bits."""

    def __init__(self, table: GapTable, take: Take, lanes: int, word_bits: int = 16) -> None:
        self._table = table
        self._take = take
        self._word_bits = word_bits
        self._values = np.zeros(lanes, np.uint64)
        self._bounds = np.ones(lanes, np.uint64)
        self._wanted = lanes * -(-(table.precision + word_bits) // word_bits)

    def draw(self, times: int = 1) -> Positions:
        """Return so many steps from each lane, less the few whose value cannot be split evenly."""
        table, lanes = self._table, (self._values, self._bounds)
        sizes = table.precision, self._word_bits, table.coarseness
        steps, filled = np.empty(times * self._values.size, np.intp), 0
        for _ in range(times):
            words, fresh = self._take(2 * self._wanted), steps[filled:]
            drawn, rare, self._wanted = loops.split_lanes(
                *lanes, words, table.edges, table.guide, fresh, *sizes
            )
            if rare:
                for place in np.flatnonzero(fresh[:drawn] == table.edges.size - 2):
                    fresh[place] = table.remainder(self._take, self._word_bits)
            filled += drawn
        return steps[:filled]
