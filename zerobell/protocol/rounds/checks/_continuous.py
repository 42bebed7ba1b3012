"""Tests that run beside the rounds, and catch within a known delay a source of settings that has stuck.

A test over a whole record sees that too late, since a long good past hides it. These follow the continuous
tests of NIST SP 800-90B, with one more for short cycles. docs/checks.md gives their error and their delay.
"""

import math
from bisect import bisect_left
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from zerobell.bell import Bytes, Positions, Rounds, Settings
from zerobell.protocol.rounds.checks._draws import log_chance_of_excess

_SURPRISE = 120
"""A true source trips one test at one word with probability 2^-120 at most. There are 140 tests, and 1e15
rounds fill 1.6e13 words, which makes 2e-21 in all."""
_LAGS = np.array([1, *range(33, 65)], np.uint64)[:, None]
"""Every period up to 64 divides one of these."""
_PARTS = 8
"""The parts of the window over which a share is taken. It moves on by one part at a time."""
_WORDS_AT_ONCE = 2**10

Words = NDArray[np.uint64]


class Alarm(NamedTuple):
    """A fault. Alarms sort by when they were seen."""

    seen: int
    by_share: bool
    start: int
    """The first round that may be part of the fault, counted from 0."""
    text: str


class _Bits:
    """Watches bits that are each 1 with a probability from `least` to `most`, given all before them."""

    def __init__(self, name: str, least: float, most: float) -> None:
        self._name, rarest = name, min(least, 1 - most)
        self._run = math.ceil(_SURPRISE * math.log(2) / -math.log1p(-rarest) / 64)
        self._part = math.ceil(0.5 / rarest)
        self._window = 64 * _PARTS * self._part
        self._ones = self._window - _cut_off(self._window, 1 - least), _cut_off(self._window, most)
        self.delay = 64 * max((_PARTS + 1) * self._part, self._run + 3)
        """An alarm comes at most so many bits after its start."""
        self._spare: Bytes = np.zeros(0, np.uint8)
        self._words, self._last = 0, np.zeros(1, np.uint64)
        # At each lag, the last word that differed from the bits so far before it, and in which bits.
        self._broke, self._difference = np.full(len(_LAGS), -1), np.zeros(len(_LAGS), np.uint64)
        self._total, self._totals = 0, np.zeros(1, np.int64)

    def add(self, bits: Bytes) -> Alarm | None:
        """Take the next bits, and return the first alarm among them."""
        bits = np.concatenate([self._spare, bits])
        whole = len(bits) // 64 * 64
        words, self._spare = np.packbits(bits[:whole], bitorder="little").view("<u8"), bits[whole:]
        for start in range(0, len(words), _WORDS_AT_ONCE):
            some = words[start : start + _WORDS_AT_ONCE]
            if alarms := [*filter(None, (self._cycle(some), self._share(some)))]:
                return min(alarms)
            self._words, self._last = self._words + len(some), some[-1:]
        return None

    def _cycle(self, words: Words) -> Alarm | None:
        # NumPy shifts by 64 to zero.
        differences = (words << _LAGS | np.append(self._last, words[:-1]) >> 64 - _LAGS) ^ words
        places = np.arange(self._words, self._words + len(words))
        if differences.all():
            self._broke, self._difference = np.full(len(_LAGS), places[-1]), differences[:, -1]
            return None
        broke = np.maximum.accumulate(np.where(differences, places, self._broke[:, None]), axis=1)
        long = places - broke >= self._run
        word = int(long.any(axis=0).argmax()) if long.any() else -1
        self._broke = broke[:, word]
        newer = differences[np.arange(len(_LAGS)), (self._broke - self._words).clip(0)]
        self._difference = np.where(self._broke >= self._words, newer, self._difference)
        if word < 0:
            return None
        row = int(long[:, word].argmax())
        lag, seen = int(_LAGS[row, 0]), 64 * int(places[word] + 1)
        start = max(0, 64 * int(self._broke[row]) + int(self._difference[row]).bit_length() - lag)
        last = int(words[word])
        period = next(k for k in range(1, lag + 1) if lag % k == 0 and last >> k == last % 2 ** (64 - k))
        if period == 1:
            text = f"stays at {last & 1}, as when a source sticks or the settings run in batches"
        else:
            text = f"runs in a cycle, and repeats itself after {period} values"
        return Alarm(seen, False, start, f"{self._name} {text}")

    def _share(self, words: Words) -> Alarm | None:
        running = self._total + np.bitwise_count(words).cumsum(dtype=np.int64)
        totals = np.append(self._totals, running[(-self._words - 1) % self._part :: self._part])
        self._total, self._totals = int(running[-1]), totals[-_PARTS:]
        ones = totals[_PARTS:] - totals[:-_PARTS]
        for k in np.flatnonzero((ones <= self._ones[0]) | (ones >= self._ones[1]))[:1].tolist():
            seen = 64 * self._part * ((self._words + len(words)) // self._part - (len(ones) - 1 - k))
            text = f"{self._name} is 1 in {ones[k]:,} of {self._window:,} values in a row"
            return Alarm(seen, True, seen - self._window, text)
        return None


def _cut_off(trials: int, chance: float) -> int:
    """Return the fewest hits that are too surprising, which is more than `trials` if none are."""
    limit = -_SURPRISE * math.log(2)
    return bisect_left(
        range(trials + 1), True, key=lambda k: log_chance_of_excess(k, trials, chance) <= limit
    )


class ContinuousTests:
    """Watches the tests' x, y and x ⊕ y, and any test flags. `alarm` keeps the first fault."""

    def __init__(self, settings: Settings) -> None:
        self.rounds = self.tests = 0
        self.alarm: Alarm | None = None
        self._settings = []
        for name, ones in (("x", (2, 3)), ("y", (1, 3)), ("x ⊕ y", (1, 2))):
            chances = [float(sum(shares[k] for k in ones)) for shares in settings.extremes]
            self._settings.append(_Bits(name, min(chances), max(chances)))
        self._flags = None if settings.all_test else _Bits("the test flag", settings.gamma, settings.gamma)
        self.delay_tests = max(bits.delay for bits in self._settings)
        self.delay_rounds = self._flags.delay if self._flags else 0
        """A fault is seen once so many rounds, and `delay_tests` tests, have followed its start."""
        self._places: Positions = np.zeros(0, np.intp)

    def add(self, batch: Rounds) -> None:
        """Take the next rounds."""
        first, self.rounds, self.tests = self.rounds, self.rounds + len(batch), self.tests + batch.tests.size
        if self.alarm:
            return
        x, y = batch.settings >> np.uint8(1), batch.settings & np.uint8(1)
        alarms = [*filter(None, map(_Bits.add, self._settings, (x, y, x ^ y)))]
        if self._flags:
            self._places = np.append(self._places[-self.delay_tests :], first + batch.tests)
            rounds = self._places.tolist() if alarms else []
            alarms = [
                alarm._replace(
                    seen=rounds[alarm.seen - 1 - self.tests], start=rounds[alarm.start - self.tests]
                )
                for alarm in alarms
            ]
            alarms += filter(None, [self._flags.add(batch.flags)])
        self.alarm = min(alarms, default=None)
