"""Delimited text: CSV, TSV and columns parted by spaces.

One careful reader, `Rows`, decides what every line means and names the bad ones. For records, two fast
readers stand in for it, but only on text made wholly of fields that it has already accepted.
"""

import csv
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import numpy as np

from zerobell._errors import InputError
from zerobell.lab.reading._collector import Collector
from zerobell.lab.reading._heading import LONGEST_HEADING, Heading, find_heading, is_blank, is_comment, split
from zerobell.lab.reading._numbers import shown
from zerobell.lab.reading._record import Bytes
from zerobell.lab.reading._source import decoded, whole_lines
from zerobell.lab.reading._table import check_not_a_table, read_table, setting_marks

LONGEST_GAP = 100_000
"""The most blank lines and comments in a row."""

_UNKNOWN = 255
_MOST_SPELLINGS = 64


class Rows:
    """Splits lines into rows of the header's width."""

    def __init__(self, path: Path, heading: Heading) -> None:
        self.path, self.heading = path, heading
        self.comments = 0
        self._gap = 0

    def of(self, first: int, text: bytes) -> Iterator[tuple[str, list[str]]]:
        """Yield the place and fields of each row in a run of lines."""
        for number, raw in enumerate(text[:-1].split(b"\n"), first):
            line, where = decoded(raw), f"{self.path}, line {number}"
            if not (is_blank(line) or is_comment(line)):
                self._gap = 0
                yield where, self._fields(line, where)
                continue
            self.comments += is_comment(line)
            self._gap += 1
            if self._gap > LONGEST_GAP:
                raise InputError(f"{where}: at most {LONGEST_GAP:,} lines in a row may be blank or comments.")

    def _fields(self, line: str, where: str) -> list[str]:
        columns = self.heading.layout.columns
        try:
            fields = split(line, self.heading.separator)
        except csv.Error as error:
            raise InputError(f"{where}: the quotes in {shown(line)} do not pair up.") from error
        if len(fields) < len(columns) or any(field.strip() for field in fields[len(columns) :]):
            grouped = self.heading.layout.has_counts and len(fields) > len(columns)
            raise InputError(
                f"{where}: a row must have {len(columns)} fields, and {shown(line)} has {len(fields)}. "
                + ("Put quotes round a count with thousands separators." if grouped else "Mend the row.")
            )
        return fields


class RoundReader:
    """Turns runs of lines into one mark a round for each column. A column xy has the mark 2x + y."""

    def __init__(self, rows: Rows, collector: Collector) -> None:
        self._rows, self._collector = rows, collector
        self._separator = rows.heading.separator
        self._width = len(rows.heading.layout.columns)
        positions = rows.heading.layout.positions
        self._places = {name: place for name, place in positions.items() if name.isalpha()}
        self._known: dict[str, dict[str, int]] = {name: {} for name in self._places}

    def read(self, first: int, text: bytes) -> dict[str, Bytes]:
        """Read a run of lines in the fastest way that it allows."""
        return self.as_grid(text) or self.with_numpy(text) or self.carefully(first, text)

    def carefully(self, first: int, text: bytes) -> dict[str, Bytes]:
        """Read line by line, and learn how each column spells its labels."""
        marks = {name: bytearray() for name in self._places}
        for where, fields in self._rows.of(first, text):
            for name, place in self._places.items():
                known, field = self._known[name], fields[place]
                mark = known.get(field)
                if mark is None:
                    mark = self._mark(name, field, where)
                    if len(known) < _MOST_SPELLINGS:
                        known[field] = mark
                marks[name].append(mark)
        return {name: np.frombuffer(column, np.uint8) for name, column in marks.items()}

    def _mark(self, name: str, field: str, where: str) -> int:
        if name != "xy":
            return self._collector.labels.mark(name, field, where)
        x, y = setting_marks(field, where, self._collector)
        return 2 * x + y

    def as_grid(self, text: bytes) -> dict[str, Bytes] | None:
        """Read lines such as 0,1,1,0, in which each field and the byte after it make a 16-bit word."""
        if len(self._places) != self._width or len(text) % (2 * self._width):
            return None
        words = np.frombuffer(text, "<u2").reshape(-1, self._width)
        marks = {}
        for name, place in self._places.items():
            lookup = np.full(2**16, _UNKNOWN, np.uint8)
            end = "\n" if place == self._width - 1 else self._separator or " "
            for field, mark in self._known[name].items():
                if len(field) == 1 and field.isascii() and field.isalnum():
                    lookup[ord(field) + 256 * ord(end)] = mark
            marks[name] = lookup.take(words[:, place])
            if marks[name].max() == _UNKNOWN:
                return None
        return marks

    def with_numpy(self, text: bytes) -> dict[str, Bytes] | None:
        """Split the lines with NumPy's reader, and look their fields up."""
        known = {name: {f.encode(): mark for f, mark in self._known[name].items()} for name in self._places}
        if not all(known.values()) or b"\n#" in b"\n" + text or not text.strip():
            return None
        if self._separator is None and not text.isascii():
            return None
        lines = text.decode("latin-1").split("\n")
        # A field is cut to its column's size, so that must exceed every known spelling.
        sizes = {self._places[name]: max(map(len, known[name])) // 8 * 8 + 8 for name in known}
        trailing = int(self._separator is not None and lines[0].endswith(self._separator))
        spare = max(0, lines[0].count(self._separator or "") + 1 - self._width) if trailing else 0
        layout = [(f"f{place}", f"S{sizes.get(place, 1)}") for place in range(self._width + spare)]
        try:
            table = np.loadtxt(
                lines, layout, comments=None, delimiter=self._separator, quotechar='"', ndmin=1
            )
        except ValueError:
            return None
        joined_lines = b'"' in text and len(table) != len(lines) - lines.count("")
        if joined_lines or any((table[name] != b"").any() for name, _ in layout[self._width :]):
            return None
        marks = {}
        for name, place in self._places.items():
            fields = np.ascontiguousarray(table[f"f{place}"])
            spellings = np.array(list(known[name]), fields.dtype)
            if fields.itemsize == 8:
                fields, spellings = fields.view(np.uint64), spellings.view(np.uint64)
            found = np.zeros(len(fields), np.uint8)
            for spelling, mark in zip(spellings, known[name].values(), strict=True):
                found += (fields == spelling) * np.uint8(mark + 1)
            if not found.all():
                return None
            marks[name] = found - np.uint8(1)
        return marks


def read_text(path: Path, pieces: Iterator[bytes], collector: Collector) -> None:
    """Read a count table or a record."""
    runs = whole_lines(path, pieces)
    head = b""
    while head.count(b"\n") < LONGEST_HEADING and (run := next(runs, None)):
        head += run[1]
    lines = head.split(b"\n", LONGEST_HEADING)[:LONGEST_HEADING]
    heading = find_heading(path, [decoded(line) for line in lines], collector)
    start = heading.first_line
    if any(line.startswith(b"#") and b"simulated" in line.lower() for line in lines[: start - 1]):
        collector.simulated = True
    body = chain([(start, head.split(b"\n", start - 1)[-1] or b"\n")], runs)
    rows = Rows(path, heading)
    if heading.layout.has_counts:
        table = (row for run in body for row in rows.of(*run))
        read_table(path, heading.layout, table, collector, semicolons=heading.separator == ";")
    else:
        _read_rounds(rows, body, collector)
    if rows.comments:
        collector.notes.append(f"{path.name}: rows that start with # are skipped ({rows.comments} of them).")


def _read_rounds(rows: Rows, runs: Iterator[tuple[int, bytes]], collector: Collector) -> None:
    path, heading = rows.path, rows.heading
    setting = None if heading.layout.has_settings else collector.setting_of(path)
    reader, before = RoundReader(rows, collector), collector.rounds
    opening: list[tuple[int, ...]] = []
    for run in runs:
        marks = reader.read(*run)
        opening += zip(*(column[: 17 - len(opening)].tolist() for column in marks.values()), strict=True)
        if setting is not None:
            marks["xy"] = np.full(len(marks["a"]), 2 * setting[0] + setting[1], np.uint8)
        if (pair := marks.pop("xy", None)) is not None:
            marks |= {"x": pair // np.uint8(2), "y": pair % np.uint8(2)}
        for name, column in marks.items():
            collector.add_marks(name, column)
    rounds = collector.rounds - before
    if not rounds:
        raise InputError(f"{path} has a header but no rows below it.")
    if len(set(opening)) == rounds:
        check_not_a_table(path, rounds, heading.skipped, collector)
