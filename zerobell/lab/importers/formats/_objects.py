"""Data that are already in Python: arrays, DataFrames, dictionaries, cloud results, and iterators."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np

from zerobell._errors import InputError
from zerobell.bell import CountTable
from zerobell.lab.importers.content import Array, Roles, Table
from zerobell.lab.importers.formats._cloud import is_result, with_circuits

Columns = Sequence[tuple[str, Array]]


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


def read_object(data: Any, name: str) -> object:
    """Return an object as a format's reader would. An iterator may yield circuits, or chunks of rows."""
    if isinstance(data, CountTable):
        return data
    if hasattr(data, "to_frame") and any(getattr(getattr(data, "index", None), "names", ())):
        # What value_counts() and groupby(...).size() give.
        return _frame(data.to_frame("count"))
    if _is_frame(data) or isinstance(data, np.ndarray):
        return _chunk(data)
    if not isinstance(data, Iterable) and not is_result(data):
        kinds = "a path, an array, a DataFrame or a cloud result"
        raise InputError(f"the data must be {kinds}, and is of type {type(data).__name__}.")
    if is_whole(data) or (isinstance(data, list | tuple) and not any(map(_is_chunk, data[:1]))):
        return with_circuits(_stacked(data), name)
    first = next(items := iter(data))
    if is_result(first) or (isinstance(first, Mapping) and "a" not in first):
        return read_object([first, *items], name)
    return map(_chunk, chain([first], items))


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


def _chunk(item: Any) -> Array | Table:
    if isinstance(item, Mapping):
        vectors = [_array(np.atleast_1d(column)) for column in item.values()]
        if len({vector.shape for vector in vectors}) > 1:
            raise InputError("the columns of a chunk must be of one length.")
        return Table.of_vectors([str(name) for name in item], vectors)
    return _frame(item) if _is_frame(item) else _array(item)


def _array(values: Any) -> Array:
    if np.ma.is_masked(values):
        raise InputError(
            "the array has masked entries. Fill them in: no round may be dropped for its outcome."
        )
    try:
        return Array.of(np.asarray(values))
    except ValueError as error:
        raise InputError("every row of a chunk must have the same length.") from error


def _frame(frame: Any) -> Table | Array:
    """Take a DataFrame of pandas or Polars."""
    if not hasattr(frame, "index"):
        return frame_of([], [(str(name), Array.of(frame[name].to_numpy())) for name in frame.columns])
    levels = [(name or "", frame.index.get_level_values(i)) for i, name in enumerate(frame.index.names)]
    index, columns = (
        [(str(k), Array.of(v.to_numpy())) for k, v in pairs] for pairs in (levels, frame.items())
    )
    return frame_of(index, columns)


def frame_of(index: Columns, columns: Columns) -> Table | Array:
    """Return a DataFrame's columns. An index that says something is a column too."""
    if not columns:
        raise InputError("the DataFrame has no columns.")
    names, vectors = [name for name, _ in columns], [vector for _, vector in columns]
    unnamed, rows = names == list(map(str, range(len(names)))), vectors[0].size
    # A grid by angle, or a table by setting, keeps its labels there.
    labels = index and not unnamed and rows == 4 and not Roles.named(names).has_settings
    if any(name for name, _ in index) or (labels and index[0][1].whole().tolist() != [0, 1, 2, 3]):
        return Table.of_vectors(
            [name for name, _ in index] + names, [vector for _, vector in index] + vectors
        )
    if unnamed and 0 < rows <= 16:
        return Array.of(np.column_stack([vector.whole() for vector in vectors]))
    return Table.of_vectors([] if unnamed else names, vectors)
