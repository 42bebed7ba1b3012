"""Our own interior-point solver, and the general ones. Nothing here is trusted."""

from zerobell.certification.solvers._arrow import solve as solve_by_arrow
from zerobell.certification.solvers._choice import check_solver, export_sdpa
from zerobell.certification.solvers._linear import best_within
from zerobell.certification.solvers._sdp import Problem
from zerobell.certification.solvers._utility import Utility

__all__ = ["Problem", "Utility", "best_within", "check_solver", "export_sdpa", "solve_by_arrow"]
