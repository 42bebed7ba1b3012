"""Delimited text: CSV, TSV, Markdown and columns parted by spaces."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain

from zerobell.lab.importers.content import (
    Context,
    Counts,
    Pieces,
    RoundTable,
    Row,
    read_angles,
    read_grid_in,
    read_table,
)
from zerobell.lab.importers.formats._heading import (
    LONGEST_HEADING,
    SEPARATORS,
    fields_of,
    find_heading,
    headers_in,
    is_blank,
    is_comment,
)
from zerobell.lab.importers.formats._markdown import is_markdown, without_markdown
from zerobell.lab.importers.formats._round_lines import RoundLines
from zerobell.lab.importers.formats._rows import Rows
from zerobell.lab.importers.formats._source import decoded, whole_lines


def read_delimited(pieces: Iterator[bytes], context: Context) -> Pieces:
    """Read a count table or a record, from text in pieces of any length."""
    runs = whole_lines(context.name, pieces)
    head = b""
    while head.count(b"\n") < LONGEST_HEADING and (run := next(runs, None)):
        head += run[1]
    if is_markdown(head):
        head = without_markdown(head, opening=True)
        runs = ((first, without_markdown(text)) for first, text in runs)
    lines = [decoded(line) for line in head.split(b"\n", LONGEST_HEADING)[:LONGEST_HEADING]]
    if head.count(b"\n") < LONGEST_HEADING and (counts := _without_header(lines, context)):
        yield counts
        return
    heading = find_heading(lines, context)
    start, context.semicolons = heading.first_line, heading.separator == ";"
    context.simulated |= any(
        line.startswith("#") and "simulated" in line.lower() for line in lines[: start - 1]
    )
    body = chain([(start, head.split(b"\n", start - 1)[-1] or b"\n")], runs)
    rows = Rows(context.name, heading)
    if heading.roles.has_counts:
        yield read_table(heading.roles, (row for run in body for row in rows.of(*run)), context)
    else:
        table = RoundTable(heading.roles, context)
        reader = RoundLines(rows, table)
        yield from (reader.read(*run) for run in body)
        table.finish()
    if rows.comments:
        context.note_here(f"comments, such as rows that start with #, are skipped ({rows.comments} of them).")


def _without_header(lines: Sequence[str], context: Context) -> Counts | None:
    """Read a short text that is known by its numbers, if it is one: a table by angle, or a bare grid."""
    # NumPy's savetxt writes the header as a comment.
    kept = [
        (f"{context.name}, line {place}", line.lstrip("# "))
        for place, line in enumerate(lines, 1)
        if not is_blank(line) and not (is_comment(line) and re.match(r"[#\s]*[-+0-9]", line))
    ]
    may_be_grid = not context.options.columns and not headers_in(lines)
    for separator in SEPARATORS:
        context.semicolons = separator == ";"
        rows = [Row(where, fields_of(line, separator)) for where, line in kept]
        if counts := read_angles(rows, context) or (read_grid_in(rows, context) if may_be_grid else None):
            return counts
    return None
