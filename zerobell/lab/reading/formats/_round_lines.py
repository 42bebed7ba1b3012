"""A record's lines as marks, fast.

Two fast readers stand in for the careful one, but only on text made wholly of fields that it has already
accepted. So all three give the same marks, and a bad line is always named.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from zerobell.lab.reading.content import Marks, Rounds, RoundTable
from zerobell.lab.reading.formats._rows import Rows

_UNKNOWN = 255
_MOST_SPELLINGS = 64
_SIGNED = {"-1": "\xf1", "+1": "\xf2"}
"""One byte to stand for each label of two, so that all lines have one length."""

_Read = tuple[Marks, NDArray[np.float64] | None]
"""The marks of the rows that are kept, and the round numbers of all."""


class RoundLines:
    """Turns runs of lines into rounds. A filter's column is marked like any other: 1 where it is met."""

    def __init__(self, rows: Rows, table: RoundTable) -> None:
        self._rows, self._table = rows, table
        self._separator, self._width = rows.heading.separator, len(table.roles.columns)
        self._conditions = {f"where {index}": c for index, c in enumerate(table.filter.conditions)}
        self._places = {name: c.place for name, c in self._conditions.items()} | table.places
        self._counter = table.roles.counter if table.roles.counter not in self._places.values() else None
        self._known: dict[str, dict[str, int]] = {name: {} for name in self._places}

    def read(self, first: int, text: bytes) -> Rounds:
        """Read a run of lines in the fastest way that it allows."""
        return self._table.rounds(
            *(self._as_grid(text) or self._with_numpy(text) or self._carefully(first, text))
        )

    def _carefully(self, first: int, text: bytes) -> _Read:
        """Read line by line, and learn how each column spells its labels."""
        table, labels = self._table, self._table.context.labels
        marks, numbers = {name: bytearray() for name in table.places}, []
        for where, fields in self._rows.of(first, text):
            if self._counter is not None:
                try:
                    numbers.append(float(fields[self._counter]))
                except ValueError:
                    self._counter = None
            for name, condition in self._conditions.items():
                self._learn(name, fields[condition.place], condition.holds(fields[condition.place]))
            if not table.filter.keeps(fields):
                continue
            for name, place in table.places.items():
                if (mark := self._known[name].get(fields[place])) is None:
                    self._learn(name, fields[place], mark := labels.mark(name, fields[place], where))
                marks[name].append(mark)
        return {name: np.frombuffer(column, np.uint8) for name, column in marks.items()}, np.array(numbers)

    def _learn(self, name: str, field: str, mark: int) -> None:
        if len(self._known[name]) < _MOST_SPELLINGS:
            self._known[name][field] = int(mark)

    def _kept(self, marks: Marks, numbers: NDArray[np.float64] | None) -> _Read | None:
        """Apply the filter, unless a field that matters is not known."""
        met, seen = [marks.pop(name) for name in self._conditions], len(marks["a"])
        if met:
            if np.max(met) == _UNKNOWN:
                return None
            kept = np.flatnonzero(np.all(met, axis=0))
            marks = {name: column[kept] for name, column in marks.items()}
        if any(column.max(initial=0) == _UNKNOWN for column in marks.values()):
            return None
        self._table.filter.seen += seen
        self._table.filter.kept += len(marks["a"])
        return marks, numbers

    def _as_grid(self, text: bytes) -> _Read | None:
        """Read lines such as 0,1,1,0, in which each field and the byte after it make a 16-bit word."""
        if len(set(self._places.values())) != self._width or not text.isascii():
            return None
        for label, byte in _SIGNED.items():
            if any(label in known for known in self._known.values()):
                text = text.replace(label.encode(), byte.encode("latin-1"))
        if len(text) % (2 * self._width):
            return None
        words = np.frombuffer(text, "<u2").reshape(-1, self._width)
        marks = {}
        for name, place in self._places.items():
            lookup = np.full(2**16, _UNKNOWN, np.uint8)
            end = "\n" if place == self._width - 1 else self._separator or " "
            for field, mark in self._known[name].items():
                if field in _SIGNED or (len(field) == 1 and field.isascii() and field.isalnum()):
                    lookup[ord(_SIGNED.get(field, field)) + 256 * ord(end)] = mark
            marks[name] = lookup.take(words[:, place])
            # Even in a row that is not kept, an unknown word may be a line of another shape.
            if marks[name].max() == _UNKNOWN:
                return None
        return self._kept(marks, None)

    def _with_numpy(self, text: bytes) -> _Read | None:
        """Split the lines with NumPy's reader, and look their fields up."""
        if not all(self._known.values()) or b"\n#" in b"\n" + text or not text.strip():
            return None
        if (table := self._split(text)) is None:
            return None
        marks = {}
        for name, place in self._places.items():
            fields = np.ascontiguousarray(table[f"f{place}"])
            spellings = np.array([field.encode() for field in self._known[name]], fields.dtype)
            if fields.itemsize == 8:
                fields, spellings = fields.view(np.uint64), spellings.view(np.uint64)
            found = np.zeros(len(fields), np.uint8)
            for spelling, mark in zip(spellings, self._known[name].values(), strict=True):
                found += (fields == spelling) * np.uint8(mark + 1)
            marks[name] = found - np.uint8(1)
        return self._kept(marks, None if self._counter is None else table[f"f{self._counter}"])

    def _split(self, text: bytes) -> NDArray[Any] | None:
        if self._separator is None and not text.isascii():
            return None
        lines = text.decode("latin-1").split("\n")
        # A field is cut to its column's size, so that must exceed every known spelling.
        size = {
            name: max(len(field.encode()) for field in known) // 8 * 8 + 8
            for name, known in self._known.items()
        }
        types: dict[int | None, str] = {
            self._places[name]: f"S{size[name]}" for name in sorted(size, key=size.__getitem__)
        }
        types[self._counter] = "f8"
        trailing = int(self._separator is not None and lines[0].endswith(self._separator))
        spare = max(0, lines[0].count(self._separator or "") + 1 - self._width) if trailing else 0
        layout = [(f"f{place}", types.get(place, "S1")) for place in range(self._width + spare)]
        try:
            table = np.loadtxt(
                lines, layout, comments=None, delimiter=self._separator, quotechar='"', ndmin=1
            )
        except ValueError:
            return None
        joined_lines = b'"' in text and len(table) != len(lines) - lines.count("")
        return (
            None
            if joined_lines or any((table[name] != b"").any() for name, _ in layout[self._width :])
            else table
        )
