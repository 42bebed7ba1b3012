"""NumPy's .npy files, streamed."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from zerobell._errors import InputError
from zerobell.bell import CELLS
from zerobell.lab.reading._collector import Collector
from zerobell.lab.reading._heading import usual_layout
from zerobell.lab.reading._layout import USAGE, Layout
from zerobell.lab.reading._numbers import whole_counts
from zerobell.lab.reading._source import Source
from zerobell.lab.reading._table import read_table

_PIECE = 2**22
Columns = Iterator[tuple[int, int, NDArray[Any]]]
"""Stretches of columns: the column's place, the stretch's first row, and its values."""


def _header(source: Source) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    try:
        old = npy.read_magic(source) == (1, 0)
        shape, fortran, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(source)
    # NumPy evaluates the header as a Python literal, and lets the parser's own errors through.
    except Exception as error:
        raise InputError(f"{source.path} is not a valid .npy file: {error}") from error
    kinds = [dtype[name] for name in dtype.names or ()] or [dtype]
    if dtype.hasobject or (not dtype.names and dtype.kind not in "biuf") or any(k.shape for k in kinds):
        raise InputError(
            f"{source.path} must hold numbers, and holds {dtype}. Pickled objects are never loaded: "
            "save array.astype(int)."
        )
    if min(shape, default=0) <= 0 or not 0 < dtype.itemsize <= 2**16:
        raise InputError(f"{source.path} holds no table: its shape is {shape}.")
    return shape, fortran, dtype


def _values(source: Source, dtype: np.dtype[Any], size: int) -> NDArray[Any]:
    data = source.read(size * dtype.itemsize)
    if len(data) < size * dtype.itemsize:
        raise InputError(f"{source.path} is cut short: it has fewer rows than it declares. Copy it again.")
    return np.frombuffer(data, dtype)


def _columns(source: Source, dtype: np.dtype[Any], rows: int, width: int, by_column: bool) -> Columns:
    step = max(1, _PIECE // (dtype.itemsize * width))
    for column in range(width if by_column else 1):
        for first in range(0, rows, step):
            size = min(step, rows - first)
            if by_column:
                yield column, first, _values(source, dtype, size)
            elif dtype.names:
                block = _values(source, dtype, size)
                yield from ((place, first, block[name]) for place, name in enumerate(dtype.names))
            else:
                block = _values(source, dtype, size * width).reshape(size, width)
                yield from ((place, first, block[:, place]) for place in range(width))


def read_sixteen(where: str, values: Sequence[object], collector: Collector) -> None:
    """Add 16 counts in the order x, y, a, b."""
    fields = [(f"{where}, entry {place}", str(value)) for place, value in enumerate(values)]
    counts = whole_counts(fields, "comma", semicolons=False)
    collector.labels.expect_bits("xyab", where)
    for (x, y, a, b), count in zip(CELLS, counts, strict=True):
        collector.add_count(x, y, a, b, count)


def read_array(source: Source, collector: Collector) -> None:
    """Read a table of 16 counts, or rows with a column for each quantity."""
    path, stated = source.path, collector.options.columns
    shape, fortran, dtype = _header(source)
    if shape in ((16,), (4, 4), (2, 2, 2, 2)) and not dtype.names and not stated:
        table = _values(source, dtype, 16).reshape(shape, order="F" if fortran else "C")
        if shape == (4, 4) and table.max() <= 2:
            raise InputError(f"{path} is ambiguous: it may be 4 rounds or 16 counts. {USAGE}")
        collector.notes.append(f"{path.name}: the 16 counts are read in the order x, y, a, b.")
        collector.unnamed_columns = path
        read_sixteen(str(path), table.ravel().tolist(), collector)
    elif dtype.names and len(shape) == 1:
        layout = Layout.stated(stated) if stated else Layout.named(dtype.names)
        if fault := layout.fault:
            raise InputError(f"{path} {fault}: its fields are {', '.join(dtype.names)}. {USAGE}")
        width = len(dtype.names)
        _read_columns(
            path, layout, shape[0], width, _columns(source, dtype, shape[0], width, False), collector
        )
    elif len(shape) == 2 and not dtype.names and min(shape) <= 64:
        # np.array([x, y, a, b]) has one long row for each quantity.
        transposed = shape[1] > max(shape[0], len(stated or ()), 6)
        rows, width = shape[::-1] if transposed else shape
        columns = _columns(source, dtype, rows, width, fortran != transposed)
        large = [False] * width
        if math.prod(shape) <= 16 * 6:
            columns = iter(whole := list(columns))
            large = [bool(values.max() > 2) for _, _, values in whole]
        layout = Layout.stated(stated) if stated else usual_layout(path, rows, large, collector)
        _read_columns(path, layout, rows, width, columns, collector)
    else:
        raise InputError(f"{path} must hold 16 counts, or a row for each round. Its shape is {shape}.")
    if source.read(1):
        raise InputError(f"{path} goes on after its array. Save all the rounds as one array.")


def _read_columns(
    path: Path, layout: Layout, rows: int, width: int, columns: Columns, collector: Collector
) -> None:
    if len(layout.columns) != width:
        raise InputError(f"--columns names {len(layout.columns)} columns, and {path} has {width}.")
    if layout.has_counts:
        if rows > 1000:
            raise InputError(f"{path} has {rows} rows, too many for a count table. {USAGE}")
        fields: list[list[str]] = [[] for _ in range(width)]
        for place, _, values in columns:
            fields[place] += map(str, values.tolist())
        table = [(f"{path}, row {row}", line) for row, line in enumerate(zip(*fields, strict=True), 1)]
        read_table(path, layout, table, collector)
        return
    if "xy" in layout.columns or (None in layout.columns and rows <= 16 and not collector.options.columns):
        raise InputError(f"{path} is ambiguous: it needs columns x and y, and a name for any count. {USAGE}")
    setting = None if layout.has_settings else collector.setting_of(path)
    for place, first, values in columns:
        name = layout.columns[place]
        if name not in ("x", "y", "a", "b", "test"):
            continue
        marks, unread = np.zeros(len(values), np.uint8), np.ones(len(values), bool)
        while unread.any():
            row = int(unread.argmax())
            mark = collector.labels.mark(name, str(values[row]), f"{path}, row {first + row + 1}")
            alike = values == values[row]
            alike[row] = True
            marks |= alike * np.uint8(mark)
            unread &= ~alike
        collector.add_marks(name, marks)
        if setting is not None and name == "a":
            for party, mark in zip("xy", setting, strict=True):
                collector.add_marks(party, np.full(len(values), mark, np.uint8))
