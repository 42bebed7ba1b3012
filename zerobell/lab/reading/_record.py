"""A round-by-round record, held as one packed bit a round for each column."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Bytes = NDArray[np.uint8]
Integers = NDArray[np.int64]
LARGEST_BLOCK = 2**20


class Block(NamedTuple):
    """Consecutive rounds, each entry 0 or 1."""

    test: Bytes
    x: Bytes
    y: Bytes
    a: Bytes
    b: Bytes

    @property
    def rounds(self) -> int:
        """The number of rounds."""
        return len(self.a)

    @property
    def cells(self) -> Bytes:
        """Each round's place in a table, 8x + 4y + 2a + b."""
        return (8 * self.x + 4 * self.y + 2 * self.a + self.b).astype(np.uint8, copy=False)

    @property
    def codes(self) -> Bytes:
        """Each round's cell, plus 16 for a test."""
        return 16 * self.test + self.cells

    def tally(self) -> Integers:
        """Return the 16 counts of the generation rounds, above the 16 of the test rounds."""
        return np.bincount(self.codes, minlength=32).reshape(2, 16)


class BitColumn:
    """Packs bits that arrive in pieces of any length."""

    def __init__(self) -> None:
        self.size = 0
        self._bytes = bytearray()
        self._loose: Bytes = np.zeros(0, np.uint8)

    def extend(self, bits: Bytes) -> None:
        """Add bits at the end."""
        self.size += len(bits)
        joined = np.concatenate([self._loose, bits])
        whole = len(joined) // 8 * 8
        self._bytes += np.packbits(joined[:whole]).data
        self._loose = joined[whole:]

    def finish(self, *, flip: bool = False) -> Bytes:
        """Return the packed bits, in place. The last byte's spare bits mean nothing."""
        self._bytes += np.packbits(self._loose).data
        packed = np.frombuffer(self._bytes, np.uint8)
        return np.invert(packed, out=packed) if flip else packed


@dataclass(frozen=True, eq=False)
class Record:
    """The rounds from `start` up to `stop` of packed columns. Without a column "test", all are tests."""

    columns: Mapping[str, Bytes]
    start: int
    stop: int

    @property
    def rounds(self) -> int:
        """The number of rounds."""
        return self.stop - self.start

    def part(self, start: int, stop: int) -> "Record":
        """Return a stretch of the rounds, without copying."""
        return Record(self.columns, self.start + start, self.start + stop)

    def blocks(self) -> Iterator[Block]:
        """Yield the rounds in order, a bounded number at a time."""
        for first in range(self.start, self.stop, LARGEST_BLOCK):
            size, skip = min(LARGEST_BLOCK, self.stop - first), first % 8
            bits = {
                name: np.unpackbits(packed[first // 8 :], count=skip + size)[skip:]
                for name, packed in self.columns.items()
            }
            yield Block(**{"test": np.ones(size, np.uint8), **bits})

    def tally(self) -> Integers:
        """Return the 16 counts of the generation rounds, above the 16 of the test rounds."""
        return sum(map(Block.tally, self.blocks()), np.zeros((2, 16), np.int64))

    def tests(self) -> "Record":
        """Return the test rounds alone."""
        if "test" not in self.columns:
            return self
        columns = {name: BitColumn() for name in "xyab"}
        for block in self.blocks():
            chosen = np.flatnonzero(block.test)
            for name, column in columns.items():
                column.extend(getattr(block, name)[chosen])
        return Record({name: column.finish() for name, column in columns.items()}, 0, columns["x"].size)
