"""QICS, an open interior-point solver in Python, which compiles its kernels on first use."""

from typing import Any

import numpy as np
from scipy import sparse

from zerobell.certification.solvers._form import Programme, Result, optional_module


def check() -> Any:
    """Return the solver's module, or say how to get it."""
    return optional_module("qics", "`solver='qics'`", "paper")


def solve(programme: Programme) -> Result:
    """Solve a programme's dual with QICS."""
    qics = check()
    stacked = sparse.csc_matrix(sparse.vstack(programme.blocks))
    model = qics.Model(
        c=stacked[:, [0]].toarray(),
        A=stacked[:, 1:].T.tocsr(),
        b=programme.costs[1:, None].copy(),
        cones=[qics.cones.PosSemidefinite(size) for size in programme.sizes],
    )
    found = qics.Solver(model, verbose=0).solve()
    return Result([np.array(dual[0]) for dual in found["s_opt"].mats], str(found["sol_status"]))
