"""Bits in an array: one entry a bit or a byte, bare or after NumPy's header."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from tokenize import TokenError
from typing import IO, Any

import numpy as np

from zerobell.extractor.bits._bits import Bits
from zerobell.extractor.bits._errors import ExtractorError


def npy_header(stream: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    """Return a .npy file's shape, whether it is stored by columns, and its type, or raise ValueError."""
    try:
        old = np.lib.format.read_magic(stream) == (1, 0)
        return (np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0)(stream)
    # NumPy evaluates the header as a Python literal, and lets the parser's own errors through.
    except (OverflowError, SyntaxError, TokenError) as error:
        raise ValueError(str(error)) from error


@dataclass(frozen=True)
class Array:
    """What is known of an array before its entries are read. `size` is None in a bare pipe."""

    format: str
    dtype: np.dtype[Any]
    size: int | None

    @classmethod
    def opened(cls, stream: IO[bytes], form: str, file_bytes: int | None) -> "Array":
        """Read the header, if the format has one."""
        if not form.endswith("npy"):
            return cls(form, np.dtype(np.uint8), file_bytes)
        try:
            shape, _, dtype = npy_header(stream)
        except ValueError as error:
            raise _broken(str(error)) from error
        if len(shape) != 1:
            raise ExtractorError(f"the array must be flat, and has shape {shape}. Save its ravel().")
        if dtype.kind not in "biuf" or shape[0] < 0:
            raise _broken(f"it has {shape[0]:,} entries of type {dtype}")
        if form == "packed-npy" and dtype != np.uint8:
            raise ExtractorError(f"packed bits must be uint8, and are {dtype}. Use `format='npy'`.")
        if file_bytes is not None and file_bytes - stream.tell() < shape[0] * dtype.itemsize:
            raise _broken("it is cut short")
        return cls(form, dtype, shape[0])

    @property
    def entry_bits(self) -> int:
        return 8 if self.format.startswith("packed") else 1

    def pieces(self, chunks: Iterable[bytes]) -> Iterator[Bits]:
        """Yield the bits of the entries, which come in chunks of any size."""
        start, held = 0, b""
        for chunk in chunks:
            chunk = held + chunk
            entries = np.frombuffer(chunk, self.dtype, len(chunk) // self.dtype.itemsize)
            held = chunk[entries.nbytes :]
            if self.entry_bits == 1 and (wrong := (entries != 0) & (entries != 1)).any():
                at, bytewise = int(np.argmax(wrong)), self.format == "npy" and self.dtype == np.uint8
                hint = " For an array from np.packbits, use `format='packed-npy'`." * bytewise
                raise ExtractorError(f"entry {start + at:,} is {entries[at]}, and a bit is 0 or 1.{hint}")
            start += entries.size
            yield Bits(entries) if self.entry_bits == 8 else Bits(np.packbits(entries != 0), entries.size)


def _broken(reason: str) -> ExtractorError:
    return ExtractorError(f"it is not a whole .npy file of numbers ({reason}).")
