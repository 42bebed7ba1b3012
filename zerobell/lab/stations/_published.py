"""The reduced files that NIST and CURBy publish: settings 1 and 2, and outcomes that are masks of pulses."""

import base64
import binascii
import re
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zerobell._errors import InputError
from zerobell.lab.stations._paired import Paired
from zerobell.protocol.rounds.stations import FROM_THE_GENERATOR, unclear_setting

_PIECE = 2**20
_HEAD = 2**12
_LAYOUTS = [np.dtype([("x", "u1"), ("y", "u1"), ("a", mask), ("b", mask)]) for mask in ("u1", "<u8")]


@dataclass(frozen=True)
class Published:
    """The columns x, y, a and b of such a file, as they stand in it."""

    name: str
    form: str
    chunks: Iterable[Sequence[NDArray[Any]]]

    def paired(self, pulses: Sequence[int] | None, *, from_generator: bool) -> Paired:
        """Count a click in any of these pulses, or else in any at all, as outcome 1."""
        which = f"pulse {', '.join(map(str, pulses))}" if pulses else "any pulse (`mask_bits` chooses some)"
        note = f"Read as {self.form}: settings 1 and 2 are 0 and 1, and outcome 1 is a click in {which}."
        mask = np.uint64(sum(1 << pulse for pulse in pulses or range(64)))
        assumed = (FROM_THE_GENERATOR,) * from_generator
        return Paired(self.name, self._bits(mask, from_generator), notes=(note,), assumed=assumed)

    def _bits(self, mask: np.uint64, from_generator: bool) -> Iterator[dict[str, NDArray[Any]]]:
        done = 0
        for x, y, a, b in self.chunks:
            if any(column.min(initial=0) < 0 for column in (x, y, a, b)) or (x | y).max(initial=0) > 3:
                raise InputError(f"{self.name} must have settings from 0 to 3, and masks from 0 up.")
            clear = [(setting == 1) | (setting == 2) for setting in (x, y)]
            kept = clear[0] & clear[1]
            if not (from_generator or kept.all()):
                first = int(kept.argmin())
                side, setting = ("Bob", y[first]) if clear[0][first] else ("Alice", x[first])
                where = f"round {done + first + 1:,} of {self.name}"
                raise unclear_setting(side, where, "`unclear_settings='generator'`", none=not setting)
            bits = [x == 2, y == 2, *(masks.astype(np.uint64) & mask != 0 for masks in (a, b))]
            yield {name: column[kept].view(np.uint8) for name, column in zip("xyab", bits, strict=True)}
            done += len(x)


def read_nist(name: str, columns: Sequence[Any]) -> Published:
    """Return the rounds of the datasets for x, y, a and b, which can yield slices of themselves."""
    if len({column.shape for column in columns}) > 1 or not all(
        len(column.shape) == 1 and column.dtype.kind in "biu" for column in columns
    ):
        raise InputError(f"in {name}, each side's settings and clicks must be equally many whole numbers.")
    chunks = zip(*(column.slices(0, _PIECE) for column in columns), strict=True)
    return Published(name, "NIST's reduced form", chunks)


def is_curby(head: bytes) -> bool:
    """Return whether a file begins as a CURBy round does: a zlib stream of such rounds, or its base64."""
    try:
        return _layout(next(_unpacked(iter([head[:_HEAD]])), b"")) is not None
    except (zlib.error, binascii.Error, EOFError):
        return False


def read_curby(name: str, read: Callable[[int], bytes]) -> Published:
    """Return the rounds of a CURBy file."""
    return Published(name, "a CURBy round", _records(name, _unpacked(iter(lambda: read(_PIECE), b""))))


def _layout(content: bytes) -> np.dtype[Any] | None:
    """Return the layout in which nearly all settings are 1 or 2."""
    for layout in _LAYOUTS:
        rows = np.frombuffer(content, layout, min(len(content), _HEAD) // layout.itemsize)
        if len(rows) and np.isin([rows["x"], rows["y"]], (1, 2)).mean() > 0.75:
            return layout
    return None


def _records(name: str, pieces: Iterator[bytes]) -> Iterator[Sequence[NDArray[Any]]]:
    layout, rest = None, b""
    try:
        for piece in pieces:
            if (layout := layout or _layout(piece)) is None:
                raise InputError(f"{name} holds no CURBy round: its settings are not 1 and 2.")
            rows = np.frombuffer(content := rest + piece, layout, len(content) // layout.itemsize)
            rest = content[rows.nbytes :]
            yield [rows[column] for column in "xyab"]
        if rest:
            raise EOFError("its last round is cut off")
    except (zlib.error, binascii.Error, EOFError) as error:
        raise InputError(f"{name} is damaged or cut short: {error}. Copy it again.") from error


def _unpacked(pieces: Iterator[bytes]) -> Iterator[bytes]:
    first, stream = next(pieces, b""), zlib.decompressobj()
    pieces = chain([first], pieces)
    for piece in _from_base64(pieces) if re.match(rb"\s*e[A-P]", first) else pieces:
        while content := stream.decompress(piece, _PIECE):
            yield content
            piece = b"" if stream.eof else stream.unconsumed_tail
        if stream.unused_data:
            raise EOFError("it goes on after its zlib stream")
    if not stream.eof:
        raise EOFError("its zlib stream has no end")


def _from_base64(pieces: Iterator[bytes]) -> Iterator[bytes]:
    rest = b""
    for piece in pieces:
        text = rest + b"".join(piece.split())
        whole = len(text) // 4 * 4
        yield base64.b64decode(text[:whole], validate=True)
        rest = text[whole:]
