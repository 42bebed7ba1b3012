"""Counts or rounds in arrays and typed columns, a bounded number of rows at a time."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain, count

import numpy as np

from zerobell._errors import InputError
from zerobell.lab.importers.content._angles import read_angles
from zerobell.lab.importers.content._arrays import Array, Batches, Table, Values
from zerobell.lab.importers.content._context import Context, Pieces, Row
from zerobell.lab.importers.content._grids import read_grid, read_labelled
from zerobell.lab.importers.content._labels import OTHER_LAYOUTS
from zerobell.lab.importers.content._numbers import shown
from zerobell.lab.importers.content._roles import USAGE, Roles, usual_columns
from zerobell.lab.importers.content._rounds import Numbered, read_rounds, spelled
from zerobell.lab.importers.content._tables import read_table

MOST_COLUMNS = 256
SHORT = 200
"""A table of at most so many rows is looked at whole."""


def _table_of(array: Array, context: Context) -> Table:
    """Return the table in an array, whose rounds may run down it or across it."""
    shape, names = array.shape, array.dtype.names
    if names and array.is_vector and not any(array.dtype[name].shape for name in names):
        return Table.of_array(array)
    if names or len(shape) != 2 or not 0 < min(shape) <= 64:
        raise InputError(
            f"{context.name} must hold 16 counts, or a row for each round. Its shape is {shape}. "
            + OTHER_LAYOUTS
        )
    # np.array([x, y, a, b]) has one long row for each quantity.
    return Table.of_array(array, int(shape[1] > max(shape[0], len(context.options.columns or ()), 6)))


def read_array(array: Array, context: Context) -> Pieces:
    """Read a grid of 16 counts, or a table."""
    if not array.is_grid or context.options.columns:
        yield from read_columns(_table_of(array, context), context)
        return
    texts = _texts(array.whole().ravel())
    if array.shape == (4, 4) and set(texts) <= {"0", "1", "2", "-1", "0.0", "1.0", "2.0", "-1.0"}:
        raise InputError(f"{context.name} is ambiguous: it may be 4 rounds or 16 counts. {USAGE}")
    yield read_grid(
        [(f"{context.name}, entry {i}", text) for i, text in enumerate(texts)], context, typed=True
    )


def read_chunks(chunks: Iterator[Array | Table], context: Context) -> Pieces:
    """Read chunks of rows, as they arrive, as one table."""
    tables = (table for chunk in chunks if (table := _chunk(chunk, context)))
    if (first := next(tables, None)) is None:
        raise InputError(f"{context.name} has no rows.")

    def batches(places: Sequence[int]) -> Batches:
        for table in chain([first], tables):
            if (list(table.names), table.width) != (list(first.names), first.width):
                raise InputError(
                    f"{context.name}: every chunk must have the same columns, in the same order."
                )
            yield from table.batches(places)

    yield from read_columns(Table(first.names, first.width, None, batches), context)


def _chunk(chunk: Array | Table, context: Context) -> Table | None:
    if isinstance(chunk, Table):
        return chunk if chunk.rows else None
    if len(chunk.shape) == 1 and not chunk.dtype.names and 0 < chunk.size <= 6:
        return Table.of_array(Array.of(chunk.whole()[np.newaxis]))
    return _table_of(chunk, context) if chunk.size else None


def read_columns(table: Table, context: Context) -> Pieces:
    """Read a count table or a record."""
    if table.width > MOST_COLUMNS:
        raise InputError(f"{context.name} has {table.width:,} columns, and the limit is {MOST_COLUMNS}.")
    rows: list[Row] = []
    if table.rows is not None and table.rows <= SHORT:
        whole = list(table.batches(range(table.width)))
        table = Table(
            table.names, table.width, table.rows, lambda at: ([batch[i] for i in at] for batch in whole)
        )
        rows = list(_rows(table, context))
        headed = [Row(context.name, table.names)] * bool(table.names) + rows
        if counts := read_angles(headed, context) or read_labelled(headed, context):
            yield counts
            return
    roles = _roles(table, rows, context)
    if roles.has_counts:
        yield read_table(roles, _rows(table, context), context)
    else:
        yield from read_rounds(roles, partial(_numbered, table, context), "row", context)


def _roles(table: Table, rows: Sequence[Row], context: Context) -> Roles:
    if not (context.option("columns") or table.names):
        large = [any(_large(row.fields[place]) for row in rows) for place in range(table.width)]
        if usual := usual_columns(SHORT if table.rows is None else table.rows, large):
            return context.assume_columns(usual)
        raise InputError(
            f"{context.name} has {table.width} columns with no names, which is ambiguous. {USAGE}"
        )
    roles = Roles.chosen(table.names, context.options)
    if len(roles.columns) != table.width:
        raise InputError(
            f"`columns` names {len(roles.columns)} columns, and {context.name} has {table.width}."
        )
    if fault := roles.fault:
        names = ", ".join(map(shown, table.names[:12]))
        raise InputError(f"{context.name} {fault}: its columns are {names}. {roles.advice}")
    return roles


def _large(text: str) -> bool:
    return text.replace(".", "", 1).isdecimal() and float(text) > 2


def _texts(values: Values) -> list[str]:
    """Return a column as text, in which a gap is empty."""
    return ["" if text in ("nan", "None", "<NA>") else text for text in map(spelled, values)]


def _rows(table: Table, context: Context) -> Iterator[Row]:
    numbers = count(1)
    for batch in table.batches(range(table.width)):
        for fields in zip(*map(_texts, batch), strict=True):
            yield Row(f"{context.name}, row {next(numbers)}", fields)


def _numbered(table: Table, context: Context, places: Sequence[int]) -> Numbered:
    done = 0
    for batch in table.batches(places):
        yield range(done + 1, (done := done + len(batch[0])) + 1), batch
        if (table.rows or 0) > 2**22:
            context.progress("reading the rounds", done, table.rows or 0)
