"""The ways to store tags: binary records, bit fields in a word, text and arrays. Each gives named columns."""

import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zerobell._errors import InputError
from zerobell.extractor.formats import npy_header
from zerobell.protocol.rounds.stations._description import Station, check_names
from zerobell.protocol.rounds.stations._text import text_rows

Part = tuple[str, io.BufferedReader | Iterable[Any]]
"""A name, with an open file or with arrays, DataFrames or dictionaries of columns."""
Columns = Mapping[str, NDArray[Any]]

# The arrays of so many tags stay in the processor's cache.
_TAGS = 2**16
_TEXT_TYPES = {"time": "i8", "seconds": "f8", "channel": "i8", "pattern": "i8", "dummy": "i8"}


def read_columns(parts: Iterable[Part], station: Station) -> Iterator[tuple[str, Columns]]:
    """Yield the columns of a bounded number of tags at a time, with the name of their part."""
    if station.split:
        yield from _side_by_side(list(parts), station)
        return
    for name, source in parts:
        for table in _tables(source, name, station):
            columns = _columns(table, name, station)
            for first in range(0, min(map(len, columns.values())), _TAGS):
                yield name, {key: column[first : first + _TAGS] for key, column in columns.items()}


def is_array_file(stream: io.BufferedReader) -> bool:
    """Return whether a file begins as a .npy file does."""
    return stream.peek(6).startswith(np.lib.format.MAGIC_PREFIX)


def _tables(source: io.BufferedReader | Iterable[Any], name: str, station: Station) -> Iterable[Any]:
    if not isinstance(source, io.BufferedReader):
        return source
    if is_array_file(source):
        return array_rows(source, name)
    if not station.fields:
        return text_rows(source, name, partial(_typed, name, station), station.header)
    _skip_header(source, name, station)
    kinds = [(_unique(label, place), kind) for place, (label, kind) in enumerate(station.fields)]
    return _records(source, name, np.dtype(station.word or kinds))


def _unique(label: str, place: int) -> str:
    return label if label in _TEXT_TYPES else f"unused {place}"


def _typed(name: str, station: Station, first: list[str]) -> tuple[list[tuple[str, str]], bool]:
    labels = station.columns or [word.lower() for word in first]
    _check_named(labels, name)
    kinds = [(_unique(label, place), _TEXT_TYPES.get(label, "U1")) for place, label in enumerate(labels)]
    return kinds, not station.columns


def _check_named(labels: Sequence[str], name: str) -> None:
    try:
        check_names(labels, name)
    except InputError as error:
        raise InputError(
            f'{error} Name them in the description, as in columns = ["channel", "time"], with header = 1 if '
            "a line of text must be skipped."
        ) from None


def _skip_header(stream: io.BufferedReader, name: str, station: Station) -> None:
    for done in range(0, station.header, _TAGS):
        if len(stream.read(size := min(_TAGS, station.header - done))) < size:
            raise InputError(f"{name} ends within its header of {station.header:,} bytes.")


def _records(stream: io.BufferedReader, name: str, kind: np.dtype[Any]) -> Iterator[NDArray[Any]]:
    done, rest = 0, b""
    while content := stream.read1(max(1, min(_TAGS, 2**22 // kind.itemsize)) * kind.itemsize - len(rest)):
        whole = len(content := rest + content) // kind.itemsize
        done, rest = done + whole, content[whole * kind.itemsize :]
        yield np.frombuffer(content, kind, whole)
    if rest:
        raise InputError(
            f"record {done + 1:,} of {name} is cut off: it has {len(rest)} of its {kind.itemsize} bytes. "
            "Check the fields and the header. If they are right, copy the file again or remove those bytes."
        )


def array_rows(stream: io.BufferedReader, name: str) -> Iterator[NDArray[Any]]:
    """Yield the rows of a .npy file, a bounded number at a time."""
    try:
        shape, by_column, kind = npy_header(stream)
    except ValueError as error:
        raise InputError(f"{name} is no .npy file: {error}.") from error
    if kind.hasobject or not kind.itemsize or len(shape) not in (1, 2) or not 0 < (*shape, 1)[1] <= 64:
        raise InputError(f"{name} must hold numbers, in one row for each event. Its shape is {shape}.")
    if by_column and len(shape) == 2:
        raise InputError(f"{name} is stored column by column. Save numpy.ascontiguousarray of it.")
    done = 0
    for rows in _records(stream, name, np.dtype((kind, shape[1:]))):
        yield rows[: shape[0] - done]
        if (done := done + len(rows)) > shape[0]:
            raise InputError(f"{name} goes on after its array.")
    if done < shape[0]:
        raise InputError(f"{name} is cut short, after {done:,} of its {shape[0]:,} rows. Copy it again.")


def _columns(table: Any, name: str, station: Station) -> Columns:
    if hasattr(table, "keys"):
        named = [(str(key), np.asarray(table[key])) for key in table]
    elif (rows := np.asarray(table)).dtype.names:
        named = [(key, rows[key]) for key in rows.dtype.names]
    elif station.word and rows.ndim == 1 and rows.dtype.kind in "iu":
        return _bit_fields(rows.astype(np.uint64, copy=False), station.fields or [])
    elif rows.ndim == 2:
        named = [(str(place), column) for place, column in enumerate(rows.T)]
    else:
        raise InputError(f"{name} must have one row for each tag. Its shape is {rows.shape}.")
    if len(labels := station.columns or [key.lower() for key, _ in named]) != len(named):
        raise InputError(f"the description names {len(labels)} columns, and {name} has {len(named)}.")
    _check_named(labels, name)
    pairs = zip(labels, named, strict=True)
    return _checked({label: column for label, (_, column) in pairs if label in _TEXT_TYPES}, name)


def _checked(columns: Columns, name: str) -> Columns:
    for label, column in columns.items():
        if column.ndim != 1 or column.dtype.kind not in ("f" if label == "seconds" else "biu"):
            wanted = "floating-point" if label == "seconds" else "whole"
            raise InputError(
                f"in {name}, {label} must hold {wanted} numbers, and has the type {column.dtype}."
                + " Name it seconds if that is its unit." * (label == "time")
            )
    if len(set(map(len, columns.values()))) > 1:
        raise InputError(f"the columns of {name} must be of one length.")
    return columns


def _bit_fields(words: NDArray[np.uint64], widths: Sequence[Any]) -> Columns:
    columns, low = {}, 0
    for label, width in widths:
        if label != "unused":
            columns[label] = (words >> np.uint64(low) & np.uint64(2**width - 1)).view(np.int64)
        low += width
    return _checked(columns, "the word")


def _side_by_side(parts: Sequence[Part], station: Station) -> Iterator[tuple[str, Columns]]:
    listed, name = station.fields or [], " and ".join(name for name, _ in parts)
    if len(parts) != len(listed):
        raise InputError(f"with split, each of the {len(listed)} fields needs a file. Given are {name}.")
    streams = []
    for (part, source), (label, kind) in zip(parts, listed, strict=True):
        if not isinstance(source, io.BufferedReader):
            raise InputError(f"split is for files, and {part} is none.")
        _skip_header(source, part, station)
        streams.append((label, source, np.dtype(kind)))
    while True:
        read = [(label, stream.read(_TAGS * kind.itemsize), kind) for label, stream, kind in streams]
        sizes = {len(content) / kind.itemsize for _, content, kind in read}
        if len(sizes) > 1 or max(sizes) % 1:
            raise InputError(f"{name} must hold equally many whole records. Give them in the fields' order.")
        if not max(sizes):
            return
        columns = {label: np.frombuffer(content, kind) for label, content, kind in read if label != "unused"}
        yield name, _checked(columns, name)
