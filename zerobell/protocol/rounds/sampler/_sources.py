"""Counted sources of uniform bits, for the inputs and the hash seed."""

import os
import stat
import weakref
from collections.abc import Callable
from pathlib import Path

import numpy as np

from zerobell._errors import InputError
from zerobell._storage import AnyPath
from zerobell.bell import Bytes
from zerobell.extractor.bits import bytes_for, repeat_bytes
from zerobell.protocol.rounds.sampler._bit_files import Pipe, StoredFile
from zerobell.protocol.rounds.sampler._loops import loops

_LARGEST_READ = 2**24


class BitSource:
    """A stream of uniform bits that counts what is taken from it, and never gives a bit twice.

    `read(count)` returns up to `count` fresh bytes, and none once it has run dry.

    >>> source = BitSource.system()
    >>> source.take(3).size, source.spent
    (3, 24)
    """

    def __init__(
        self, read: Callable[[int], bytes | Bytes], *, name: str, pseudorandom: bool = False
    ) -> None:
        self.name = name
        self.pseudorandom = pseudorandom
        self.bias = 0.0
        """How far from fair the source's own checks allow each bit to be."""
        self.spent = 0
        """The bits taken so far."""
        self._read, self._peeked = read, b""
        self.stored = read if isinstance(read, StoredFile) else None
        """The ordinary file that is read, if it is one."""

    @classmethod
    def system(cls) -> "BitSource":
        """Return the operating system's generator."""
        return cls(os.urandom, name="the operating system")

    @classmethod
    def seeded(cls, seed: int | np.random.SeedSequence) -> "BitSource":
        """Return the PCG64 stream of a seed, which is repeatable and no secret."""
        return cls(_Pcg64Bytes(seed), name="a seeded generator", pseudorandom=True)

    @classmethod
    def file(cls, path: AnyPath, *, bias: float = 0.0) -> "BitSource":
        """Return the packed bits of a file, a pipe or a hardware generator's device file, from its start.

        They are refused if they are plainly not each within `bias` of fair.
        """
        try:
            stream = Path(path).open("rb")  # noqa: SIM115 (it lives as long as the source)
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}.") from error
        reader = StoredFile if stat.S_ISREG(os.fstat(stream.fileno()).st_mode) else Pipe
        try:
            source = cls(reader(stream, str(path), bias), name=f"the file {Path(path).name}")
        except InputError:
            stream.close()
            raise
        source.bias = bias
        weakref.finalize(source, stream.close)
        return source

    def take(self, count: int) -> Bytes:
        """Return the next `count` bytes."""
        taken = self._next(count)
        if taken.size == count:
            return taken
        whole = np.empty(count, np.uint8)
        whole[: taken.size] = taken
        filled = taken.size
        while filled < count:
            taken = self._next(count - filled)
            whole[filled : filled + taken.size] = taken
            filled += taken.size
        return whole

    def take_bits(self, count: int) -> Bytes:
        """Return the next `count` bits, packed. The rest of their last byte is spent, and cleared."""
        packed = np.require(self.take(bytes_for(count)), requirements="W")
        packed[-1:] &= 0xFF << (-count % 8) & 0xFF
        return packed

    def peek(self, count: int) -> bytes:
        """Return the next `count` bytes, or all that are left, without spending them."""
        while len(self._peeked) < count and len(more := self._read(count - len(self._peeked))):
            self._peeked += bytes(more)
        return self._peeked[:count]

    @property
    def left(self) -> int | None:
        """The bits that a stored file has yet to give, or None for a source of unknown length."""
        return None if self.stored is None else 8 * self.stored.status.st_size - self.spent

    def check_ahead(self, bits: int) -> None:
        """Refuse now, and not when they are taken, a stored file whose next bits are plainly not uniform."""
        if self.stored:
            self.stored.check_ahead(bits)

    def same_file(self, other: "BitSource") -> bool:
        """Whether two sources would both give the bits of one stored file, or of it and its copy."""
        if self is other or self.stored is None or other.stored is None:
            return False
        width = repeat_bytes(max(self.bias, other.bias))
        copied = len(head := self.peek(width)) == width and head == other.peek(width)
        return copied or os.path.samestat(self.stored.status, other.stored.status)

    def _next(self, count: int) -> Bytes:
        early, self._peeked = self._peeked[:count], self._peeked[count:]
        taken = np.frombuffer(early or self._read(min(count, _LARGEST_READ)), np.uint8)
        if count and not taken.size:
            raise InputError(f"{self.name} ran dry after {self.spent:,} bits. Give a longer source of bits.")
        self.spent += 8 * taken.size
        return taken


def checked_seed(seed: int | None) -> int | None:
    """Return a seed that NumPy will take."""
    if seed is not None and not (isinstance(seed, int | np.integer) and seed >= 0):
        raise InputError(f"`seed` must be a whole number from 0 up. It is {seed!r}.")
    return None if seed is None else int(seed)


class _Pcg64Bytes:
    """The raw words, little-endian: NumPy keeps those the same in every release, unlike its distributions."""

    def __init__(self, seed: int | np.random.SeedSequence) -> None:
        start = np.random.PCG64(seed).state["state"]
        self._generator = np.array([*divmod(start["state"], 2**64), *divmod(start["inc"], 2**64)], np.uint64)
        self._spare = np.empty(0, np.uint8)

    def __call__(self, count: int) -> Bytes:
        if not self._spare.size:
            words = np.empty(2 * max(-(-count // 16), 256), np.uint64)
            loops.pcg64_words(self._generator, words)
            self._spare = np.asarray(words, "<u8").view(np.uint8)
        taken, self._spare = self._spare[:count], self._spare[count:]
        return taken
