"""Arrays and tables of typed columns, which may lie in a file and be too long for memory."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import tee
from typing import Any

import numpy as np
from numpy.typing import NDArray

_BATCH_BYTES, _BATCH_ROWS = 2**22, 2**17
Values = NDArray[Any]
Batches = Iterator[Sequence[Values]]


@dataclass(frozen=True)
class Array:
    """An array that may be too long to hold, and can be read once."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    slices: Callable[[int, int], Iterator[Values]]
    """Given an axis and a step, yields the array in slices along that axis."""

    @classmethod
    def of(cls, stored: Any) -> "Array":
        """Wrap anything that can be sliced as NumPy's arrays can."""

        def slices(axis: int, step: int) -> Iterator[Values]:
            for first in range(0, stored.shape[axis], step):
                yield np.asarray(stored[(slice(None),) * axis + (slice(first, first + step),)])

        return cls(tuple(stored.shape), stored.dtype, slices)

    @property
    def size(self) -> int:
        """The number of entries."""
        return math.prod(self.shape)

    @property
    def is_vector(self) -> bool:
        """Whether it has one long axis. MATLAB gives a vector two."""
        return bool(self.shape) and max(self.shape) == self.size

    @property
    def is_grid(self) -> bool:
        """Whether it has the shape of 16 counts."""
        return (
            self.size == 16 and not self.dtype.names and (self.is_vector or self.shape in ((4, 4), (2,) * 4))
        )

    def whole(self) -> Values:
        """Return all of a small array."""
        [values] = self.slices(0, self.shape[0])
        return values

    def halves(self) -> "tuple[Array, Array]":
        """Return the two columns of a matrix, which must be read in step."""
        copies = cache(lambda step: tee(self.slices(0, step)))

        def column(place: int) -> Array:
            return Array(
                self.shape[:1], self.dtype, lambda _, step: (rows[:, place] for rows in copies(step)[place])
            )

        return column(0), column(1)

    def entries(self, step: int = _BATCH_ROWS) -> Iterator[Values]:
        """Yield a vector in pieces."""
        return (piece.ravel() for piece in self.slices(self.shape.index(self.size), step))


@dataclass(frozen=True)
class Table:
    """Typed columns of one length, which can be read once."""

    names: Sequence[str]
    """Empty if the columns have none."""
    width: int
    rows: int | None
    """None if they are still to come."""
    batches: Callable[[Sequence[int]], Batches]
    """Given the places of some columns, yields those columns, a batch of rows at a time."""

    @classmethod
    def of_vectors(cls, names: Sequence[str], vectors: Sequence[Array]) -> "Table":
        """Stand vectors of one length side by side."""

        def batches(places: Sequence[int]) -> Batches:
            step = _step(sum(vectors[place].dtype.itemsize for place in places))
            return zip(*(vectors[place].entries(step) for place in places), strict=True)

        return cls(names, len(vectors), vectors[0].size, batches)

    @classmethod
    def of_array(cls, array: Array, axis: int = 0) -> "Table":
        """Take a vector with named fields, or a matrix whose rows run along `axis`."""
        names = array.dtype.names or ()
        width = len(names) or array.shape[1 - axis]

        def batches(places: Sequence[int]) -> Batches:
            if names:
                return (
                    [rows[names[place]] for place in places]
                    for rows in array.entries(_step(array.dtype.itemsize))
                )
            pieces = array.slices(axis, _step(array.dtype.itemsize * width))
            return ([piece[place] if axis else piece[:, place] for place in places] for piece in pieces)

        return cls(names, width, array.size if names else array.shape[axis], batches)


def _step(row_bytes: int) -> int:
    return max(1, min(_BATCH_ROWS, _BATCH_BYTES // max(1, row_bytes)))
