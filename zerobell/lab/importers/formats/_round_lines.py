"""A record's lines as marks, fast.

Two fast readers stand in for the careful one, but only on text made wholly of fields that it has already
accepted. So all three give the same marks, and a bad line is always named.
"""

import numpy as np
from numpy.typing import NDArray

from zerobell.lab.importers.content import Marked, Marks, RoundTable
from zerobell.lab.importers.formats._fields import UNKNOWN, Fields
from zerobell.lab.importers.formats._rows import Rows

_MOST_SPELLINGS = _LONGEST_SPELLING = 64
_CACHE_SIZED = 2**17

_Read = tuple[Marks, NDArray[np.float64]]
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

    def read(self, first: int, text: bytes) -> Marked:
        """Read a run of lines in the fastest way that it allows."""
        return self._table.rounds(
            *(self._as_grid(text) or self._as_fields(text) or self._carefully(first, text))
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
        if len(self._known[name]) < _MOST_SPELLINGS and len(field) <= _LONGEST_SPELLING:
            self._known[name][field] = int(mark)

    def _kept(self, marks: Marks, numbers: NDArray[np.float64]) -> _Read | None:
        """Apply the filter, unless a field that matters is not known."""
        met, seen = [marks.pop(name) for name in self._conditions], len(marks["a"])
        if met:
            if np.max(met) == UNKNOWN:
                return None
            kept = np.flatnonzero(np.all(met, axis=0))
            marks = {name: column[kept] for name, column in marks.items()}
        if any(column.max(initial=0) == UNKNOWN for column in marks.values()):
            return None
        self._table.filter.seen += seen
        self._table.filter.kept += len(marks["a"])
        return marks, numbers

    def _as_grid(self, text: bytes) -> _Read | None:
        """Read lines such as 0,1,1,0, in which each field and the byte after it make a 16-bit word."""
        is_grid = text.find(b"\n") == 2 * self._width - 1 and len(text) % (2 * self._width) == 0
        if not is_grid or len(set(self._places.values())) != self._width:
            return None
        words = np.frombuffer(text, "<u2").reshape(-1, self._width)
        marks = {}
        for name, place in self._places.items():
            column, marks[name] = words[:, place].copy(), np.full(len(words), UNKNOWN, np.uint8)
            end = "\n" if place == self._width - 1 else self._separator or " "
            for field, mark in self._known[name].items():
                if len(field) == 1 and field.isascii() and field.isalnum():
                    found = column == ord(field) + 256 * ord(end)
                    marks[name] -= found.view(np.uint8) * np.uint8(UNKNOWN - mark)
            # Even in a row that is not kept, an unknown word may be a line of another shape.
            if marks[name].max() == UNKNOWN:
                return None
        return self._kept(marks, np.zeros(0))

    def _as_fields(self, text: bytes) -> _Read | None:
        """Split all the lines at once, and look their fields up."""
        if not all(self._known.values()) or (b"#" in text and b"\n#" in b"\n" + text):
            return None
        marks: dict[str, list[NDArray[np.uint8]]] = {name: [] for name in self._places}
        numbers, start = [np.zeros(0)], 0
        while start < len(text):
            end = text.find(b"\n", start + _CACHE_SIZED) + 1 or len(text)
            if (fields := Fields.of(text[start:end], self._separator, self._width)) is None:
                return None
            for name, place in self._places.items():
                marks[name].append(fields.marks(place, self._known[name]))
            try:
                numbers += [] if self._counter is None else [fields.numbers(self._counter)]
            except ValueError:
                return None
            start = end
        return self._kept(
            {name: np.concatenate(parts) for name, parts in marks.items()}, np.concatenate(numbers)
        )
