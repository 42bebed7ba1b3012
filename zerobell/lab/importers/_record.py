"""A round-by-round record, held as one packed bit a round for each column."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from zerobell.bell import Bytes, Rounds

Integers = NDArray[np.int64]
LARGEST_BATCH = 2**20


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

    def bits(self) -> Iterator[dict[str, Bytes]]:
        """Yield the columns in order, a bounded number of rounds at a time."""
        for first in range(self.start, self.stop, LARGEST_BATCH):
            size, skip = min(LARGEST_BATCH, self.stop - first), first % 8
            yield {
                name: np.unpackbits(packed[first // 8 :], count=skip + size)[skip:]
                for name, packed in self.columns.items()
            }

    def batches(self) -> Iterator[Rounds]:
        """Yield the rounds likewise, without the generation rounds' inputs."""
        for bits in self.bits():
            flags, batch = bits.pop("test", None), Rounds.from_columns(**bits)
            tests = batch.tests if flags is None else np.flatnonzero(flags)
            yield batch if flags is None else Rounds(batch.outputs, tests, batch.settings[tests])

    def tally(self) -> Integers:
        """Return the 16 counts of the test rounds."""
        return sum(
            (np.bincount(batch.cells, minlength=16) for batch in self.batches()), np.zeros(16, np.int64)
        )

    def tests(self) -> "Record":
        """Return the test rounds alone."""
        if "test" not in self.columns:
            return self
        columns = {name: BitColumn() for name in "xyab"}
        for cells in (batch.cells for batch in self.batches()):
            for shift, column in zip((3, 2, 1, 0), columns.values(), strict=True):
                column.extend(cells >> np.uint8(shift) & np.uint8(1))
        return Record({name: column.finish() for name, column in columns.items()}, 0, columns["x"].size)
