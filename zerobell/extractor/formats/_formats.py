"""The formats of files of bits, and how each is written. docs/extractor.md specifies them."""

import base64
from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import IO

import numpy as np

from zerobell.extractor.bits._bits import Bits, StoredBits, bytes_for, pieces_of
from zerobell.extractor.bits._errors import ExtractorError

AnyPath = str | PathLike[str]

_DECIMAL_LINES = [b"%d\n" % byte for byte in range(256)]
_SAVETXT_LINES = np.array([b"%.18e\n" % bit for bit in (0, 1)])
_WRITERS: dict[str, Callable[[Bits], bytes]] = {
    "packed": bytes,
    "unpacked": lambda bits: bits.unpacked().tobytes(),
    "text": lambda bits: (bits.unpacked() + ord("0")).tobytes(),
    "hex": lambda bits: bytes(bits).hex().encode(),
    "npy": lambda bits: bits.unpacked().tobytes(),
    "packed-npy": bytes,
    "base64": lambda bits: base64.b64encode(bytes(bits)),
    "decimal": lambda bits: b"".join(map(_DECIMAL_LINES.__getitem__, bytes(bits))),
    "savetxt": lambda bits: _SAVETXT_LINES[bits.unpacked()].tobytes(),
}
FORMATS = tuple(_WRITERS)
_BY_SUFFIX = {".txt": "text", ".csv": "text", ".hex": "hex", ".npy": "npy", ".b64": "base64"}
# Base64 takes three bytes at a time.
_PIECE_BITS = 3 * 2**18


def format_of(path: AnyPath, named: str | None = None) -> str:
    """Return the format that was named, or else the one that the file's suffix stands for."""
    if named is not None and named not in FORMATS:
        raise ExtractorError(f"the format must be one of {', '.join(FORMATS)}, and is {named!r}.")
    return named or _BY_SUFFIX.get(Path(path).suffix.lower(), "packed")


def write_bits(stream: IO[bytes], bits: StoredBits, *, format: str = "packed") -> None:
    """Write bits in one of FORMATS. A format that holds bytes is padded with zeros to a whole one."""
    form = format_of("", format)
    if form.endswith("npy"):
        shape = (len(bits) if form == "npy" else bytes_for(len(bits)),)
        np.lib.format.write_array_header_1_0(stream, {"descr": "|u1", "fortran_order": False, "shape": shape})
    for piece in pieces_of(bits, _PIECE_BITS):
        stream.write(_WRITERS[form](piece))
    if form in ("text", "hex", "base64"):
        stream.write(b"\n")
