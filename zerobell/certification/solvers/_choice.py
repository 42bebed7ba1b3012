"""The choice of solver. Whichever one runs, only the verifier decides what was proved."""

import numpy as np

from zerobell._errors import InputError, RefusalError
from zerobell._storage import AnyPath
from zerobell.certification.solvers import (
    _arrow,
    _sdpa_file as sdpa_file,
    _with_clarabel as with_clarabel,
    _with_mosek as with_mosek,
    _with_qics as with_qics,
    _with_sdpa as with_sdpa,
)
from zerobell.certification.solvers._form import Programme, Result
from zerobell.certification.solvers._sdp import Problem, Solution

_GENERAL = {
    "clarabel": with_clarabel.solve,
    "sdpa": with_sdpa.solve,
    "qics": with_qics.solve,
    "mosek": with_mosek.solve,
}
_CHECKS = {"sdpa": with_sdpa.check, "qics": with_qics.check, "mosek": with_mosek.check}

SOLVERS = ("arrow", *_GENERAL)
"""The solvers' names. The first is the default, which knows the block relaxation's structure."""


def check_solver(solver: str) -> None:
    """Refuse a solver that is unknown, not installed or not licensed."""
    if solver not in SOLVERS:
        raise InputError(f"`solver` must be one of {', '.join(SOLVERS)}. It is {solver!r}.")
    if solver in _CHECKS:
        _CHECKS[solver]()


def solve(problem: Problem, solver: str = "arrow") -> Solution:
    """Solve a block problem."""
    if solver == "arrow":
        return _arrow.solve(problem)
    programme = Programme(*problem.flattened())
    if solver == "sdpa":
        # The others scale a problem themselves, and do worse on one that is already scaled.
        start = np.concatenate([problem.start, *(family.start.ravel() for family in problem.families)])
        balanced, scales = programme.balanced_at(start)
        found = solve_programme(balanced, solver).duals
        duals = [scale * dual for scale, dual in zip(scales, found, strict=True)]
    else:
        duals = solve_programme(programme, solver).duals
    return Solution.from_flat(problem, programme.dual_value(duals), duals)


def solve_programme(programme: Programme, solver: str) -> Result:
    """Solve any programme with one of the general solvers."""
    check_solver(solver)
    result = _GENERAL[solver](programme)
    if not all(np.isfinite(dual).all() for dual in result.duals):
        raise RefusalError(f"{solver} found no solution ({result.status}). Try another `solver`.")
    return result


def export_sdpa(problem: Problem, path: AnyPath) -> None:
    """Store a block problem in the sparse SDPA format."""
    sdpa_file.write(Programme(*problem.flattened()), path, "the block relaxation")
