"""The block relaxation as a numerical problem.

It minimises Σ weight·h(outcome) - table·P, where h is the Brown-Fawzi-Fawzi sum over the nodes,

    h = Σ_i (w_i/t_i)·⟨Π + Π·(Z + Z†) + (1 - t_i)·Π·Z†Z + t_i·ZZ†⟩.

Nothing here is trusted: the verifier builds its own sums from the blocks.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from zerobell.bell import Cell, Floats
from zerobell.certification._moments import cell_moments
from zerobell.certification.proof._blocks import Level, Outcome, Sort
from zerobell.certification.proof._constraints import Constraints
from zerobell.certification.proof._quadrature import Node
from zerobell.certification.proof._words import ONE, multiplied
from zerobell.certification.relaxation._templates import Template, outcome_template, whole_template
from zerobell.certification.solvers._sdp import Family, Problem, Solution
from zerobell.certification.solvers._threads import one_blas_thread

# Below this tolerance the zero cells get coordinates of their own, and the higher cap.
_SHORT = 1e-5
# A cap on the multipliers' sum keeps the problem well posed at η = 0 and at the edge of the quantum set.
_CAP, _CAP_WITH_ZEROS = 1e5, 1e8


def _family(template: Template, outcome: Outcome, nodes: Floats) -> Family:
    """Return the groups of one outcome. Each row of `nodes` is t, 1 - t, and the weight times w/t."""
    t, rest, scale = nodes.T[:, :, None]
    moments, matrix = template.private
    linear = [outcome.projector.get(word, 0.0) * (sort is Sort.LINEAR) for sort, word in moments] @ matrix
    left, right = ([moment == (sort, ONE) for moment in moments] @ matrix for sort in (Sort.LEFT, Sort.RIGHT))
    squares = scale * (t * left + rest * right)
    start = np.divide(6, squares, where=squares > 0, out=np.zeros_like(squares))
    bounds = 4 / np.where([sort is Sort.RIGHT for sort in template.sorts], rest, t)
    costs = 2 * scale * linear + squares
    return Family(template.blocks, template.shared, costs, start, bounds, template.bases)


def cell_variables(level: Level, zeros: tuple[Cell, ...] = ()) -> Floats:
    """Return the matrix that maps the shared variables to the 16 probabilities."""
    moments, matrix = whole_template(level, zeros)[1]
    cells = cell_moments(word for _, word in moments) @ matrix
    return np.where(np.abs(cells) < 1e-10, 0.0, cells)


def short_cells(constraints: Constraints | None) -> tuple[Cell, ...]:
    """Return the zero cells that are empty enough to need coordinates of their own."""
    return constraints.zeros if constraints is not None and constraints.zero_tolerance < _SHORT else ()


def problem(
    weights: Mapping[Outcome, float],
    nodes: Sequence[Node],
    level: Level,
    table: Floats,
    constraints: Constraints | None = None,
) -> Problem:
    """Return the problem. Its families: the whole moment matrix, two an outcome, and any constraints."""
    zeros = short_cells(constraints)
    with one_blas_thread():
        whole, (moments, matrix) = whole_template(level, zeros)
    none = np.zeros((1, 0))
    families = [Family(whole.blocks, whole.shared, none, none, none, whole.bases)]
    cells = cell_variables(level, zeros)
    # The start is the tracial state, in which every word but 1 has mean 0.
    costs, start = -table @ cells, np.linalg.solve(matrix, [float(word == ONE) for _, word in moments])

    rule = np.array([[float(v.mid) for v in (t, 1 - t, w / t)] for t, w in nodes]).reshape(-1, 3)
    for outcome, weight in weights.items():
        probability = multiplied(outcome.projector, outcome.given)
        costs += weight * rule[:, 2].sum() * ([probability.get(word, 0.0) for _, word in moments] @ matrix)

    with one_blas_thread():
        for outcome, weight in weights.items():
            for last, part in ((False, rule[:-1]), (True, rule[-1:])):
                template = outcome_template(outcome, level, zeros, last=last)
                families.append(_family(template, outcome, part * [1, 1, weight]))

    if constraints is not None:
        # One more variable, s ≥ 0, may make up any constraint's shortfall, at the price of the cap.
        slacks = constraints.rows @ cells
        slacks[:, 0] -= constraints.floors
        slacks /= np.abs(constraints.rows).max(axis=1, keepdims=True)
        costs = np.append(costs, _CAP_WITH_ZEROS if zeros else _CAP)
        start = np.append(start, 1 + np.abs(slacks @ start).max())
        slacks = np.pad(np.pad(slacks, ((0, 1), (0, 0))), ((0, 0), (0, 1)), constant_values=1)
        used = np.flatnonzero(slacks.any(axis=0))
        families.append(Family((np.eye(len(slacks))[:, :, None] * slacks[:, used],), used, none, none, none))
    return Problem(costs, start.astype(float), tuple(families))


def multipliers(solution: Solution, constraints: Constraints) -> Floats:
    """Return the price of each constraint in a solution of `problem`."""
    prices = np.diag(solution.duals[-1][0][0])[:-1].clip(0)
    return np.asarray(prices / np.abs(constraints.rows).max(axis=1))
