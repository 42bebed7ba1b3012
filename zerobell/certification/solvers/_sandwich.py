"""The entries tr(A_i·X·A_j·S⁻¹) of the Newton system, which are most of a solve's work.

A sandwich has those for j in `columns`, and for i ≤ j in `rows`, which starts at 0. It adds them to
hessians[group, j - columns.start, i], and a lone Hessian sums the groups. Places with i > j mean nothing.
"""

import numpy as np
from scipy import sparse

from zerobell.bell import Floats

_BATCH_ENTRIES = 2**18
_TERM = np.dtype([("place", np.uint32, 3), ("weight", np.float64)], align=True)


class CompiledSandwich:
    """Sums over the pairs of entries of A_i and A_j, in C."""

    def __init__(self, block: Floats, rows: slice, columns: slice, groups: int) -> None:
        places = np.argwhere(np.triu(block.T))
        moment, row, column = places.T
        self._first, self._terms = columns.start, np.zeros(len(places), _TERM)
        self._terms["place"] = places
        self._terms["weight"] = block[column, row, moment] / (1 + (row == column))

    def add_to(self, hessians: Floats, duals: Floats, inverses: Floats) -> None:
        stacks = np.ascontiguousarray(duals), np.ascontiguousarray(inverses)
        _compiled.add_traces(hessians, *stacks, self._terms, self._first)


class PlainSandwich:
    """The same in NumPy, for a machine with no compiler.

    A moment appears in few rows of its block. So X·A_j·S⁻¹ is a product of two thin matrices: those columns
    of X, and those rows of A_j·S⁻¹.
    """

    def __init__(self, block: Floats, rows: slice, columns: slice, groups: int) -> None:
        self._size = n = 1 + int(np.flatnonzero(block[:, :, rows].any(axis=(1, 2))).max(initial=0))
        self._traces = sparse.csr_array(block[:n, :n, rows].reshape(n * n, -1).T)
        matrices = block[:n, :n, columns].T
        empty = ~matrices.any(axis=2)
        heights, used_first = n - empty.sum(axis=1), empty.argsort(axis=1, kind="stable")
        # Moments with about equally many rows share a batch, and empty rows pad each to the batch's most.
        present = heights.argsort(kind="stable")[np.count_nonzero(heights == 0) :]
        most = max(1, _BATCH_ENTRIES // (groups * n * n))
        self._batches = []
        for start in range(0, len(present), most):
            batch = present[start : start + most]
            lines = used_first[batch, : heights[batch[-1]]]
            thin = sparse.csr_array(matrices[batch[:, None], lines].reshape(-1, n))
            self._batches.append((batch, lines, thin))

    def add_to(self, hessians: Floats, duals: Floats, inverses: Floats) -> None:
        n, groups = self._size, len(hessians)
        duals, inverses = (stack[:, :n, :n].swapaxes(0, 1).reshape(n, -1) for stack in (duals, inverses))
        for batch, lines, thin in self._batches:
            shape = len(batch), -1, groups, n
            left, right = duals[lines].reshape(shape), (thin @ inverses).reshape(shape)
            products = left.transpose(0, 2, 3, 1) @ right.swapaxes(1, 2)
            traces = self._traces @ products.reshape(-1, n * n).T
            hessians[:, batch] += traces.reshape(-1, len(batch), groups).T


try:
    from zerobell.certification.solvers import _compiled
except ImportError:
    Sandwich: type[CompiledSandwich | PlainSandwich] = PlainSandwich
else:
    Sandwich = CompiledSandwich
