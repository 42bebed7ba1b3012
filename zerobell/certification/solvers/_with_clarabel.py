"""Clarabel, an open interior-point solver. Its work grows with the sixth power of a block's side."""

import numpy as np
from scipy import sparse

from zerobell.certification.solvers._form import Programme, Result


def solve(programme: Programme) -> Result:
    """Solve a programme with Clarabel."""
    import clarabel

    programme = programme.with_penalties_at(1.0)
    # Clarabel lists a triangle by columns, with the entries off the diagonal times √2.
    triangles = [np.tril_indices(size) for size in programme.sizes]
    scales = [np.where(rows == columns, 1, np.sqrt(2)) for rows, columns in triangles]
    packed = sparse.vstack(
        [
            sparse.diags_array(scale) @ block[rows * size + columns]
            for block, size, (rows, columns), scale in zip(
                programme.blocks, programme.sizes, triangles, scales, strict=True
            )
        ],
        format="csc",
    )
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.chordal_decomposition_enable, settings.max_threads = False, False, 1
    settings.tol_feas, settings.static_regularization_constant = 1e-10, 1e-7
    free = len(programme.costs) - 1
    found = clarabel.DefaultSolver(
        sparse.csc_matrix((free, free)),
        programme.costs[1:],
        sparse.csc_matrix(-packed[:, 1:]),
        packed[:, [0]].toarray().ravel(),
        [clarabel.PSDTriangleConeT(size) for size in programme.sizes],
        settings,
    ).solve()
    duals = [np.empty((size, size)) for size in programme.sizes]
    pieces = np.split(np.array(found.z), np.cumsum([len(scale) for scale in scales])[:-1])
    for dual, (rows, columns), scale, piece in zip(duals, triangles, scales, pieces, strict=True):
        dual[rows, columns] = dual[columns, rows] = piece / scale
    return Result(duals, str(found.status))
