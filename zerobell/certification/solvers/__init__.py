"""Our own interior-point solver, and the general ones. Nothing here is trusted."""

from zerobell.certification.solvers._arrow import solve as solve_by_arrow
from zerobell.certification.solvers._choice import check_solver, export_sdpa, solve_programme
from zerobell.certification.solvers._form import (
    Entries,
    Programme,
    direct_sum,
    optional_module,
    symmetric_block,
)
from zerobell.certification.solvers._linear import best_within
from zerobell.certification.solvers._sdp import Problem
from zerobell.certification.solvers._sdpa_file import write as write_sdpa
from zerobell.certification.solvers._threads import one_blas_thread
from zerobell.certification.solvers._utility import Utility

__all__ = [
    "Entries",
    "Problem",
    "Programme",
    "Utility",
    "best_within",
    "check_solver",
    "direct_sum",
    "export_sdpa",
    "one_blas_thread",
    "optional_module",
    "solve_by_arrow",
    "solve_programme",
    "symmetric_block",
    "write_sdpa",
]
