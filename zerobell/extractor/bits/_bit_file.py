"""Packed bits that stay on the disk."""

import io
import threading
from collections.abc import Callable
from typing import IO

import numpy as np

from zerobell.extractor.bits._bits import Bits, Buffer, Packed, bytes_for
from zerobell.extractor.bits._errors import ExtractorError, whole_number

_CHUNK = 2**22


class BitFile:
    """The first `length` bits (default: all) of an open file of packed bits, which are read only as needed.

    >>> BitFile(io.BytesIO(b"\\x0b\\xc0")).window(4, 5).unpacked().tolist()
    [1, 0, 1, 1, 1]
    """

    def __init__(self, stream: IO[bytes], length: int | None = None) -> None:
        if not stream.seekable():
            raise ExtractorError("a pipe cannot be read out of order. Copy it with BitFile.drawn.")
        held = 8 * stream.seek(0, io.SEEK_END)
        self._length = held if length is None else whole_number("length", length)
        if self._length > held:
            raise ExtractorError(f"length is {self._length:,}, and the file holds only {held:,} bits.")
        self._stream, self._lock = stream, threading.Lock()

    @classmethod
    def drawn(cls, stream: IO[bytes], take: Callable[[int], Buffer | Packed], length: int) -> "BitFile":
        """Fill an empty file, opened as "w+b", with `length` bits from `take(count)`, such as os.urandom."""
        left = length = whole_number("length", length)
        while left:
            piece = Bits(take(min(_CHUNK, bytes_for(left))))
            if not piece:
                raise ExtractorError(f"the source ran dry after {length - left:,} of {length:,} bits.")
            piece = piece.window(0, min(left, len(piece)))
            stream.write(piece.packed.data)
            left -= len(piece)
        stream.flush()
        return cls(stream, length)

    def __len__(self) -> int:
        return self._length

    def window(self, start: int, count: int) -> Bits:
        """Return `count` bits from bit `start` on."""
        if not 0 <= start <= start + count <= self._length:
            raise ExtractorError(f"bits {start:,} to {start + count:,} are not all among {self._length:,}.")
        first, shift = divmod(start, 8)
        packed = np.empty(bytes_for(shift + count), np.uint8)
        with self._lock:
            self._stream.seek(first)
            filled = 0
            while filled < packed.size:
                piece = np.frombuffer(self._stream.read(min(_CHUNK, packed.size - filled)), np.uint8)
                if not piece.size:
                    raise ExtractorError("a file of bits was cut short while it was read. Try again.")
                packed[filled : filled + piece.size] = piece
                filled += piece.size
        if spare := -(shift + count) % 8:
            packed[-1] &= 0xFF << spare & 0xFF
        return Bits(packed).window(shift, count)

    def __repr__(self) -> str:
        return f"<BitFile of length {self._length:,}>"
