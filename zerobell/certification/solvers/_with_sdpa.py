"""SDPA, through sdpa-python. Both are under the GPL, so they are an extra."""

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from scipy import sparse

from zerobell.certification.solvers._form import Programme, Result, optional_module


def check() -> Any:
    """Return the solver's module, or say how to get it."""
    return optional_module("sdpap", "`solver='sdpa'`", "paper")


@contextmanager
def _muted() -> Iterator[None]:
    """Discard what compiled code prints. SDPA remarks on standard output even when told not to."""
    sys.stdout.flush()
    saved, nowhere = os.dup(1), os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, 1)
    try:
        yield
    finally:
        if os.name == "posix":
            ctypes.CDLL(None).fflush(None)
        os.dup2(saved, 1)
        os.close(saved)
        os.close(nowhere)


def solve(programme: Programme) -> Result:
    """Solve a programme with SDPA."""
    sdpap = check()
    # SDPA wants a start larger than the solution, which a penalty makes large.
    reach = 1e7 if np.abs(programme.costs[1:]).max() > 1e4 else 100.0
    programme = programme.with_penalties_at(1e4)
    stacked = sparse.csc_matrix(sparse.vstack(programme.blocks))
    options = {"print": "no", "numThreads": 1, "maxIteration": 150, "lambdaStar": reach}
    options |= {"lowerBound": -1e30, "upperBound": 1e30, "epsilonStar": 1e-7, "epsilonDash": 1e-7}
    with _muted():
        # The public `solve` would go on to estimate eigenvalues, which is slow and can fail.
        dual, _, _, report = sdpap.sdpacall.solve_sdpa(
            stacked[:, 1:].T.tocsc(),
            sparse.csc_matrix(programme.costs[1:, None]),
            stacked[:, [0]],
            sdpap.SymCone(s=tuple(programme.sizes)),
            sdpap.param(options),
        )
    pieces = np.split(dual.toarray().ravel(), np.cumsum(np.square(programme.sizes))[:-1])
    duals = [piece.reshape(size, size) for piece, size in zip(pieces, programme.sizes, strict=True)]
    return Result(duals, str(report["phasevalue"]))
