"""NumPy's .npy and .npz files, streamed."""

import math
from collections.abc import Iterator
from itertools import chain
from typing import Any, Protocol

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from zerobell._errors import InputError
from zerobell.lab.importers.content import Array, shown
from zerobell.lab.importers.formats._source import Contents, Source, spooled

_LARGEST_TABLE = 16 * 6


class _Stream(Protocol):
    def read(self, size: int = ..., /) -> bytes: ...


def read_npy(source: Source) -> Contents:
    """Return one array, or from a pipe, one array of rounds after another."""
    array = npy_array(source, source.name)
    is_table = 0 < array.size <= _LARGEST_TABLE and bool(array.shape)
    array = Array.of(array.whole()) if is_table else array
    if source.is_pipe and (not is_table or source.has_more()):
        following = iter(lambda: npy_array(source, source.name) if source.has_more() else None, None)
        return Contents(chain([array], following))

    def slices(axis: int, step: int) -> Iterator[NDArray[Any]]:
        yield from array.slices(axis, step)
        if source.has_more():
            raise InputError(f"{source.name} goes on after its array. Save all the rounds as one array.")

    return Contents(Array(array.shape, array.dtype, slices))


def read_npz(source: Source) -> Contents:
    """Return the arrays by their names."""
    arrays, notes = {}, []
    for member in source.archive.namelist():
        name = member.removesuffix(".npy")
        try:
            arrays[name] = npy_array(source.archive.open(member), f"{source.name}, array {shown(name)}")
        except InputError:
            notes.append(f"{shown(name)} is no array of numbers, and is passed over.")
    if not arrays:
        raise InputError(f"{source.name} holds no array of numbers. Pickled objects are never loaded.")
    return Contents(arrays, notes)


def npy_array(stream: _Stream, name: str) -> Array:
    """Read a header, and return the array that follows it, still unread."""
    shape, fortran, dtype = _header(stream, name)

    def slices(axis: int, step: int) -> Iterator[NDArray[Any]]:
        if (
            axis == (len(shape) - 1 if fortran else 0)
            or step >= shape[axis]
            or max(shape) == math.prod(shape)
        ):
            for first in range(0, shape[axis], step):
                piece = (*shape[:axis], min(step, shape[axis] - first), *shape[axis + 1 :])
                yield _values(stream, name, dtype, math.prod(piece)).reshape(
                    piece, order="F" if fortran else "C"
                )
            return
        # A matrix that is stored column after column must be read at several places at once.
        with spooled(stream.read, math.prod(shape) * dtype.itemsize) as copy:
            for first in range(0, shape[axis], step):
                columns = []
                for column in range(shape[1 - axis]):
                    copy.seek(min(column * shape[axis] + first, 2**40) * dtype.itemsize)
                    columns.append(_values(copy, name, dtype, min(step, shape[axis] - first)))
                yield np.array(columns) if axis else np.array(columns).T

    return Array(shape, dtype, slices)


def _header(stream: _Stream, name: str) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    try:
        old = npy.read_magic(stream) == (1, 0)
        shape, fortran, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(stream)
    # NumPy evaluates the header as a Python literal, and lets the parser's own errors through.
    except Exception as error:
        raise InputError(f"{name} is not a valid .npy file: {error}") from error
    if dtype.hasobject or (not dtype.names and dtype.kind not in "biufSU"):
        raise InputError(
            f"{name} must hold numbers, and holds {dtype}. Pickled objects are never loaded: "
            "save array.astype(int)."
        )
    if min(shape, default=0) < 0 or not 0 < dtype.itemsize <= 2**16:
        raise InputError(f"{name} holds no table: its shape is {shape}.")
    return shape, fortran, dtype


def _values(stream: _Stream, name: str, dtype: np.dtype[Any], size: int) -> NDArray[Any]:
    data = stream.read(size * dtype.itemsize)
    if len(data) < size * dtype.itemsize:
        raise InputError(f"{name} is cut short: it has fewer rows than it declares. Copy it again.")
    return np.frombuffer(data, dtype)
