"""Gram blocks as arrays, in coordinates that a floating-point solver can work in.

Where a cell has probability 1e-10, every vector w·Π_cell·ψ has length 1e-5. Written in plain words,
such lengths are differences of numbers near 1, and the Newton system loses every digit. So those
vectors become rows of their own, and the entries that they touch become variables of their own. Then
the smallness is only a scaling, to which Cholesky factors are blind.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg import block_diag, null_space, qr

from zerobell.bell import Cell, Floats
from zerobell.certification.proof._blocks import (
    GramMatrix,
    Level,
    Moment,
    Outcome,
    Sort,
    outcome_blocks,
    rows_of,
    whole_block,
)
from zerobell.certification.proof._words import CELL_PROJECTORS, ONE, Polynomial, multiplied, words


class Coordinates(NamedTuple):
    """Variables for some moments: the moments are `matrix` @ variables."""

    moments: list[Moment]
    matrix: Floats


class Template(NamedTuple):
    """Blocks over some of the shared variables and then the private ones. Their rows are basis @ words."""

    blocks: tuple[Floats, ...]
    bases: tuple[Floats, ...]
    shared: NDArray[np.intp]
    private: Coordinates
    sorts: list[Sort]
    """The sort of each private variable."""


def _tidy(array: Floats) -> Floats:
    """Remove rounding noise from what are small fractions, so that zeros are exact."""
    return array * (np.abs(array) >= 1e-10)


def _array(block: GramMatrix, moments: Sequence[Moment]) -> Floats:
    place = {moment: k for k, moment in enumerate(moments)}
    array = np.zeros((block.size, block.size, len(moments)))
    rows, columns, names, coefficients = zip(*block.terms, strict=True)
    i, j, k = np.array([rows, columns, [place[name] for name in names]])
    np.add.at(array, (i, j, k), coefficients)
    array[j, i, k] = array[i, j, k]
    return array


def _row_basis(rows: Sequence[Polynomial], zeros: Sequence[Cell], level: Level) -> tuple[Floats, Floats]:
    """Return a basis of the rows' span that holds the short vectors, and 1 for each row that is one."""
    basis, short = np.eye(len(rows)), np.zeros(len(rows))
    vectors = [multiplied({w: 1.0}, CELL_PROJECTORS[c.position]) for c in zeros for w in words(*level.whole)]
    if vectors:
        names = sorted({word for polynomial in (*rows, *vectors) for word in polynomial})
        own, ideal = (np.array([[p.get(w, 0.0) for w in names] for p in group]) for group in (rows, vectors))
        found = null_space(np.vstack([_tidy(own @ null_space(ideal, 1e-9)).T, short]), 1e-9).T
        if len(found):
            pivots = qr(found, mode="r", pivoting=True)[1][: len(found)]
            basis[pivots], short[pivots] = _tidy(np.linalg.solve(found[:, pivots], found)), 1
    return basis, short


def _entries_as_variables(entries: Floats, shortness: Floats) -> Floats:
    """Choose independent entries, the shortest first, and return moments that give each alone.

    Moments that occur only in sums get no variable, which keeps the Newton system definite.
    """
    chosen, span = [], np.zeros((0, entries.shape[1]))
    order = np.lexsort((np.count_nonzero(entries, axis=1), -shortness))
    for entry in {entry.tobytes(): entry for entry in entries[order] + 0.0}.values():
        rest = entry - (span @ entry) @ span
        if rest @ rest > 1e-12:
            chosen.append(entry)
            span = np.vstack([span, rest / np.linalg.norm(rest)])
    return _tidy(np.linalg.pinv(np.array(chosen)))


def _in_basis(array: Floats, basis: Floats) -> Floats:
    unchanged = np.array_equal(basis, np.eye(len(basis)))
    return array if unchanged else _tidy(np.tensordot(basis, basis @ array, axes=1))


def _changed(array: Floats, change: Floats) -> Floats:
    """Return array @ change, where both are nearly empty."""
    filled, shape = np.flatnonzero(array != 0), (len(array) ** 2, len(change))
    entries = sparse.csr_array((array.ravel()[filled], np.divmod(filled, len(change))), shape=shape)
    product = entries @ sparse.csr_array(change)
    product.data = _tidy(product.data)
    return np.asarray(product.toarray()).reshape(*array.shape[:2], -1)


@lru_cache(maxsize=16)
def whole_template(level: Level, zeros: tuple[Cell, ...]) -> tuple[Template, Coordinates]:
    """Return the moment matrix without Z, and the shared variables. Variable 0 is ⟨1⟩."""
    block = whole_block(level)
    moments = list(dict.fromkeys(moment for _, _, moment, _ in block.terms))
    basis, short = _row_basis([{word: 1.0} for word in words(*level.whole)], zeros, level)
    array = _in_basis(_array(block, moments), basis)
    entries = np.vstack([np.eye(len(moments))[moments.index((Sort.PLAIN, ONE))], *array])
    matrix = _entries_as_variables(entries, np.append(3, short[:, None] + short))
    nothing = Coordinates([], np.zeros((0, 0)))
    template = Template((_changed(array, matrix),), (basis,), np.arange(len(moments)), nothing, [])
    return template, Coordinates(moments, matrix)


@lru_cache(maxsize=64)
def outcome_template(outcome: Outcome, level: Level, zeros: tuple[Cell, ...], *, last: bool) -> Template:
    """Return an outcome's blocks at the last node, or at any other."""
    # At t = 1, Z†Z has no weight, and its block would leave the dual without an interior.
    blocks = outcome_blocks(outcome, level)[: 1 if last else 2]
    shared = whole_template(level, zeros)[1]
    own = {moment: None for block in blocks for _, _, moment, _ in block.terms if moment[0] is not Sort.PLAIN}
    private = [moment for sort in Sort for moment in own if moment[0] is sort]
    rows = [multiplied({word: 1.0}, outcome.given) for word in rows_of(outcome, level.plain)]
    basis, short = _row_basis(rows, zeros, level)

    bases = tuple(block_diag(basis, np.eye(block.size - len(basis))) for block in blocks)
    arrays = [_in_basis(_array(b, shared.moments + private), t) for b, t in zip(blocks, bases, strict=True)]
    # Only the entries between a plain row and a row with Z can be short, and they are linear in Z.
    linear = len(shared.moments) + np.flatnonzero([sort is Sort.LINEAR for sort, _ in private])
    corners = [array[: len(basis), len(basis) :][:, :, linear] for array in arrays]
    shortness = np.concatenate([np.repeat(short, corner.shape[1]) for corner in corners])
    chosen = _entries_as_variables(np.vstack([row for corner in corners for row in corner]), shortness)
    squares = [sort for sort, _ in private[len(linear) :]]
    matrix = block_diag(chosen, np.eye(len(squares)))

    change = block_diag(shared.matrix, matrix)
    arrays = [_changed(array, change) for array in arrays]
    used = np.flatnonzero(np.any([array.any(axis=(0, 1)) for array in arrays], axis=0))
    return Template(
        tuple(np.ascontiguousarray(array[:, :, used]) for array in arrays),
        bases,
        used[used < len(shared.moments)],
        Coordinates(private, matrix),
        [Sort.LINEAR] * chosen.shape[1] + squares,
    )
