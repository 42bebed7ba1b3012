"""Delimited text: CSV, TSV, Markdown and columns parted by spaces."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain, product
from typing import NamedTuple

from zerobell.lab.importers import content
from zerobell.lab.importers.content import Context, Counts, Pieces, Row, decoded
from zerobell.lab.importers.text import _heading
from zerobell.lab.importers.text._heading import LONGEST_HEADING, is_blank, is_comment
from zerobell.lab.importers.text._lines import Lines, whole_lines
from zerobell.lab.importers.text._markdown import is_markdown, without_markdown

_ASSUMED, _NOTE = "# assumed: ", "# note: "
_OF_BARE_NUMBERS = (content.read_labelled, content.read_grid_in)


class Text(NamedTuple):
    """Text that may hold a table, in pieces of any length."""

    pieces: Iterator[bytes]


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
    stated = [line.removeprefix(_ASSUMED).strip() for line in lines if line.startswith(_ASSUMED)]
    context.find(assumed=tuple(stated))
    # What `convert` says of a file may name columns, but is no header.
    shown_lines = ["" if line.startswith((_ASSUMED, _NOTE)) else line for line in lines]
    if head.count(b"\n") < LONGEST_HEADING and (counts := _without_header(shown_lines, context)):
        yield counts
        return
    heading = _heading.find_heading(shown_lines, context)
    start, context.semicolons = heading.first_line, heading.separator == ";"
    context.find(
        simulated=any(line.startswith("#") and "simulated" in line.lower() for line in lines[: start - 1])
    )
    body = Lines(chain([(start, head.split(b"\n", start - 1)[-1] or b"\n")], runs), heading, context)
    if heading.roles.has_counts:
        yield content.read_table(heading.roles, body.rows(), context)
    else:
        yield from content.read_rounds(heading.roles, body.columns, "line", context)


def _without_header(lines: Sequence[str], context: Context) -> Counts | None:
    """Read a short text that is known by its numbers, if it is one: by angle, by label, or a bare grid."""
    # NumPy's savetxt writes the header as a comment.
    kept = [
        (f"{context.name}, line {place}", line.lstrip("# "))
        for place, line in enumerate(lines, 1)
        if not is_blank(line) and not (is_comment(line) and re.match(r"[#\s]*[-+0-9]", line))
    ]
    bare = not context.options.columns and not _heading.headers_in(lines)
    for read, separator in product((content.read_angles, *bare * _OF_BARE_NUMBERS), _heading.SEPARATORS):
        context.semicolons = separator == ";"
        if counts := read([Row(where, _heading.fields_of(line, separator)) for where, line in kept], context):
            return counts
    return None
