"""All the fields of many lines at once, as places in their bytes."""

import re
from collections.abc import Mapping
from typing import Self

import numpy as np
from numpy.typing import NDArray

UNKNOWN = 255
"""The mark of a field whose spelling is not known."""

_Places = NDArray[np.intp]
_NEWLINE, _QUOTE = ord("\n"), ord('"')
_POWERS = np.array([float(10**k) for k in range(14, -1, -1)])
"""The places' values in the longest whole numbers that are sure to fit a float."""


class Fields:
    """Lines that have equally many fields, each from its start up to its end."""

    def __init__(self, text: bytes, starts: _Places, ends: _Places) -> None:
        self._text, self._starts, self._ends = text, starts, ends
        self._bytes = np.frombuffer(text, np.uint8)

    @classmethod
    def of(cls, text: bytes, separator: str | None, width: int) -> Self | None:
        """Split whole lines, unless one has other than `width` fields or unusual quotes."""
        bounds = _bounds(text, separator, width)
        if bounds is None:
            text = re.sub(rb"\n\n+", b"\n", text).lstrip(b"\n")
            bounds = _bounds(text, separator, width) if text else None
        return bounds and cls(text, *bounds)

    def _column(self, place: int) -> tuple[_Places, NDArray[np.uint16]]:
        starts = np.ascontiguousarray(self._starts[:, place])
        return starts, (self._ends[:, place] - starts).astype(np.uint16)

    def _letters(self, starts: _Places, offset: int) -> NDArray[np.uint8]:
        """Return the byte at an offset into each field. Beyond a field's end, it means nothing."""
        return self._bytes[min(offset, len(self._text) - 1) :].take(starts, mode="clip")

    def marks(self, place: int, spellings: Mapping[str, int]) -> NDArray[np.uint8]:
        """Return the mark of each field of a column."""
        starts, sizes = self._column(place)
        known = {spelling.encode(): mark for spelling, mark in spellings.items()}
        letters = [self._letters(starts, offset) for offset in range(max(map(len, known)))]
        found = np.zeros(len(starts), np.uint8)
        for spelling, mark in known.items():
            alike = sizes == len(spelling)
            for column, letter in zip(letters, spelling, strict=False):
                alike &= column == letter
            found += alike.view(np.uint8) * np.uint8(mark + 1)
        return found - np.uint8(1)

    def numbers(self, place: int) -> NDArray[np.float64]:
        """Return a column as numbers, or raise `ValueError`."""
        starts, sizes = self._column(place)
        shortest, longest = int(sizes.min()), int(sizes.max())
        if shortest > 0 and longest <= len(_POWERS):
            digits = np.array([self._letters(starts, i) for i in range(longest)]) - np.uint8(ord("0"))
            if ragged := shortest < longest:
                digits *= sizes > np.arange(longest, dtype=sizes.dtype)[:, None]
            if digits.max() <= 9:
                # Each number has been filled up with zeros to the length of the longest.
                filled = np.asarray(_POWERS[-longest:] @ digits.astype(float))
                return filled / _POWERS[::-1].take(longest - sizes) if ragged else filled
        return np.array([float(self._text[i:j]) for i, j in zip(starts, self._ends[:, place], strict=True)])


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
