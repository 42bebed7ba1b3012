"""Our own interior-point solver, and the general ones. Nothing here is trusted."""

from zerobell.certification.solvers._choice import check_solver, export_sdpa
from zerobell.certification.solvers._sdp import Problem

__all__ = ["Problem", "check_solver", "export_sdpa"]
