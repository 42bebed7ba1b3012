"""Workbooks: .xlsx through openpyxl, .xls through xlrd, and .ods through odfpy.

A sheet is read as the text that it would be saved as, so a line's number is its row's. A formula gives
the value that was stored with it, and nothing is calculated.
"""

import io
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import redirect_stdout, suppress
from functools import partial
from itertools import islice, repeat
from typing import IO, Any

from zerobell._errors import InputError
from zerobell._progress import silent
from zerobell.lab.importers.content import MOST_COLUMNS, SHORT, Context, Pieces, is_number, shown, tidy
from zerobell.lab.importers.formats._delimited import read_delimited
from zerobell.lab.importers.formats._library import library, parsing, quietly
from zerobell.lab.importers.formats._source import FREE_SIZE, Source

Cells = Iterable[Sequence[object]]
Sheets = Mapping[str, Callable[[], Cells]]

_LARGEST_ODS = 2**25
_MOST_ROWS = 2**20


def read_workbook(sheets: Sheets, context: Context) -> Pieces:
    """Read the chosen sheet, or the only one that is not empty."""
    name = _chosen(sheets, context)
    context.used.add("sheet")
    if len(sheets) > 1:
        context.note_here(f"the sheet {shown(name)} is read.")
    yield from read_delimited(_pieces(_lines(sheets[name]())), context)


def _chosen(sheets: Sheets, context: Context) -> str:
    wanted, names = context.options.sheet, list(sheets)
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
    trial = Context([context.name], context.options, silent, ordered=False)
    with suppress(InputError):
        return bool(list(read_delimited(_pieces(iter(lines)), trial)))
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


def excel_sheets(source: Source, file: IO[bytes], sizes: Mapping[str, int]) -> Sheets:
    """Open an .xlsx file, whose sheets are streamed."""
    source.hold(sum(sizes.values()), "a workbook")
    source.hold(
        sum(n for name, n in sizes.items() if "worksheets/" not in name and name.endswith(".xml")),
        "its texts",
        FREE_SIZE,
    )
    with quietly():
        book = library("openpyxl", "sheets", source).load_workbook(
            file, read_only=True, data_only=True, keep_links=False
        )

    def cells(sheet: Any) -> Cells:
        # The size that a sheet declares may be wrong, and would cut it short.
        sheet.reset_dimensions()
        rows = sheet.iter_rows(values_only=True)
        while True:
            with quietly():
                some = [row[:MOST_COLUMNS] for row in islice(rows, SHORT)]
            if not some:
                return
            yield from some

    return {sheet.title: partial(cells, sheet) for sheet in book.worksheets}


def read_old_excel(source: Source, context: Context) -> Pieces:
    """Read an .xls file."""
    content = source.read(FREE_SIZE + 1)
    source.hold(len(content), "an .xls workbook", FREE_SIZE)
    with parsing(source, "an Excel workbook"):
        xlrd = library("xlrd", "sheets", source)
        book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), ragged_rows=True)

        def cells(sheet: Any) -> Cells:
            # An error such as #N/A is stored as a small number.
            return (
                [("#N/A" if c.ctype == xlrd.XL_CELL_ERROR else c.value) for c in row]
                for row in sheet.get_rows()
            )

        yield from read_workbook({sheet.name: partial(cells, sheet) for sheet in book.sheets()}, context)


def open_document_sheets(source: Source, file: IO[bytes], sizes: Mapping[str, int]) -> Sheets:
    """Open an .ods file, which is held in memory."""
    source.hold(sum(sizes.values()), "an .ods workbook", _LARGEST_ODS)
    # Where odfpy cannot parse a part, it prints it and goes on with what it has.
    with redirect_stdout(io.StringIO()) as complaints:
        book = library("odf.opendocument", "sheets", source).load(file)
    if complaints.getvalue():
        raise ValueError("its XML does not parse")
    tables = _children(book.spreadsheet, "table")
    return {str(table.getAttribute("name")): partial(_ods_cells, table, source) for table in tables}


def _children(element: Any, *tags: str) -> Iterator[Any]:
    """Yield the elements of some kinds, whatever groups they stand in."""
    for child in element.childNodes:
        if getattr(child, "qname", ("", ""))[1] in tags:
            yield child
        else:
            yield from _children(child, *tags)


def _ods_cells(table: Any, source: Source) -> Cells:
    """Equal cells and equal rows in a run are stored once, with their number."""
    rows, gap = 0, 0
    for row in _children(table, "table-row"):
        cells: list[object] = []
        for cell in _children(row, "table-cell", "covered-table-cell"):
            given = {name: value for (_, name), value in cell.attributes.items()}
            text = " ".join(str(child) for child in cell.childNodes if child.qname[1] == "p")
            value = (
                float(given["value"])
                if "value" in given and not text.startswith("#")
                else given.get("boolean-value", text)
            )
            cells += [value] * min(int(given.get("number-columns-repeated", 1)), MOST_COLUMNS - len(cells))
        times = int(row.getAttribute("numberrowsrepeated") or 1)
        while cells and cells[-1] == "":
            cells.pop()
        if not cells:
            gap += times
            continue
        rows += gap + times
        if rows > _MOST_ROWS:
            raise InputError(f"{source.name} is too large: a sheet may have at most {_MOST_ROWS:,} rows.")
        source.unpack(times * len(cells))
        yield from repeat([], gap)
        yield from repeat(cells, times)
        gap = 0
