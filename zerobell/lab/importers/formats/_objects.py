"""Data that are already in Python: arrays, DataFrames, dictionaries, cloud results, and iterators."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import chain
from typing import Any

import numpy as np

from zerobell._errors import InputError
from zerobell.bell import CountTable
from zerobell.lab.importers.content import (
    Array,
    Context,
    Counts,
    Pieces,
    Roles,
    Table,
    read_array,
    read_chunks,
    read_columns,
    read_document,
)
from zerobell.lab.importers.formats._cloud import is_result, with_circuits


def _is_frame(data: object) -> bool:
    return hasattr(data, "columns") and hasattr(data, "to_numpy")


def is_whole(data: object) -> bool:
    """Whether an object is all the data, even if it can be iterated."""
    return (
        isinstance(data, np.ndarray | Mapping)
        or hasattr(data, "to_numpy")
        or is_result(data)
        or not isinstance(data, Iterable)
    )


def object_name(data: object) -> str:
    """Return what to call an object in messages."""
    return "the array" if isinstance(data, np.ndarray) else "the DataFrame" if _is_frame(data) else "the data"


def read_object(data: Any, context: Context) -> Pieces:
    """Read one object, or the chunks that an iterator yields."""
    if isinstance(data, CountTable):
        context.labels.expect_bits("xyab", context.name)
        yield Counts(data.counts)
    elif hasattr(data, "to_frame") and any(getattr(getattr(data, "index", None), "names", ())):
        # What value_counts() and groupby(...).size() give.
        yield from read_object(data.to_frame("count"), context)
    elif _is_frame(data):
        table = _table(data)
        yield from (
            read_columns(table, context) if table.names else read_array(_array(data.to_numpy()), context)
        )
    elif isinstance(data, np.ndarray):
        yield from read_array(_array(data), context)
    elif is_whole(data) or (isinstance(data, list | tuple) and not any(map(_is_chunk, data[:1]))):
        if not isinstance(data, Iterable) and not is_result(data):
            raise InputError(
                f"the data must be a path, an array, a DataFrame or a cloud result, and is of "
                f"type {type(data).__name__}."
            )
        yield from read_document(with_circuits(_stacked(data), context), context)
    else:
        yield from _read_items(iter(data), context)


def _is_chunk(item: Any) -> bool:
    return _is_frame(item) or (isinstance(item, np.ndarray) and (item.ndim > 1 or bool(item.dtype.names)))


def _stacked(data: Any) -> Any:
    """Take (x, y, a, b) as the array that NumPy would make of it."""
    if not (
        isinstance(data, list | tuple)
        and all(hasattr(item, "shape") and not is_result(item) for item in data)
    ):
        return data
    if len({item.shape for item in data}) > 1:
        raise InputError(
            f"the arrays must be of one length, and have the shapes {[item.shape for item in data[:8]]}."
        )
    return np.array(data)


def _read_items(items: Iterator[Any], context: Context) -> Pieces:
    first = next(items)
    is_circuit = is_result(first) or (isinstance(first, Mapping) and "a" not in first)
    if is_circuit:
        yield from read_object([first, *items], context)
    else:
        yield from read_chunks(map(_chunk, chain([first], items)), context)


def _chunk(item: Any) -> Array | Table:
    if isinstance(item, Mapping):
        vectors = [_array(np.atleast_1d(column)) for column in item.values()]
        if len({vector.shape for vector in vectors}) > 1:
            raise InputError("the columns of a chunk must be of one length.")
        return Table.of_vectors([str(name) for name in item], vectors)
    return _table(item) if _is_frame(item) else _array(item)


def _array(values: Any) -> Array:
    if np.ma.is_masked(values):
        raise InputError(
            "the array has masked entries. Fill them in: no round may be dropped for its outcome."
        )
    try:
        return Array.of(np.asarray(values))
    except ValueError as error:
        raise InputError("every row of a chunk must have the same length.") from error


def _table(frame: Any) -> Table:
    """Take the columns of a DataFrame of pandas or Polars. An index that says something is a column too."""
    if hasattr(frame, "reset_index"):
        unnamed = list(frame.columns) == list(range(frame.shape[1]))
        # A grid by angle, or a table by setting, keeps its labels there.
        labels = (
            not unnamed and len(frame) == 4 and not Roles.named(list(map(str, frame.columns))).has_settings
        )
        if any(frame.index.names) or (labels and list(frame.index) != [0, 1, 2, 3]):
            frame = frame.reset_index(names=[name or "" for name in frame.index.names], allow_duplicates=True)
            unnamed = False
        names, columns = ([] if unnamed else frame.columns), [column for _, column in frame.items()]
    else:
        names, columns = frame.columns, [frame[name] for name in frame.columns]
    if not columns:
        raise InputError("the DataFrame has no columns.")
    return Table.of_vectors(
        [str(name) for name in names], [Array.of(column.to_numpy()) for column in columns]
    )
