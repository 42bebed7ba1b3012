"""The hashed string: what a batch adds to each of its sections, and where they wait to be hashed."""

import os
import tempfile
from collections.abc import Callable, Iterator

import numpy as np

from zerobell._storage import AnyPath, writing_in
from zerobell.bell import Bytes, Rounds
from zerobell.extractor import BitFile, Bits
from zerobell.extractor.bits import bytes_for
from zerobell.protocol.rounds.sampler._packing import pack_pairs

HELD_BITS = 2**26
"""A section or a seed up to this length stays in memory. A longer one goes to the disk."""

_PIECE_BITS = 2**23


def _single(bits: Bytes) -> Bits:
    return Bits(np.packbits(bits), bits.size)


SECTIONS: dict[str, Callable[[Rounds], Bits]] = {
    "outputs": lambda batch: Bits(pack_pairs(batch.outputs), 2 * len(batch)),
    "alice": lambda batch: _single(batch.outputs & np.uint8(2)),
    "bob in tests": lambda batch: _single(batch.test_outputs & np.uint8(1)),
    "flags": lambda batch: _single(batch.flags),
    "settings of tests": lambda batch: Bits(pack_pairs(batch.settings), 2 * batch.settings.size),
}
"""A batch's bits in each of `Schedule.sections`."""


class Spool:
    """Bits that are appended now and read back later. Its file is private and has no name."""

    def __init__(self, scratch: AnyPath | None) -> None:
        self._scratch = scratch
        folder = None if scratch is None else os.fspath(scratch)
        self._file = tempfile.SpooledTemporaryFile(HELD_BITS // 8, buffering=0, dir=folder)  # noqa: SIM115
        self.length = 0
        self._open_byte = 0

    def append(self, bits: Bits) -> None:
        """Add bits of any length."""
        packed = bits.packed
        if shift := self.length % 8:
            packed = np.append(packed >> shift, np.uint8(0))
            packed[0] |= self._open_byte
            packed[1:] |= bits.packed << 8 - shift
        whole, rest = divmod(shift + len(bits), 8)
        self._open_byte = int(packed[whole]) if rest else 0
        self.length += len(bits)
        self._write(packed[:whole])

    def pieces(self, length: int) -> Iterator[Bits]:
        """Yield all the bits, and then zeros up to `length`. Nothing may be appended afterwards."""
        self._write(np.array([self._open_byte], np.uint8))
        stored = BitFile(self._file, self.length)
        for start in range(0, self.length, _PIECE_BITS):
            yield stored.window(start, min(_PIECE_BITS, self.length - start))
        for start in range(self.length, length, _PIECE_BITS):
            count = min(_PIECE_BITS, length - start)
            yield Bits(bytes(bytes_for(count)), count)

    def close(self) -> None:
        """Give the room back."""
        self._file.close()

    def _write(self, packed: Bytes) -> None:
        with writing_in(self._scratch):
            while packed.size:
                packed = packed[self._file.write(packed.data) :]
