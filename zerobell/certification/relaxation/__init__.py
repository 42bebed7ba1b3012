"""The semidefinite relaxation, and the proofs that it finds. Nothing here is trusted."""

from zerobell.certification.relaxation._fit import nearest_quantum
from zerobell.certification.relaxation._guessing import guessing_problem, prove_guessing
from zerobell.certification.relaxation._problem import multipliers
from zerobell.certification.relaxation._prover import (
    Trail,
    forecast_factor,
    prove_factor,
    prove_neutral,
    prove_nothing,
    prove_rate,
    prove_tradeoff,
    rate_problem,
)
from zerobell.certification.relaxation._reach import check_reachable, is_classical
from zerobell.certification.relaxation._sizes import LEVELS, Size, check_nodes, quadrature_loss

__all__ = [
    "LEVELS",
    "Size",
    "Trail",
    "check_nodes",
    "check_reachable",
    "forecast_factor",
    "guessing_problem",
    "is_classical",
    "multipliers",
    "nearest_quantum",
    "prove_factor",
    "prove_guessing",
    "prove_neutral",
    "prove_nothing",
    "prove_rate",
    "prove_tradeoff",
    "quadrature_loss",
    "rate_problem",
]
