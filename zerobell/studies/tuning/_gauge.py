"""Quick, unproved estimates of the rate and its slopes, to steer the tuning of a strategy."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog

from zerobell.bell import Floats, Game, Kind
from zerobell.certification.attacks import Qubits, Slack, deterministic_vectors, random_vectors
from zerobell.certification.proof import Constraints

_STEEPEST = 200.0
"""The most bits that a unit of probability may be worth. A finite run cannot afford a steeper tradeoff."""


class Estimate(NamedTuple):
    """The least entropy of a mixture from the pool, its derivative by each cell, and the strategies in it."""

    entropy: float
    slopes: Floats
    mixed: Floats


class Gauge:
    """A growing pool of attacks, shared by all the tables and inputs that one tuning asks about.

    Estimates only fall as the pool grows. So a search for the highest need refine only its present leader.
    """

    def __init__(self, game: Game, kind: Kind) -> None:
        rows = Constraints.of_game(game, 0.0, 0.0).rows
        self._rows = rows / np.ptp(rows.reshape(-1, 4, 4), axis=2).sum(axis=1, keepdims=True)
        self._kind, self._rng = kind, np.random.default_rng(0)
        self._vectors = deterministic_vectors()
        self._entropies, self._scores = self.judge(self._vectors)

    def judge(self, vectors: Floats) -> tuple[Floats, Floats]:
        batch = Qubits(vectors)
        entropies = np.stack([batch.entropies(self._kind, weights) for weights in np.eye(4)], axis=1)
        return entropies, batch.tables @ self._rows.T

    def estimate(self, table: Floats, setting: int) -> Estimate:
        """Return the estimate for a device that does as well as `table` in value and zero cells."""
        size, rows = self._scores.shape
        # The programme always has an answer, but the pool's near twins can stall the faster simplex method.
        for method in ("highs-ds", "highs-ipm"):
            found = linprog(
                np.concatenate([self._entropies[:, setting], np.full(rows, _STEEPEST)]),
                A_ub=-np.hstack([self._scores.T, np.eye(rows)]),
                b_ub=-self._rows @ table,
                A_eq=[[1.0] * size + [0.0] * rows],
                b_eq=[1.0],
                method=method,
                options={"presolve": method == "highs-ipm"},
            )
            if found.success:
                slopes = -found.ineqlin.marginals @ self._rows
                return Estimate(found.fun, slopes, self._vectors[found.x[:size] > 0])
        # This only takes one candidate out of the running.
        return Estimate(0.0, np.zeros(16), self._vectors[:1])

    def refine(self, estimate: Estimate, table: Floats, setting: int) -> float:
        """Add the attacks that are cheapest at the estimate's slopes. Return how far it may yet fall."""
        weights = np.eye(4)[setting]
        # The pool's strategies sit at stationary points, such as pure states, that descent would never leave.
        nearby = estimate.mixed + self._rng.normal(0, 0.02, estimate.mixed.shape)
        starts = np.vstack([nearby, random_vectors(self._rng, 2)])
        slack = Slack.of_entropy(self._kind, weights, estimate.slopes)
        vectors, costs = slack.minima(starts, steps=80, tolerance=1e-7)
        entropies, scores = self.judge(vectors)
        self._vectors = np.vstack([self._vectors, vectors])
        self._entropies, self._scores = (
            np.vstack([self._entropies, entropies]),
            np.vstack([self._scores, scores]),
        )
        return float(estimate.entropy - estimate.slopes @ table - costs[0])
