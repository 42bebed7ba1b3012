"""Workbooks: .xlsx through openpyxl, .xls through xlrd, and .ods through odfpy. Nothing is calculated."""

import io
import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import redirect_stdout
from functools import partial
from itertools import islice, repeat
from typing import Any

from zerobell._errors import InputError
from zerobell.lab.importers.content import MOST_COLUMNS, SHORT, UNCALCULATED
from zerobell.lab.importers.formats._source import FREE_SIZE, Contents, Source
from zerobell.lab.importers.text import Cells, Workbook

_EXTRA = "'zerobell[sheets]'"
_LARGEST_ODS = 2**25
_MOST_ROWS = 2**20


def read_xlsx(source: Source) -> Contents:
    """Return the sheets, which are streamed."""
    sizes = {member.filename: member.file_size for member in source.archive.infolist()}
    source.hold(sum(sizes.values()), "a workbook")
    texts = sum(size for name, size in sizes.items() if "worksheets/" not in name and name.endswith(".xml"))
    source.hold(texts, "its texts", FREE_SIZE)
    openpyxl = source.library("openpyxl", _EXTRA)
    load = partial(openpyxl.load_workbook, source.file, read_only=True, keep_links=False)
    # A library that writes formulas stores 0 or nothing as their value, and asks for them to be calculated.
    stale = re.search(rb'fullCalcOnLoad="(1|true)"', source.archive.read("xl/workbook.xml"))
    with warnings.catch_warnings(action="ignore"):
        book, formulas = load(data_only=True), stale and load()

    def cells(sheet: Any) -> Cells:
        xml = source.archive.read(sheet._worksheet_path)  # noqa: SLF001
        spans = re.findall(rb'mergeCell ref="([A-Z]+[0-9]+:[A-Z]+[0-9]+)"', xml)
        corners = [openpyxl.utils.range_boundaries(span.decode()) for span in spans]
        heights = {(top - 1, left - 1): bottom - top + 1 for left, top, _, bottom in corners}
        rows = _xlsx_rows(sheet, values_only=True)
        if formulas and re.search(rb"[<:]f[ >]", xml):
            rows = map(_calculated, rows, _xlsx_rows(formulas[sheet.title], values_only=False))
        return _unmerged(rows, heights)

    return Contents(Workbook({sheet.title: partial(cells, sheet) for sheet in book.worksheets}))


def _xlsx_rows(sheet: Any, *, values_only: bool) -> Iterator[Any]:
    # The size that a sheet declares may be wrong, and would cut it short.
    sheet.reset_dimensions()
    rows = sheet.iter_rows(values_only=values_only)
    while True:
        with warnings.catch_warnings(action="ignore"):
            if not (some := [row[:MOST_COLUMNS] for row in islice(rows, SHORT)]):
                return
        yield from some


def _calculated(values: Any, cells: Any) -> list[object]:
    return [
        f"{cell.coordinate}, {UNCALCULATED}" if cell.data_type == "f" and not value else value
        for value, cell in zip(values, cells, strict=True)
    ]


def _unmerged(rows: Cells, heights: Mapping[tuple[int, int], int]) -> Cells:
    """Repeat a label down the rows that its merged cell spans, at the left edge. No count is repeated."""
    above: dict[int, tuple[object, int]] = {}
    for number, row in enumerate(map(list, rows)):
        for place, value in enumerate(row):
            if (number, place) in heights:
                above[place] = value, number + heights[number, place]
            elif place in above and number < above[place][1]:
                row[place] = above[place][0]
            elif value not in (None, ""):
                break
        yield row


def read_xls(source: Source) -> Contents:
    """Return the sheets, which are held in memory."""
    content, xlrd = source.read(FREE_SIZE + 1), source.library("xlrd", _EXTRA)
    source.hold(len(content), "an .xls workbook", FREE_SIZE)
    book = xlrd.open_workbook(
        file_contents=content, logfile=io.StringIO(), ragged_rows=True, formatting_info=True
    )

    def cells(sheet: Any) -> Cells:
        # An error such as #N/A is stored as a small number.
        rows = (
            ["#N/A" if c.ctype == xlrd.XL_CELL_ERROR else c.value for c in row] for row in sheet.get_rows()
        )
        return _unmerged(rows, {(top, left): end - top for top, end, left, _ in sheet.merged_cells})

    return Contents(Workbook({sheet.name: partial(cells, sheet) for sheet in book.sheets()}))


def read_ods(source: Source) -> Contents:
    """Return the sheets, which are held in memory."""
    source.hold(
        sum(member.file_size for member in source.archive.infolist()), "an .ods workbook", _LARGEST_ODS
    )
    # Where odfpy cannot parse a part, it prints it and goes on with what it has.
    with redirect_stdout(io.StringIO()) as complaints:
        book = source.library("odf.opendocument", _EXTRA).load(source.file)
    if complaints.getvalue():
        raise ValueError("its XML does not parse")

    def cells(table: Any) -> Cells:
        heights: dict[tuple[int, int], int] = {}
        return _unmerged(_ods_rows(table, heights, source), heights)

    tables = _children(book.spreadsheet, "table")
    return Contents(Workbook({str(table.getAttribute("name")): partial(cells, table) for table in tables}))


def _children(element: Any, *tags: str) -> Iterator[Any]:
    """Yield the elements of some kinds, whatever groups they stand in. A cell's comment is none."""
    for child in element.childNodes:
        if (tag := getattr(child, "qname", ("", ""))[1]) in tags:
            yield child
        elif tag != "annotation":
            yield from _children(child, *tags)


def _ods_rows(table: Any, heights: dict[tuple[int, int], int], source: Source) -> Cells:
    """A run of equal cells or rows is stored once, with its length. Merged cells go to `heights`."""
    rows, gap = 0, 0
    for row in _children(table, "table-row"):
        cells: list[object] = []
        for cell in _children(row, "table-cell", "covered-table-cell"):
            given = {name: value for (_, name), value in cell.attributes.items()}
            text = " ".join(map(str, _children(cell, "p"))).strip()
            is_number = "value" in given and not text.startswith("#")
            if "number-rows-spanned" in given:
                heights[rows + gap, len(cells)] = int(given["number-rows-spanned"])
            times = min(int(given.get("number-columns-repeated", 1)), MOST_COLUMNS - len(cells))
            cells += [float(given["value"]) if is_number else given.get("boolean-value", text)] * times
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
