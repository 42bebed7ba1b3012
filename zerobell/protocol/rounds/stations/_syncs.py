"""How many rounds lie between two syncs, by a period that is measured on earlier syncs alone."""

from typing import NamedTuple

import numpy as np

from zerobell.protocol.rounds.stations._tags import Ticks

LONGEST_GAP = 1024
"""The most rounds from one sync to the next."""

_TOLERANCE = 1 / 16
"""The share of a period by which a gap may miss a whole number of periods."""
_REACH = 4
"""A gap may be so many times as long as the rounds on which the period was measured."""
_LONGEST_BLOCK = 2**14


class Filled(NamedTuple):
    """What became of some syncs."""

    sound: int
    """How many of them come before any fault."""
    missed: Ticks
    """The times of the syncs that were missed between those."""
    fault: str | None


class SyncClock:
    """Measures the period on blocks of 1, 2, 4, … gaps, and holds the gaps of the next block to it.

    The blocks are counted from the first sync, so nothing depends on how the tags arrive.
    """

    def __init__(self, period: float | str | None) -> None:
        self._regular = not isinstance(period, str)
        self.period = None if isinstance(period, str) else period
        self._measured_on = self._block = 1
        self._gaps = self._rounds = self._ticks = 0

    def fill(self, syncs: Ticks) -> Filled:
        """Follow some syncs, of which the first is the last that was followed."""
        if not self._regular:
            return Filled(len(syncs), syncs[:0], None)
        done, missed = 0, [syncs[:0]]
        while len(gaps := np.diff(syncs[done : done + 1 + self._block - self._gaps])):
            self.period = period = self.period or max(1, int(gaps[0]))
            periods = gaps / period
            rounds, longest = np.rint(periods), min(LONGEST_GAP, _REACH * self._measured_on)
            odd = (abs(periods - rounds) > _TOLERANCE) | (rounds < 1) | (rounds > longest)
            sound = int(odd.argmax()) if odd.any() else len(gaps)
            if (long := np.flatnonzero(rounds[:sound] > 1)).size:
                missed.append(_between(syncs[done + long], rounds[long].astype(np.intp) - 1, period))
            if sound < len(gaps):
                return Filled(done + sound + 1, np.concatenate(missed), self._fault(periods[sound], longest))
            self._measure(len(gaps), int(rounds.sum()), int(syncs[done + len(gaps)] - syncs[done]))
            done += len(gaps)
        return Filled(len(syncs), np.concatenate(missed), None)

    def _measure(self, gaps: int, rounds: int, ticks: int) -> None:
        self._gaps, self._rounds, self._ticks = self._gaps + gaps, self._rounds + rounds, self._ticks + ticks
        if self._gaps == self._block:
            self.period, self._measured_on = self._ticks / self._rounds, self._rounds
            self._block = min(2 * self._block, _LONGEST_BLOCK)
            self._gaps = self._rounds = self._ticks = 0

    def _fault(self, periods: float, longest: int) -> str:
        text = f"comes {periods:.6g} periods of {self.period:,.0f} ticks after the sync before it"
        if periods < 1:
            text += ", so there is an extra sync"
        else:
            text += ", so the number of rounds between them is in doubt"
            text += f": at most {longest:,} are filled in there" * bool(periods > longest)
        early = (
            ". Unless the description gives period, the first gap is taken for it. For syncs that keep no "
            'beat, such as heralds, give period = "irregular"'
        )
        return text + early * (self._block <= 4)


def _between(before: Ticks, counts: np.ndarray, period: float) -> Ticks:
    """Return so many times after each of these, a period apart."""
    steps = np.arange(1, counts.sum() + 1) - np.repeat(counts.cumsum() - counts, counts)
    return np.asarray(np.repeat(before, counts) + np.rint(steps * period).astype(np.int64))
