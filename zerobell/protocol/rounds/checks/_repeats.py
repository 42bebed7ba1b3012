"""Recognising settings, or bits of a seed, that have been seen before, at whatever place they come again.

A mark stands for a short run of values, which is long enough that a true source never gives it twice.
"""

import hashlib
import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from zerobell.bell import Bytes, Settings

_SURPRISE = 128
_MOST_MARKS = 8
_WIDEST = 2**17
_AT_ONCE = 2**15
_BASE = 0x9E3779B97F4A7C15
_TABLE_DIGITS = 22
_RECENT_DIGITS = 17


def mark_width(settings: Settings) -> int:
    """Return the tests that a mark of their settings must span, or 0 if they are too lopsided for marks."""
    width = math.ceil(_SURPRISE / -math.log2(max(map(max, settings.extremes))))
    return width if width <= _WIDEST else 0


class Repeat(NamedTuple):
    """The value, among those just given, that completes a run seen before, and whose run that was."""

    place: int
    owner: str | None


class _Mark(NamedTuple):
    digest: str
    owner: str | None = None
    place: int = -1


class _Recent:
    """Finds a step back, as where two parts overlap, of two widths or more.

    The values are cut into runs of `width`. The k-th is kept for 8 widths times the power of 2 in k.
    """

    def __init__(self, width: int) -> None:
        self._width, self._table = width, np.zeros(2**_RECENT_DIGITS, bool)
        self._numbers, self._keys = np.zeros(0, np.int64), np.zeros(0, np.uint64)
        self._runs = np.zeros((0, width), np.uint8)

    def add(self, run: Bytes, keys: NDArray[np.uint64], first: int) -> Repeat | None:
        """Take the values from place `first` on, with the key of each run in them."""
        width, skipped = self._width, -first % self._width
        count = len(fresh := keys[skipped::width])
        numbers = np.append(self._numbers, (first + skipped) // width + 1 + np.arange(count))
        kept = np.append(self._keys, fresh)
        runs = np.vstack([self._runs, run[skipped : skipped + count * width].reshape(count, width)])
        starts, ends = width * (numbers - 1), width * (numbers + 8 * (numbers & -numbers))
        alive = ends >= first + len(keys)
        self._numbers, self._keys, self._runs = numbers[alive], kept[alive], runs[alive]

        self._table[slots := _slots(kept, _RECENT_DIGITS)] = True
        likely = np.flatnonzero(self._table.take(_slots(keys, _RECENT_DIGITS)))
        self._table[slots] = False
        order, places = kept.argsort(kind="stable"), first + likely
        rows = order.take(kept[order].searchsorted(keys[likely]), mode="clip")
        same = (kept[rows] == keys[likely]) & (starts[rows] < places) & (places <= ends[rows])
        for k, row in zip(likely[same].tolist(), rows[same].tolist(), strict=True):
            if np.array_equal(run[k : k + width], runs[row]):
                return Repeat(first + k + width - 1, None)
        return None


class Repeats:
    """Marks runs of `width` values as they pass, evenly and ever more thinly, and looks for all its marks."""

    def __init__(self, width: int) -> None:
        self.width = width
        self._marks: dict[int, _Mark] = {}
        # A quick first look: how many marks have each of a key's leading digits.
        self._table = np.zeros(2**_TABLE_DIGITS, np.uint8)
        size = _AT_ONCE + width
        self._powers, self._inverses = (
            np.full(size, base, np.uint64).cumprod() for base in (_BASE, pow(_BASE, -1, 2**64))
        )
        self._tail: Bytes = np.zeros(0, np.uint8)
        self._count = self._origin = 0
        self._step = width
        self._open: list[int] = []
        self._recent = _Recent(width)

    def add(self, values: Bytes) -> Repeat | None:
        """Take the next values, and return the first repeat among them."""
        found = None
        for done, run, keys in self._keyed(values):
            first = self._count + done - min(self._count + done, self.width - 1)
            self._mark_evenly(run, keys, first)
            stepped_back = self._recent.add(run, keys, first)
            found = found or self._search(run, keys, first) or stepped_back
        self._tail = np.append(self._tail, values[-self.width :])[-self.width :]
        self._count += len(values)
        return found and found._replace(place=found.place + len(values) - self._count)

    def foresee(self, values: Bytes) -> Repeat | None:
        """Return the first repeat among the next values, without taking them."""
        for done, run, keys in self._keyed(values):
            if found := self._search(run, keys, self._count + done - min(self._count + done, self.width - 1)):
                return found._replace(place=found.place - self._count)
        return None

    def close(self, owner: str) -> list[str]:
        """Give the values since the last such call an owner, and return their marks, as text."""
        if self.width and self._count - self._origin >= self.width:
            self._keep(int(self._keys(self._tail)[0]), _Mark(_digest(self._tail)))
        self._marks |= {key: self._marks[key]._replace(owner=owner) for key in self._open}
        marks = [f"{key:016x}{self._marks[key].digest}" for key in self._open]
        self._origin, self._step, self._open = self._count, self.width, []
        return marks

    def learn(self, marks: Iterable[str], owner: str) -> None:
        """Look also for some marks that `close` once returned."""
        for mark in marks:
            self._marks[key := int(mark[:16], 16)] = _Mark(mark[16:], owner)
            self._table[key >> 64 - _TABLE_DIGITS] |= 128

    def _keyed(self, values: Bytes) -> Iterator[tuple[int, Bytes, NDArray[np.uint64]]]:
        """Yield, piece by piece, the values before it, all the runs that end in it, and their keys."""
        before = self._tail
        for done in range(0, len(values) if self.width else 0, _AT_ONCE):
            before = np.append(before[1 - self.width :], values[done : done + _AT_ONCE])
            if len(before) >= self.width:
                yield done, before, self._keys(before)

    def _keys(self, run: Bytes) -> NDArray[np.uint64]:
        """Return Σ value·base^k modulo 2^64 over each run of `width` values."""
        sums = np.zeros(len(run) + 1, np.uint64)
        np.multiply(run, self._powers[: len(run)], out=sums[1:]).cumsum(out=sums[1:])
        keys = sums[self.width :] - sums[: -self.width]
        keys *= self._inverses[: len(keys)]
        return keys

    def _mark_evenly(self, run: Bytes, keys: NDArray[np.uint64], first: int) -> None:
        while first + len(keys) - self._origin > _MOST_MARKS * self._step:
            self._step *= 2
            for key in [key for key in self._open if (self._marks[key].place - self._origin) % self._step]:
                self._open.remove(key)
                self._table[key >> 64 - _TABLE_DIGITS] -= 1
                del self._marks[key]
        skipped = max(self._origin - first, (self._origin - first) % self._step)
        for k in range(skipped, len(keys), self._step):
            self._keep(int(keys[k]), _Mark(_digest(run[k : k + self.width]), None, first + k))

    def _keep(self, key: int, mark: _Mark) -> None:
        if self._marks.setdefault(key, mark) is mark:
            self._open.append(key)
            self._table[key >> 64 - _TABLE_DIGITS] += 1

    def _search(self, run: Bytes, keys: NDArray[np.uint64], first: int) -> Repeat | None:
        likely = np.flatnonzero(self._table.take(_slots(keys, _TABLE_DIGITS)))
        for k, key in zip(likely.tolist(), keys[likely].tolist(), strict=True):
            mark = self._marks.get(key)
            if mark and mark.place != first + k and mark.digest == _digest(run[k : k + self.width]):
                return Repeat(max(max(first + k, mark.place) + self.width - 1, self._count), mark.owner)
        return None


def _slots(keys: NDArray[np.uint64], digits: int) -> NDArray[np.int64]:
    return (keys >> 64 - digits).view(np.int64)


def _digest(run: Bytes) -> str:
    return hashlib.sha256(run.tobytes()).hexdigest()[:16]
