"""Lines of text as rows of a table, or as its columns.

The careful reader, `Lines.rows`, decides what a line means, and names a bad one. Two fast splitters stand in
for it on a record, and give up wherever they might disagree with it.
"""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from zerobell._errors import InputError
from zerobell.lab.importers.content import Context, Numbered, Row, Values, decoded, shown
from zerobell.lab.importers.text._heading import Heading, is_blank, is_comment, split

LONGEST_LINE = 2**16
LONGEST_GAP = 100_000
"""The most blank lines and comments in a row."""

_CACHE_SIZED = 2**17
_LONGEST_FIELD = 64
_NEWLINE, _QUOTE = ord("\n"), ord('"')
_IS_ALNUM = np.array([bytes([byte]).isalnum() for byte in range(256)])
_Places = NDArray[np.intp]


def whole_lines(name: str, pieces: Iterator[bytes]) -> Iterator[tuple[int, bytes]]:
    """Yield runs of whole lines, each with the number of its first line."""
    number, rest = 1, b""
    for piece in chain(pieces, [b"\n"]):
        text, end = rest + piece, 0
        while (found := text.rfind(b"\n", end, end + LONGEST_LINE + 1)) >= 0:
            end = found + 1
        if len(text) - end > LONGEST_LINE:
            line = number + text.count(b"\n", 0, end)
            raise InputError(
                f"{name}, line {line}: a line may have at most {LONGEST_LINE:,} bytes, and this one has "
                "more. Put one round, or one row of counts, on each line."
            )
        if (nul := text.find(b"\0")) >= 0:
            line = number + text.count(b"\n", 0, nul)
            raise InputError(
                f"{name}, line {line}: text cannot hold a zero byte. Save the file as CSV. For a station's "
                "time tags, see docs/stations.md."
            )
        lines, rest = text[:end], text[end:]
        if lines:
            yield number, lines
            number += int(np.count_nonzero(np.frombuffer(lines, np.uint8) == ord("\n")))


class Lines:
    """The runs of lines below a heading, which can be read once."""

    def __init__(self, runs: Iterable[tuple[int, bytes]], heading: Heading, context: Context) -> None:
        self._runs, self._heading, self._context, self._gap = runs, heading, context, 0

    def rows(self) -> Iterator[Row]:
        """Yield every row."""
        return (row for run in self._runs for _, row in self._carefully(*run))

    def columns(self, places: Sequence[int]) -> Numbered:
        """Yield some columns of each run, in the fastest way that it allows."""
        layout = self._heading.separator, len(self._heading.roles.columns), places
        for first, text in self._runs:
            if not (columns := _as_digits(text, *layout) or as_fields(text, *layout)):
                rows = list(self._carefully(first, text))
                fields = [np.array([row.fields[place][:100] for _, row in rows], str) for place in places]
                yield [number for number, _ in rows], fields
                continue
            ends = np.frombuffer(text, np.uint8) == _NEWLINE
            if len(columns[0]) == np.count_nonzero(ends):
                yield range(first, first + len(columns[0])), columns
            else:
                yield first + np.flatnonzero(np.diff(np.flatnonzero(ends), prepend=-1) > 1), columns

    def _carefully(self, first: int, text: bytes) -> Iterator[tuple[int, Row]]:
        for number, raw in enumerate(text[:-1].split(b"\n"), first):
            line, where = decoded(raw), f"{self._context.name}, line {number}"
            if not (is_blank(line) or is_comment(line)):
                self._gap = 0
                yield number, Row(where, self._fields(line, where))
                continue
            if is_comment(line):
                self._context.note_here("comments, such as rows that start with #, are skipped.")
            self._gap += 1
            if self._gap > LONGEST_GAP:
                raise InputError(f"{where}: at most {LONGEST_GAP:,} lines in a row may be blank or comments.")

    def _fields(self, line: str, where: str) -> list[str]:
        width = len(self._heading.roles.columns)
        try:
            fields = split(line, self._heading.separator)
        except csv.Error as error:
            raise InputError(f"{where}: the quotes in {shown(line)} do not pair up.") from error
        if len(fields) < width or any(field.strip() for field in fields[width:]):
            grouped = self._heading.roles.has_counts and len(fields) > width
            raise InputError(
                f"{where}: a row must have {width} fields, and {shown(line)} has {len(fields)}. "
                + ("Put quotes round a count with thousands separators." if grouped else "Mend the row.")
            )
        return fields


def _as_digits(text: bytes, separator: str | None, width: int, places: Sequence[int]) -> list[Values] | None:
    """Read lines such as 0,1,1,0, in which each field and the byte after it make a 16-bit word."""
    zeros = (separator or " ").join("0" * width).encode() + b"\n"
    if text.find(b"\n") != len(zeros) - 1 or len(text) % len(zeros):
        return None
    digits = np.frombuffer(text, "<u2") ^ np.frombuffer(zeros * (len(text) // len(zeros)), "<u2")
    return [digits[place::width].astype(np.uint8) for place in places] if digits.max() <= 9 else None


def as_fields(text: bytes, separator: str | None, width: int, places: Sequence[int]) -> list[Values] | None:
    """Split all the lines at once, into columns of byte strings. Empty lines are passed over."""
    if b"#" in text and b"\n#" in b"\n" + text:
        return None
    parts, start = [], 0
    while start < len(text):
        piece = text[start : (start := text.find(b"\n", start + _CACHE_SIZED) + 1 or len(text))]
        if not (bounds := _bounds(piece, separator, width)):
            piece = re.sub(rb"\n\n+", b"\n", piece).lstrip(b"\n")
            bounds = _bounds(piece, separator, width) if piece else None
        if not (columns := bounds and _columns(piece + bytes(_LONGEST_FIELD), *bounds, places)):
            return None
        parts.append(columns)
    return [np.concatenate(column) for column in zip(*parts, strict=True)]


def _columns(text: bytes, starts: _Places, ends: _Places, places: Sequence[int]) -> list[Values] | None:
    data, columns, solid = np.frombuffer(text, np.uint8), [], np.zeros(len(starts), bool)
    for place in places:
        first = np.ascontiguousarray(starts[:, place])
        sizes = ends[:, place] - first
        if (size := 1 << max(int(sizes.max()) - 1, 0).bit_length()) > _LONGEST_FIELD:
            return None
        # From each start take equally many bytes, and blank those beyond the field's end.
        windows: Values = np.ndarray(len(text) - size, f"S{size}", text, strides=(1,))
        column = (windows.take(first) if size == 1 else windows[first]).view(np.uint8)
        if sizes.min() < size:
            column &= (np.tri(size + 1, size, -1, np.uint8) * np.uint8(255)).take(sizes, axis=0).ravel()
        columns.append(column.view(f"S{size}"))
        if not solid.all():
            solid |= _IS_ALNUM.take(data.take(first + sizes - 1))
    # A line with no letter or digit may be blank, or a ruling.
    return columns if solid.all() else None


def _bounds(text: bytes, separator: str | None, width: int) -> tuple[_Places, _Places] | None:
    """Return where each field starts and ends, with a row for each line."""
    data = np.frombuffer(text, np.uint8)
    is_newline = data == _NEWLINE
    is_cut = data == ord(separator) if separator else (data == ord(" ")) | (data == ord("\t"))
    if quotes := b'"' in text and np.count_nonzero(data == _QUOTE):
        is_cut &= ~np.logical_xor.accumulate(data == _QUOTE)
    is_cut |= is_newline
    starts: _Places
    ends: _Places
    if separator:
        ends = np.flatnonzero(is_cut)
        starts = np.empty_like(ends)
        starts[0] = 0
        np.add(ends[:-1], 1, out=starts[1:])
    else:
        starts, ends = np.flatnonzero(np.diff(is_cut, prepend=True)).reshape(-1, 2).T
    lines = np.count_nonzero(is_newline)
    if len(ends) % lines or len(ends) < width * lines:
        return None
    starts, ends = starts.reshape(lines, -1), ends.reshape(lines, -1)
    # Where each row ends at a newline, it is one line. Only blanks at a line's end call for a search.
    if not is_newline.take(ends[:, -1]).all():
        newlines = np.flatnonzero(is_newline)
        if (ends[:, -1] > newlines).any() or (starts[1:, 0] <= newlines[:-1]).any():
            return None
    if quotes:
        quoted = (data[starts] == _QUOTE) & (data[ends - 1] == _QUOTE) & (ends - starts > 1)
        if quotes != 2 * np.count_nonzero(quoted):
            return None
        starts, ends = starts + quoted, ends - quoted
    return None if (ends[:, width:] > starts[:, width:]).any() else (starts, ends)
