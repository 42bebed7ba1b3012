"""The entries tr(A_i·X·A_j·S⁻¹) of the Newton system, which are most of a solve's work.

A moment appears in few rows of its block. So X·A_j·S⁻¹ is a product of two thin matrices: those columns of
X, and those rows of A_j·S⁻¹.
"""

import numpy as np
from scipy import sparse

from zerobell.bell import Floats

_BATCH_ENTRIES = 2**18


class Sandwich:
    """The entries for i in `rows` and j in `columns`, within the corner of the block that they need."""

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
        """Add to hessians[group, j, i], counted from each slice's start. A lone Hessian sums the groups."""
        n, groups = self._size, len(hessians)
        duals, inverses = (stack[:, :n, :n].swapaxes(0, 1).reshape(n, -1) for stack in (duals, inverses))
        for batch, lines, thin in self._batches:
            shape = len(batch), -1, groups, n
            left, right = duals[lines].reshape(shape), (thin @ inverses).reshape(shape)
            products = left.transpose(0, 2, 3, 1) @ right.swapaxes(1, 2)
            traces = self._traces @ products.reshape(-1, n * n).T
            hessians[:, batch] += traces.reshape(-1, len(batch), groups).T
