"""Files of bits. docs/extractor.md specifies the formats."""

import io
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from tokenize import TokenError
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from zerobell.extractor._bits import Bits, StoredBits, bytes_for, pieces_of
from zerobell.extractor._errors import ExtractorError, whole_number
from zerobell.extractor._machine import require_memory
from zerobell.extractor._text import text_pieces, written_as

AnyPath = str | PathLike[str]

FORMATS = ("packed", "unpacked", "text", "hex", "npy", "packed-npy")
_BY_SUFFIX = {".txt": "text", ".csv": "text", ".hex": "hex", ".npy": "npy"}
_CHUNK = 2**20


def format_of(path: AnyPath, named: str | None = None) -> str:
    """Return the format that was named, or else the one that the file's suffix stands for."""
    if named is not None and named not in FORMATS:
        raise ExtractorError(f"the format must be one of {', '.join(FORMATS)}, and is {named!r}.")
    return named or _BY_SUFFIX.get(Path(path).suffix.lower(), "packed")


@contextmanager
def _reading(path: AnyPath, form: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise ExtractorError(f"cannot read {path}: {error.strerror or error}.") from error
    except ExtractorError as error:
        raise ExtractorError(f"{path}, read as {form}: {error}") from None


def _mapped_array(path: AnyPath) -> NDArray[Any]:
    try:
        array: NDArray[Any] = np.lib.format.open_memmap(path, mode="r")
    except (ValueError, OverflowError, SyntaxError, TokenError) as error:
        raise ExtractorError(f"it is not a whole .npy file of numbers ({error}).") from error
    if array.ndim != 1:
        raise ExtractorError(f"the array must be flat, and has shape {array.shape}. Save its ravel().")
    return array


def _refuse_other_formats(head: bytes) -> None:
    """Bits in any other format, taken as packed, would be far from uniform and would still hash."""
    found = "npy" if head.startswith(np.lib.format.MAGIC_PREFIX) else written_as(head)
    if len(head) >= 64 and max(head) == 1 and len(head) < 4 * sum(head) < 3 * len(head):
        found = "unpacked"
    if found:
        raise ExtractorError(f"it looks like the format {found}. Name its format: {found} or packed.")


def stored_bits(path: AnyPath, form: str) -> int | None:
    """Return how many bits a file holds, if that is known without reading it."""
    with _reading(path, form):
        status = Path(path).stat()
        if form in ("text", "hex") or not stat.S_ISREG(status.st_mode):
            return None
        entries = _mapped_array(path).size if form.endswith("npy") else status.st_size
        return 8 * entries if form.startswith("packed") else entries


def _joined(pieces: Iterable[NDArray[np.uint8]], limit: int | None) -> Bits:
    """Pack pieces that have one bit an entry, and take no more of them than `limit` bits need."""
    packed, spare = bytearray(), np.empty(0, np.uint8)
    for piece in pieces:
        bits = np.concatenate([spare, piece])
        spare = bits[bits.size // 8 * 8 :]
        packed += np.packbits(bits[: bits.size - spare.size]).tobytes()
        if limit is not None and 8 * len(packed) + spare.size >= limit:
            break
    length = 8 * len(packed) + spare.size
    packed += np.packbits(spare).tobytes()
    return Bits(packed, length)


def _unpacked_pieces(stream: io.BufferedReader) -> Iterator[NDArray[np.uint8]]:
    start = 0
    while (piece := np.frombuffer(stream.read(_CHUNK), np.uint8)).size:
        if piece.max() > 1:
            at = int(np.argmax(piece > 1))
            raise ExtractorError(f"byte {start + at:,} is {piece[at]}, and a bit is 0 or 1.")
        start += piece.size
        yield piece


def _read_array(path: AnyPath, form: str, limit: int | None) -> Bits:
    array = _mapped_array(path)
    if form == "packed-npy":
        return Bits(np.array(array[: limit and bytes_for(limit)]))
    try:
        return Bits.pack(array[:limit])
    except ExtractorError as error:
        hint = " For an array from np.packbits, name the format packed-npy." * (array.dtype == np.uint8)
        raise ExtractorError(f"{error}{hint}") from None


def _read_stream(path: AnyPath, form: str, limit: int | None, *, guessed: bool) -> Bits:
    if limit is None and Path(path).is_char_device():
        raise ExtractorError("it is a device, which may never end. Say how many bits to read.")
    with Path(path).open("rb") as stream:
        if form == "unpacked":
            return _joined(_unpacked_pieces(stream), limit)
        if form != "packed":
            return _joined(text_pieces(stream, hexadecimal=form == "hex"), limit)
        if guessed:
            _refuse_other_formats(stream.peek()[:4096])
        return Bits(stream.read(-1 if limit is None else bytes_for(limit)))


def read_bits(path: AnyPath, *, format: str | None = None, limit: int | None = None) -> Bits:
    """Return the bits in a file, or at most its first `limit`.

    `format` is one of FORMATS. By default .txt and .csv are text, .hex is hex, .npy is npy, and any other
    file is packed, unless it is plainly something else, which is an error.
    """
    form = format_of(path, format)
    limit = None if limit is None else whole_number("limit", limit)
    if (stored := stored_bits(path, form)) is not None:
        limit = stored if limit is None else min(limit, stored)
    with _reading(path, form):
        require_memory(bytes_for(limit or 0))
        if form.endswith("npy"):
            bits = _read_array(path, form, limit)
        else:
            bits = _read_stream(path, form, limit, guessed=format is None)
    return bits if limit is None or limit >= len(bits) else Bits(bits.packed, limit)


def write_bits(stream: IO[bytes], bits: StoredBits, *, format: str = "packed") -> None:
    """Write bits in one of FORMATS. Packed and hex formats are padded with zeros to a whole byte."""
    form = format_of("", format)
    if form.endswith("npy"):
        shape = (len(bits) if form == "npy" else bytes_for(len(bits)),)
        np.lib.format.write_array_header_1_0(stream, {"descr": "|u1", "fortran_order": False, "shape": shape})
    for part in pieces_of(bits):
        piece = part.packed
        if form in ("unpacked", "text", "npy"):
            piece = part.unpacked()
            piece += ord("0") if form == "text" else 0
        stream.write(piece.tobytes().hex().encode() if form == "hex" else piece.tobytes())
    if form in ("text", "hex"):
        stream.write(b"\n")
