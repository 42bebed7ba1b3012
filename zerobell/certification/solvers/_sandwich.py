"""The entries tr(A_i·X·A_j·S⁻¹) of the Newton system, which are most of a solve's work.

A sandwich adds them to hessians[group, j, i] for i ≤ j. Places with i > j mean nothing.

A moment appears in few rows of its block. So X·A_j·S⁻¹ is a product of two thin matrices: those columns of X,
and those rows of A_j·S⁻¹. A sum over pairs of entries would be many times slower where the basis that suits
the zeros has filled the rows in.
"""

import numpy as np
from scipy import sparse

from zerobell.bell import Floats

_BATCH_ENTRIES = 2**18
_TERM = np.dtype([("place", np.uint32, 3), ("weight", np.float64)], align=True)


class CompiledSandwich:
    """In C."""

    def __init__(self, block: Floats) -> None:
        places = np.column_stack(np.unravel_index(np.flatnonzero(block != 0), block.shape)[::-1])
        places = places[places[:, 1] >= places[:, 2]]
        places = places[np.lexsort(places.T[::-1])]
        moment, row, column = places.T
        self._terms = np.zeros(len(places), _TERM)
        self._terms["place"] = places
        self._terms["weight"] = block[column, row, moment] / (1 + (row == column))

    def add_to(self, hessians: Floats, duals: Floats, inverses: Floats) -> None:
        stacks = np.ascontiguousarray(duals), np.ascontiguousarray(inverses)
        _compiled.add_traces(hessians, *stacks, self._terms)


class PlainSandwich:
    """The same in NumPy, for a machine with no compiler."""

    def __init__(self, block: Floats) -> None:
        n = len(block)
        self._traces = sparse.csr_array(block.reshape(n * n, -1).T)
        empty = ~block.T.any(axis=2)
        heights, used_first = n - empty.sum(axis=1), empty.argsort(axis=1, kind="stable")
        self._by_height = []
        for height in np.unique(heights[heights > 0]):
            moments = np.flatnonzero(heights == height)
            rows = used_first[moments, :height]
            self._by_height.append((moments, rows, block.T[moments[:, None], rows]))

    def add_to(self, hessians: Floats, duals: Floats, inverses: Floats) -> None:
        most = max(1, _BATCH_ENTRIES // duals.size)
        for moments, rows, thin in self._by_height:
            for start in range(0, len(moments), most):
                batch = slice(start, start + most)
                products = duals[:, rows[batch]].mT @ (thin[batch] @ inverses[:, None])
                traces = self._traces @ products.reshape(-1, duals[0].size).T
                hessians[:, moments[batch]] += traces.T.reshape(*products.shape[:2], -1)


try:
    from zerobell.certification.solvers import _compiled
except ImportError:
    Sandwich: type[CompiledSandwich | PlainSandwich] = PlainSandwich
else:
    Sandwich = CompiledSandwich
