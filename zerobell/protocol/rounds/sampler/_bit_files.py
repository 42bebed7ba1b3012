"""Files and pipes of random bits. Those that are plainly not uniform are refused before they are used."""

import os
from typing import IO

from zerobell._errors import InputError
from zerobell.extractor.bits import CHECKED_AT_LEAST, BitFile, Bits, ExtractorError, StoredBits, check_uniform

_PIPE_STRETCH = 2**20


class StoredFile:
    """An ordinary file, which can be checked ahead of what has been read."""

    def __init__(self, stream: IO[bytes], name: str, bias: float) -> None:
        self.status = os.fstat(stream.fileno())
        self._bits, self._name, self._bias = BitFile(stream), name, bias
        self._given = self._checked = 0
        self.check_ahead(1)

    def __call__(self, count: int) -> bytes:
        bits = min(8 * count, len(self._bits) - self._given)
        self.check_ahead(bits)
        start, self._given = self._given, self._given + bits
        return bytes(self._bits.window(start, bits))

    def check_ahead(self, bits: int) -> None:
        """Check the next bits, as far as the file has them."""
        if min(self._given + bits, len(self._bits)) > self._checked:
            end = min(self._given + max(bits, CHECKED_AT_LEAST), len(self._bits))
            _check(_Stretch(self._bits, self._given, end), self._name, self._given // 8, self._bias)
            self._checked = end


class Pipe:
    """A pipe or a device file. To read ahead would waste bits or wait, so it is checked as it is read."""

    def __init__(self, stream: IO[bytes], name: str, bias: float) -> None:
        self._stream, self._name, self._bias = stream, name, bias
        self._recent = b""
        self._start = self._checked = 0

    def __call__(self, count: int) -> bytes:
        fresh = self._stream.read(count)
        self._recent += fresh
        if len(self._recent) >= 2 * self._checked:
            _check(Bits(self._recent), self._name, self._start, self._bias)
            self._checked = len(self._recent)
            if self._checked >= _PIPE_STRETCH:
                self._start, self._recent, self._checked = self._start + self._checked, b"", 0
        return fresh


class _Stretch:
    def __init__(self, whole: StoredBits, start: int, end: int) -> None:
        self._whole, self._start, self._end = whole, start, end

    def __len__(self) -> int:
        return self._end - self._start

    def window(self, start: int, count: int) -> Bits:
        return self._whole.window(self._start + start, count)


def _check(bits: StoredBits, name: str, first_byte: int, bias: float) -> None:
    try:
        check_uniform(
            bits, f"{name}, counted from its byte {first_byte:,}," if first_byte else name, bias=bias
        )
    except ExtractorError as fault:
        raise InputError(str(fault)) from fault
