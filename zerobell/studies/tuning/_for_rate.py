"""The settings with the highest rate from all 16 cells."""

from functools import partial

from zerobell._progress import Progress
from zerobell.bell import Behaviour, Floats, Inputs, Kind
from zerobell.certification.proof import FullStatistics
from zerobell.certification.relaxation import guessing_problem, multipliers, rate_problem
from zerobell.certification.solvers import solve_by_arrow
from zerobell.studies.tuning._ascent import highest
from zerobell.studies.tuning._bench import Bench
from zerobell.studies.tuning._linear import families

_ROUGH_NODES, _FINE_NODES = 3, 6


def best_for_rate(
    bench: Bench, kind: Kind, inputs: Inputs, entropy: str | None, progress: Progress
) -> Floats:
    """Return the best point. A rough quadrature compares the starts, and a finer one refines the winner."""
    starts = families(bench, inputs)
    if entropy == "min":
        return highest(bench, partial(_tangent, kind, inputs, None), starts, progress).point
    winner = highest(bench, partial(_tangent, kind, inputs, _ROUGH_NODES), starts, progress)
    return highest(bench, partial(_tangent, kind, inputs, _FINE_NODES), [winner.point], progress, 2e-4).point


def _tangent(kind: Kind, inputs: Inputs, nodes: int | None, table: Floats) -> tuple[float, Floats]:
    """Return the relaxation's rate and slopes or, without nodes, its chance that Eve guesses wrong."""
    violation = max(Behaviour(table).chsh - 2, 1e-6)
    # On the edge of the quantum set the slopes are infinite, so a trace of white noise is added.
    white = min(1e-6, 1e-3 * violation)
    statistics = FullStatistics(Behaviour((1 - white) * table + white / 4))
    if nodes is None:
        problem, offset = guessing_problem(kind, inputs, statistics), 1.0
    else:
        problem, offset = rate_problem(kind, inputs, statistics, nodes), 0.0
    solution = solve_by_arrow(problem, tolerance=(3e-4 if nodes == _ROUGH_NODES else 3e-5) * violation)
    return offset + solution.value, multipliers(
        solution, statistics.constraints
    ) @ statistics.constraints.rows
