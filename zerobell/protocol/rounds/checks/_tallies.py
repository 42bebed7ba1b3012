"""Running counts of a record's settings and test flags, in bounded memory and whatever the batches."""

import numpy as np

from zerobell.bell import Bytes

LAGS = 64
WINDOW = 512

_CHUNK = 2**15
"""So many tests at every lag fit the processor's cache, and their counts fit 16 bits."""
_SHIFTS = np.arange(1, LAGS + 1, dtype=np.uint64)[:, None]


class Coin:
    """One party's settings, and how they go with the party's own earlier ones."""

    def __init__(self) -> None:
        self.size = self.ones = 0
        self.opening: Bytes = np.zeros(0, np.uint8)
        self.latest: Bytes = np.zeros(WINDOW, np.uint8)
        """The last values, with zeros before the first."""
        self.both = np.zeros(LAGS, np.int64)
        """How often a 1 came 1, 2, ... tests after a 1."""
        self.recurs: int | None = None
        """The number of tests after which the opening values first come again."""

    def add(self, bits: Bytes) -> None:
        """Take the next values."""
        joined = np.concatenate([self.latest, bits])
        self.opening = np.concatenate([self.opening, bits[: WINDOW - len(self.opening)]])
        for start in range(WINDOW, len(joined), _CHUNK):
            self.both += _ones_after_ones(joined[start - LAGS : start + _CHUNK])
        if self.recurs is None and len(self.opening) == WINDOW:
            first = max(1, self.size - WINDOW)
            place = _find(self.opening, joined[first + WINDOW - self.size :])
            self.recurs = None if place is None else first + place
        self.size += len(bits)
        self.ones += int(np.count_nonzero(bits))
        self.latest = joined[-WINDOW:].copy()


def _ones_after_ones(bits: Bytes) -> np.ndarray:
    """Count at every lag at once, 64 tests to a word. The first word only supplies the past."""
    packed = np.packbits(bits, bitorder="little")
    words = np.concatenate([packed, np.zeros(-len(packed) % 8, np.uint8)]).view("<u8")
    earlier = words[1:] << _SHIFTS
    earlier |= words[:-1] >> (LAGS - _SHIFTS)
    earlier &= words[1:]
    return np.asarray(np.bitwise_count(earlier).sum(axis=1, dtype=np.uint16))


def _find(window: Bytes, bits: Bytes) -> int | None:
    wanted, places = np.packbits(window).tobytes(), []
    for shift in range(min(8, len(bits))):
        whole = np.packbits(bits[shift:])[: (len(bits) - shift) // 8]
        if (place := whole.tobytes().find(wanted)) >= 0:
            places.append(8 * place + shift)
    return min(places, default=None)


class Gaps:
    """The numbers of rounds from each test to the next."""

    def __init__(self) -> None:
        self.repeats = 0
        """How many equal the one before."""
        self._by_digits = np.zeros(64, np.int64)
        self._last_place, self._last_gap = -1, 0

    def add(self, flags: Bytes) -> None:
        """Take the next test flags."""
        if len(flags) > 2 and flags.all():
            self._by_digits[1] += len(flags) - 2
            self.repeats += len(flags) - 2
            flags = flags[:2]
        if (places := np.flatnonzero(flags)).size:
            gaps = np.diff(places, prepend=self._last_place)
            self.repeats += int(np.count_nonzero(np.diff(gaps, prepend=self._last_gap) == 0))
            self._by_digits += np.bincount(np.frexp(gaps)[1], minlength=64)
            self._last_place, self._last_gap = int(places[-1]), int(gaps[-1])
        self._last_place -= len(flags)

    def shorter(self, digits: int) -> int:
        """Return how many are below 2^digits."""
        return int(self._by_digits[: digits + 1].sum())
