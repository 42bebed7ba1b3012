"""Strings of bits, packed with the first bit in the most significant place."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from zerobell.extractor.bits._errors import ExtractorError, whole_number

Packed = NDArray[np.uint8]
Buffer = bytes | bytearray | memoryview

_PIECE_BITS = 2**23


def bytes_for(bits: int) -> int:
    """Return the bytes that hold so many bits."""
    return -(-bits // 8)


def window(packed: Packed, start: int, count: int) -> Packed:
    """Return a copy of `count` bits from bit `start` on, of each row, padded with zeros.

    >>> bin(window(np.array([0b00001011, 0b11000000], np.uint8), 4, 5)[0])
    '0b10111000'
    """
    first, shift = divmod(start, 8)
    size = bytes_for(count)
    bits: Packed = np.left_shift(packed[..., first : first + size], shift, dtype=np.uint8)
    if shift:
        following = packed[..., first + 1 : first + size + 1]
        bits[..., : following.shape[-1]] |= following >> (8 - shift)
    if count % 8:
        bits[..., -1] &= 0xFF00 >> count % 8 & 0xFF
    return bits


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Bits:
    """The first `length` bits (default: all) of bytes or of a packed array, which is not copied.

    >>> bits = Bits(b"\\xbf", 3)
    >>> len(bits), bytes(bits), bits.unpacked().tolist()
    (3, b'\\xa0', [1, 0, 1])
    >>> bits == Bits.pack([1, 0, 1])
    True
    """

    packed: Packed
    """Eight bits a byte, the last byte padded with zeros."""
    length: int

    def __init__(self, packed: Packed | Buffer, length: int | None = None) -> None:
        if isinstance(packed, Buffer):
            packed = np.asarray(memoryview(packed))
        if not isinstance(packed, np.ndarray) or packed.dtype != np.uint8 or packed.ndim != 1:
            found = type(packed).__name__
            if isinstance(packed, np.ndarray):
                found = f"{packed.dtype} of shape {packed.shape}"
            raise ExtractorError(
                f"packed bits must be bytes or a flat array of uint8, and are {found}. "
                "For one bit an entry, use Bits.pack."
            )
        length = 8 * packed.size if length is None else whole_number("length", length)
        if length > 8 * packed.size:
            raise ExtractorError(f"length is {length:,}, and the bytes hold only {8 * packed.size:,} bits.")
        array = np.ascontiguousarray(packed[: bytes_for(length)])
        if length % 8 and array[-1] & (0xFF >> length % 8):
            array = window(array, 0, length)
        object.__setattr__(self, "packed", array)
        object.__setattr__(self, "length", length)

    @classmethod
    def pack(cls, bits: Sequence[int] | NDArray[Any]) -> "Bits":
        """Pack a flat array or list that has one bit an entry."""
        try:
            array = np.asarray(bits)
        except ValueError as error:
            raise ExtractorError("an array of bits must be flat, and this one is ragged.") from error
        if array.ndim != 1 or array.dtype.kind not in "biuf":
            raise ExtractorError(
                f"an array of bits must be flat and numeric, and is {array.dtype} of shape {array.shape}."
            )
        packed = np.empty(bytes_for(array.size), np.uint8)
        # In pieces, so that a large array is never held twice.
        for start in range(0, array.size, 2**20):
            piece = array[start : start + 2**20]
            ones = piece == 1
            if np.count_nonzero(ones) != np.count_nonzero(piece):
                index = start + int(np.argmax(~ones & (piece != 0)))
                raise ExtractorError(f"entry {index:,} is {array[index]}, and a bit is 0 or 1.")
            packed[start // 8 : start // 8 + 2**17] = np.packbits(ones)
        return cls(packed, array.size)

    def unpacked(self) -> NDArray[np.uint8]:
        """Return an array with one bit an entry."""
        return np.unpackbits(self.packed, count=self.length)

    def window(self, start: int, count: int) -> "Bits":
        """Return `count` bits from bit `start` on. Whole bytes are not copied."""
        return Bits(window(self.packed, start, count) if start % 8 else self.packed[start // 8 :], count)

    def __len__(self) -> int:
        return self.length

    def __bytes__(self) -> bytes:
        return self.packed.tobytes()

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Bits):
            return NotImplemented
        return self.length == other.length and np.array_equal(self.packed, other.packed)

    def __repr__(self) -> str:
        # The bits may be a key, so they stay out of logs.
        return f"<Bits of length {self.length:,}>"


@runtime_checkable
class StoredBits(Protocol):
    """Bits that can be read in any order, and need not fit in memory."""

    def __len__(self) -> int: ...

    def window(self, start: int, count: int) -> Bits:
        """Return `count` bits from bit `start` on. They must all exist."""


@dataclass(frozen=True)
class Prefix:
    """The first `length` of some stored bits."""

    whole: StoredBits
    length: int

    def __len__(self) -> int:
        return self.length

    def window(self, start: int, count: int) -> Bits:
        return self.whole.window(start, count)


def pieces_of(bits: StoredBits, size: int = _PIECE_BITS) -> Iterator[Bits]:
    """Yield stored bits in order, by default a mebibyte at a time."""
    for start in range(0, len(bits), size):
        yield bits.window(start, min(size, len(bits) - start))


def in_whole_bytes(pieces: Iterable[Bits]) -> Iterator[Bits]:
    """Yield the same string in pieces of which only the last may end inside a byte."""
    spare = Bits(b"")
    for piece in pieces:
        bits = joined([spare, piece]) if spare else piece
        whole = len(bits) // 8 * 8
        yield bits.window(0, whole)
        spare = bits.window(whole, len(bits) - whole)
    yield spare


def append(packed: Packed, length: int, piece: Bits) -> None:
    """Write a piece after the first `length` bits of an array, which are followed by zeros in their byte."""
    first, shift = divmod(length, 8)
    room = packed[first : bytes_for(length + len(piece))]
    if not shift:
        room[:] = piece.packed
    elif len(piece):
        room[1:] = piece.packed[: room.size - 1] << 8 - shift
        room[: piece.packed.size] |= piece.packed >> shift


def joined(pieces: Iterable[Bits]) -> Bits:
    """Return pieces of any lengths as one string.

    >>> joined([Bits.pack([1, 0, 1]), Bits.pack([1] * 6)]).unpacked().tolist()
    [1, 0, 1, 1, 1, 1, 1, 1, 1]
    """
    whole, length = bytearray(), 0
    for piece in pieces:
        whole += bytes(bytes_for(length + len(piece)) - len(whole))
        append(np.frombuffer(whole, np.uint8), length, piece)
        length += len(piece)
    return Bits(whole, length)


AnyBits = Bits | Buffer | Sequence[int] | NDArray[Any]


def as_bits(name: str, value: AnyBits) -> Bits:
    """Read an argument by its type alone: bytes are packed, and arrays and lists have one bit an entry."""
    if isinstance(value, Bits):
        return value
    try:
        return Bits(value) if isinstance(value, Buffer) else Bits.pack(value)
    except ExtractorError as error:
        raise ExtractorError(f"{name}: {error} Give a packed array as Bits(array, length).") from None
