"""The relaxation in which the factor is unknown too.

With t = (F - 1)/β, a factor's objective is Σ μ·h - Σ t·μ·Q, which is linear in t. So the best factor that
the relaxation can prove is the optimum of one convex problem.

Each extreme distribution of the settings has its own copy of the moments without Z. Their ⟨1⟩ is a variable,
which says how much of the worst case that copy is. An outcome's blocks see the copies mixed as its setting
weighs them, so one set of its squares serves every extreme.
"""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from zerobell.bell import Floats
from zerobell.certification.proof._blocks import Level, Outcome
from zerobell.certification.proof._claims import Factor
from zerobell.certification.proof._quadrature import rule
from zerobell.certification.relaxation import _problem
from zerobell.certification.solvers._sdp import FreeScores, Problem
from zerobell.certification.solvers._utility import Utility


def factor_problem(
    neutral: Factor,
    utility: Utility,
    outcomes: Collection[Outcome],
    contacts: tuple[float, ...],
    level: Level,
) -> Problem:
    """Return the problem for the round of `neutral`. The entropy of any other outcome counts as 0.

    Its families are a whole moment matrix for each extreme, and then two for each outcome.
    """
    nodes, beta = rule(contacts, neutral.beta), neutral.beta
    mass = sum(float((node.weight / node.position).mid) for node in nodes)
    shares, serves = _shares(neutral, outcomes)
    weights = (shares @ serves).mean(axis=0)
    weighed = dict(zip(outcomes, weights, strict=True))
    mean = _problem.problem(weighed, nodes, level, np.zeros(16), flip=neutral.preprocessing)
    offsets = (1 + len(mean.costs) * np.arange(len(shares))).tolist()
    whole, *own = mean.families
    families = [replace(whole, mixture=((offset, 1.0),)) for offset in offsets]
    for family, parts in zip(own, np.repeat(portions(neutral, outcomes).T, 2, axis=0).tolist(), strict=True):
        families.append(replace(family, mixture=tuple(zip(offsets, parts, strict=True))))

    # Q = P - β·h, where h is `mass` times P plus the costs of the outcome's two families.
    cells = _problem.cell_variables(level)
    results = neutral.results(neutral.settings.shares)
    chances = np.array([np.array(result.chances, float) @ cells[list(result.cells)] for result in results])
    chances = np.hstack([np.zeros((len(chances), 1)), *(shares[:, :, None] * chances)])
    proved = serves.sum(axis=1)
    on_families = -beta * np.repeat(shares.mean(axis=0)[:, None] * serves / weights, 2, axis=1)
    scores = FreeScores(
        utility,
        chances * (1 - beta * mass * proved[:, None]),
        np.pad(on_families, ((0, 0), (len(shares), 0))),
    )
    start = np.append(1, np.tile(mean.start / len(shares), len(shares)))
    return Problem(mass * proved @ chances, start, tuple(families), scores)


def portions(neutral: Factor, outcomes: Collection[Outcome]) -> Floats:
    """Return each outcome's weight under each extreme, over its mean weight, shaped (extremes, outcomes)."""
    weights = np.matmul(*_shares(neutral, outcomes))
    return np.asarray(weights / weights.mean(axis=0))


def _shares(neutral: Factor, outcomes: Collection[Outcome]) -> tuple[Floats, Floats]:
    """Return μ for each extreme and result, and 1 for each result and the outcome that serves it."""
    each = [neutral.results(shares) for shares in neutral.settings.extremes]
    return (
        np.array([[float(result.share) for result in results] for results in each]),
        np.array([[float(result.outcome == outcome) for outcome in outcomes] for result in each[0]]),
    )
