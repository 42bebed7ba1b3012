"""Hash seeds, which may be longer than memory. A long one is an array that is mapped from a file."""

import mmap
import os
import sys
import tempfile
import weakref
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np

from zerobell._progress import Progress
from zerobell._storage import AnyPath, whole_file, writing_in
from zerobell.bell import Bytes
from zerobell.extractor import BitFile, Bits, StoredBits, write_bits
from zerobell.extractor.bits import bytes_for
from zerobell.protocol.hashing._string import HELD_BITS
from zerobell.protocol.rounds.sampler._sources import BitSource

_STAGE = "Drawing the hash seed"
_UNSAVED = ".seed.partial"


class DrawnSeed:
    """The next `length` bits of a source, as `packed`. The file of a long seed lasts as long as that does."""

    def __init__(self, source: BitSource, length: int, scratch: AnyPath | None, progress: Progress) -> None:
        self._files = ExitStack()
        if length <= HELD_BITS:
            progress(_STAGE, 0, length)
            self.packed = source.take_bits(length)
            return
        start = source.spent

        def take(count: int) -> Bytes:
            progress(_STAGE, min(source.spent - start + 8 * count, length), length)
            return source.take(count)

        with writing_in(scratch), ExitStack() as files:
            stream = files.enter_context(
                tempfile.NamedTemporaryFile(prefix=".", suffix=_UNSAVED, dir=scratch)
            )
            BitFile.drawn(stream, take, length)
            self.packed = np.memmap(stream, np.uint8, "r", shape=bytes_for(length))
            self._files = files.pop_all()
        weakref.finalize(self.packed.base, self._files.close)

    def discard(self) -> None:
        """Delete the file now."""
        self._files.close()


class _MappedBits:
    """Reads a mapped file without leaving its pages in this process's memory."""

    def __init__(self, packed: Bytes, mapping: mmap.mmap, length: int) -> None:
        self._packed, self._mapping, self._length = packed, mapping, length

    def __len__(self) -> int:
        return self._length

    def window(self, start: int, count: int) -> Bits:
        mapped = self._packed[start // 8 : bytes_for(start + count)]
        copy = np.empty(mapped.size, np.uint8)
        for at in range(0, copy.size, 2**22):
            copy[at : at + 2**22] = mapped[at : at + 2**22]
            if hasattr(mmap, "MADV_DONTNEED"):
                self._mapping.madvise(mmap.MADV_DONTNEED)
        return Bits(copy).window(start % 8, count)


def stored_seed(seed: Bytes, length: int) -> StoredBits:
    """Return the first bits of a packed seed, as the extractor reads them."""
    if isinstance(seed.base, mmap.mmap) and not seed.flags.writeable:
        return _MappedBits(seed, seed.base, length)
    return Bits(seed, length)


def save_seed(seed: Bytes, path: AnyPath) -> None:
    """Write a seed. One that a run has just drawn to the same disk only gets this further name, if it can."""
    drawn = str(getattr(seed, "filename", ""))
    # Windows would make the link, and then neither open nor rename it while the seed is mapped.
    if sys.platform != "win32" and drawn.endswith(_UNSAVED) and isinstance(seed.base, mmap.mmap):
        with suppress(OSError):
            if Path(drawn).stat().st_nlink == 1:
                os.link(drawn, path)
                Path(path).chmod(Path(path).parent.stat().st_mode & 0o644)
                with Path(path).open("r+b") as linked:
                    os.fsync(linked.fileno())
                return
    with whole_file(path) as stream:
        write_bits(stream, stored_seed(seed, 8 * seed.size))


def load_seed(path: AnyPath) -> Bytes:
    """Return a file's packed seed."""
    if 8 * Path(path).stat().st_size <= HELD_BITS:
        return np.fromfile(path, np.uint8)
    return np.memmap(path, np.uint8, "r")
