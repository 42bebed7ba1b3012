"""A sheet is read as the text that it would be saved as, so a line's number is its row's."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from zerobell._errors import InputError
from zerobell.lab.importers.content import MOST_COLUMNS, SHORT, Context, Pieces, is_number, shown, tidy
from zerobell.lab.importers.text._delimited import read_delimited

Cells = Iterable[Sequence[object]]
Sheets = Mapping[str, Callable[[], Cells]]


class Workbook(NamedTuple):
    """Sheets by their names."""

    sheets: Sheets


def read_workbook(book: Workbook, context: Context) -> Pieces:
    """Read the chosen sheet, or the only one that is not empty."""
    name = _chosen(sheets := book.sheets, context)
    if len(sheets) > 1:
        context.note_here(f"the sheet {shown(name)} is read.")
    yield from read_delimited(_pieces(_lines(sheets[name]())), context)


def _chosen(sheets: Sheets, context: Context) -> str:
    wanted, names = context.option("sheet"), list(sheets)
    listing = ", ".join(map(shown, names[:20]))
    if wanted is not None:
        found = [name for name in names if tidy(name) == tidy(str(wanted))]
        found += [name for place, name in enumerate(names, 1) if str(place) == str(wanted)]
        if not found:
            raise InputError(f"`sheet` is {shown(wanted)}, and {context.name} has the sheets {listing}.")
        return found[0]
    openings = {name: list(islice(_lines(sheets[name]()), SHORT - 1)) for name in names}
    filled = [name for name, lines in openings.items() if "".join(lines).strip()]
    if not filled:
        raise InputError(f"{context.name} has no data in the first {SHORT} rows of any sheet.")
    # A sheet of remarks has few numbers.
    tables = [name for name in filled if sum(map(is_number, "\t".join(openings[name]).split("\t"))) >= 16]
    if len(tables or filled) == 1:
        return (tables or filled)[0]
    example = next((name for name in tables if _reads(openings[name], context)), (tables or filled)[0])
    raise InputError(
        f"{context.name} has several sheets: {listing}. Choose one by its name or its number, as in "
        f"`sheet={names.index(example) + 1}`."
    )


def _reads(lines: Sequence[str], context: Context) -> bool:
    with suppress(InputError):
        return bool(list(read_delimited(_pieces(iter(lines)), Context(context.name, context.options))))
    return False


def _lines(cells: Cells) -> Iterator[str]:
    return ("\t".join(map(_text, row[:MOST_COLUMNS])).rstrip("\t") for row in cells)


def _text(cell: object) -> str:
    if isinstance(cell, float):
        # With a fourth decimal, no one can take the point for a thousands mark.
        return str(int(cell)) if cell.is_integer() else re.sub(r"(\.\d{3})$", r"\g<1>0", repr(cell))
    return "" if cell is None else re.sub(r'[\t\r\n"\0]', " ", str(cell)[:200]).strip()


def _pieces(lines: Iterator[str]) -> Iterator[bytes]:
    """Pad the rows, which a sheet cuts after their last value, to the width of the widest so far."""
    tabs = 0
    while rows := list(islice(lines, 4096)):
        tabs = max(tabs, *(row.count("\t") for row in rows))
        yield "".join(row + "\t" * (tabs - row.count("\t")) + "\n" for row in rows).encode(errors="replace")
