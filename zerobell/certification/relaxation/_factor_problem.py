"""The relaxation in which the factor is unknown too.

With t = (F - 1)/β, a factor's objective is Σ μ·h - Σ t·μ·Q, which is linear in t. So the best factor that
the relaxation can prove is the optimum of one convex problem. Each extreme distribution of the settings has
its own copy of the moments. Their ⟨1⟩ is a variable, which says how much of the worst case that copy is.
"""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from zerobell.certification.proof._blocks import Level, Outcome
from zerobell.certification.proof._claims import Factor
from zerobell.certification.proof._quadrature import rule
from zerobell.certification.relaxation import _problem
from zerobell.certification.solvers._sdp import Discounts, Family, Problem
from zerobell.certification.solvers._utility import Utility


def factor_problem(
    neutral: Factor,
    utility: Utility,
    outcomes: Collection[Outcome],
    contacts: tuple[float, ...],
    level: Level,
) -> Problem:
    """Return the problem for the round of `neutral`. The entropy of any other outcome counts as 0."""
    nodes, beta = rule(contacts, neutral.beta), neutral.beta
    mass = sum(float((node.weight / node.position).mid) for node in nodes)
    cells = _problem.cell_variables(level)
    extremes = neutral.settings.extremes
    costs, starts, on_shared, on_families = [np.zeros(1)], [np.ones(1)], [], []
    families: list[Family] = []
    for shares in extremes:
        results = neutral.results(shares)
        # Which results each outcome serves, and with what probability μ.
        serves = np.array(
            [[float(r.share) * (r.outcome == outcome) for outcome in outcomes] for r in results]
        )
        weights = serves.sum(axis=0)
        copy = _problem.problem(dict(zip(outcomes, weights, strict=True)), nodes, level, np.zeros(16))
        offset = sum(map(len, costs))
        families += [replace(family, shared=family.shared + offset) for family in copy.families]
        costs.append(copy.costs)
        starts.append(copy.start / len(extremes))
        # Q = P - β·h, where h is `mass` times P plus the costs of the outcome's two families.
        chances = np.array([float(r.share) * cells[list(r.cells)].sum(axis=0) for r in results])
        on_shared.append(chances * (1 - beta * mass * serves.any(axis=1, keepdims=True)))
        on_families += [np.zeros((len(results), 1)), -beta * np.repeat(serves / weights, 2, axis=1)]
    discounts = Discounts(utility, np.pad(np.hstack(on_shared), ((0, 0), (1, 0))), np.hstack(on_families))
    return Problem(np.concatenate(costs), np.concatenate(starts), tuple(families), discounts)
