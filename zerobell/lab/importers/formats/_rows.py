"""Lines of text as rows of a table. This careful reader decides what a line means, and names a bad one."""

import csv
from collections.abc import Iterator

from zerobell._errors import InputError
from zerobell.lab.importers.content import Row, shown
from zerobell.lab.importers.formats._heading import Heading, is_blank, is_comment, split
from zerobell.lab.importers.formats._source import decoded

LONGEST_GAP = 100_000
"""The most blank lines and comments in a row."""


class Rows:
    """Splits lines into rows of the header's width."""

    def __init__(self, name: str, heading: Heading) -> None:
        self.name, self.heading = name, heading
        self.comments = 0
        self._gap = 0

    def of(self, first: int, text: bytes) -> Iterator[Row]:
        """Yield each row in a run of lines."""
        for number, raw in enumerate(text[:-1].split(b"\n"), first):
            line, where = decoded(raw), f"{self.name}, line {number}"
            if not (is_blank(line) or is_comment(line)):
                self._gap = 0
                yield Row(where, self._fields(line, where))
                continue
            self.comments += is_comment(line)
            self._gap += 1
            if self._gap > LONGEST_GAP:
                raise InputError(f"{where}: at most {LONGEST_GAP:,} lines in a row may be blank or comments.")

    def _fields(self, line: str, where: str) -> list[str]:
        columns = self.heading.roles.columns
        try:
            fields = split(line, self.heading.separator)
        except csv.Error as error:
            raise InputError(f"{where}: the quotes in {shown(line)} do not pair up.") from error
        if len(fields) < len(columns) or any(field.strip() for field in fields[len(columns) :]):
            grouped = self.heading.roles.has_counts and len(fields) > len(columns)
            raise InputError(
                f"{where}: a row must have {len(columns)} fields, and {shown(line)} has {len(fields)}. "
                + ("Put quotes round a count with thousands separators." if grouped else "Mend the row.")
            )
        return fields
