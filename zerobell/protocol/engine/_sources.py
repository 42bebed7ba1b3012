"""Counted sources of uniform bits, for the inputs and the hash seed."""

import math
import os
import stat
import weakref
from collections.abc import Callable
from pathlib import Path

import numpy as np

from zerobell._errors import InputError
from zerobell._storage import AnyPath
from zerobell.protocol.engine._packing import Bytes, bytes_for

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
        self.spent = 0
        """The bits taken so far."""
        self._read = read
        self._stored: os.stat_result | None = None

    @classmethod
    def system(cls) -> "BitSource":
        """Return the operating system's generator."""
        return cls(os.urandom, name="the operating system")

    @classmethod
    def seeded(cls, seed: int | np.random.SeedSequence) -> "BitSource":
        """Return the PCG64 stream of a seed, which is repeatable and no secret."""
        return cls(_Pcg64Bytes(seed), name="a seeded generator", pseudorandom=True)

    @classmethod
    def file(cls, path: AnyPath) -> "BitSource":
        """Return the packed bits of a file, a pipe or a hardware generator's device file, from its start."""
        try:
            stream = Path(path).open("rb")  # noqa: SIM115 (it lives as long as the source)
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}.") from error
        source = cls(stream.read, name=f"the file {Path(path).name}")
        weakref.finalize(source, stream.close)
        if stat.S_ISREG((status := os.fstat(stream.fileno())).st_mode):
            source._stored = status
            _refuse_lopsided(stream.read(2**16), path)
            stream.seek(0)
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

    @property
    def left(self) -> int | None:
        """The bits that a stored file has yet to give, or None for a source of unknown length."""
        return None if self._stored is None else 8 * self._stored.st_size - self.spent

    def same_file(self, other: "BitSource") -> bool:
        """Whether two sources would both give the bits of one stored file."""
        if self is other or self._stored is None or other._stored is None:
            return False
        return os.path.samestat(self._stored, other._stored)

    def _next(self, count: int) -> Bytes:
        taken = np.frombuffer(self._read(min(count, _LARGEST_READ)), np.uint8)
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
        self._generator = np.random.PCG64(seed)
        self._spare = np.empty(0, np.uint8)

    def __call__(self, count: int) -> Bytes:
        if not self._spare.size:
            words = np.asarray(self._generator.random_raw(max(-(-count // 8), 512)), "<u8")
            self._spare = words.view(np.uint8)
        taken, self._spare = self._spare[:count], self._spare[count:]
        return taken


def _refuse_lopsided(head: bytes, path: AnyPath) -> None:
    """Catch the usual slips, text and blank files. Uniform bits fail this less than once in 1e13."""
    bits = 8 * len(head)
    ones = int(np.bitwise_count(np.frombuffer(head, np.uint8)).sum())
    if len(head) >= 64 and head.isascii() and head.strip(b"\0"):
        fault = "it holds text"
    elif abs(2 * ones - bits) > 8 * math.sqrt(bits):
        fault = f"{ones / bits:.1%} of its first {bits:,} bits are ones"
    else:
        return
    raise InputError(f"{path} must hold uniform random bits, packed eight to a byte, and {fault}.")
