"""The GEAT, as the planner searches it.

A test round adds s(cell)/γ to the score f⊥ of any round, and s is a sum of features. With tests on counts
each feature is one of the counts, and its coefficient is that test's price. Rewarding wins as well as
charging for losses puts f⊥ between the two, where the variance is up to four times less than at f(win).
"""

import math
from typing import NamedTuple

import numpy as np

from zerobell._progress import Progress
from zerobell.bell import CELLS, Floats, Inputs, tsirelson_vertices
from zerobell.certification import Tradeoff
from zerobell.certification.attacks import Qubits
from zerobell.certification.proof import (
    Geat,
    hashed_alphabet,
    smoothing_penalty,
    third_order_penalty,
    variance_penalty,
)
from zerobell.certification.relaxation import Size, prove_tradeoff
from zerobell.protocol.planning._model import Check, Design, Model, split_soundness
from zerobell.protocol.planning._request import Request

# Coefficients are searched in this unit, so that they move as far as logit γ and ln β do.
_UNIT = 4.0
_MOST = 1e4
_EVERY_TEST = np.ones(16)


class _Feature(NamedTuple):
    name: str | None
    """The name of its test, if it has one of its own."""
    values: Floats
    start: float
    signed: bool = False


def _features(request: Request) -> list[_Feature]:
    expression = np.array(request.game.expression)
    scaled = (expression - expression.mean()) / np.ptp(expression)
    if request.all_cells or not request.on_counts:
        zeros = [_Feature(None, -np.eye(16)[cell.position], 0.0) for cell in request.game.zeros]
        cells = [
            _Feature(None, row, 2 * start, signed=True) for row, start in zip(np.eye(16), scaled, strict=True)
        ]
        game = [_Feature(None, scaled, 2.0), _Feature(None, _EVERY_TEST, 0.0, signed=True), *zeros]
        return cells if request.all_cells else game
    won = np.array([cell.wins for cell in CELLS], dtype=float)
    # Where every round tests, the cap on losses is already a floor on wins.
    first = (
        _Feature(None, _EVERY_TEST, 1.0, signed=True) if request.all_test else _Feature("Tests won", won, 1.0)
    )
    zeros = [_Feature(f"Zero cell {cell}", -np.eye(16)[cell.position], 0.5) for cell in request.game.zeros]
    return [first, _Feature("Tests lost", won - 1, 1.0), *zeros]


class GeatModel(Model):
    """Its own coordinates are f⊥, the root of γ·Var f, and the features' coefficients."""

    def __init__(self, request: Request, table: Floats, inputs: Inputs, input_price: float) -> None:
        super().__init__(request, table, inputs, input_price)
        self.features = _features(request)
        self.matrix = _UNIT * np.array([feature.values for feature in self.features])
        vertices = np.array(tsirelson_vertices(), dtype=float)
        self.vertices = (self.shares[:, None] * vertices).reshape(-1, 16)
        spread = math.sqrt((self.vertices @ np.square([f.start for f in self.features] @ self.matrix)).max())
        own = [(feature.start, -_MOST * feature.signed, _MOST) for feature in self.features]
        self.frame = self._framed([(0.0, -_MOST, _MOST), (spread / _UNIT, 0.0, _MOST), *own])

    def _steps(self, points: Floats) -> Floats:
        return points[:, 4:] @ self.matrix

    def _counted(self, gamma: Floats) -> Floats:
        """Return the share of rounds whose entropy the tradeoff counts."""
        return gamma if self.request.all_test else 1 - gamma

    def _least_step(self, points: Floats) -> Floats:
        """Return the least accepted mean of s, by the normal approximation to the thresholds."""
        gamma, honest = self.gamma(points)[:, None], self.shares * self.table
        tests = gamma * self.rounds
        if not self.request.on_counts:
            steps = self._steps(points)
            means = steps @ honest.T
            variances = (steps**2 @ honest.T - gamma * means**2).clip(1e-20)
            return np.asarray((means - self._sigmas() * np.sqrt(variances / tests)).min(axis=1))
        tested = np.array([feature.name is not None for feature in self.features])
        means, sigmas = (honest @ self.matrix.T / _UNIT).min(axis=0), self._sigmas(tested.sum())
        deviations = np.sqrt((np.abs(means) * (1 - gamma * np.abs(means))).clip(0) / tests)
        room = sigmas * deviations + (sigmas**2 + 2) / 6 / tests * (np.abs(means) * tests).clip(max=1)
        return np.asarray(_UNIT * (points[:, 4:] * (means - tested * room)).sum(axis=1))

    def _min_entropy(self, points: Floats) -> Floats:
        gamma, beta, steps = self.gamma(points), self.beta(points), self._steps(points)
        span = steps.max(axis=1).clip(0) / gamma - (steps @ self.vertices.T).min(axis=1)
        alphabet, soundness = hashed_alphabet(self.request.kind), self.request.soundness
        smoothness, _ = split_soundness(soundness, beta)
        return np.asarray(
            _UNIT * points[:, 2]
            + self._least_step(points)
            - variance_penalty(np, beta, (_UNIT * points[:, 3]) ** 2 / gamma, alphabet)
            - third_order_penalty(np, beta, np.minimum(span, 30 / beta), alphabet)
            - smoothing_penalty(np, beta, smoothness, soundness) / self.rounds
        )

    def slacks(self, points: Floats, strategies: Qubits) -> Floats:
        settings = self.shares[:, ::4] if self.request.all_test else np.eye(4)[[self.inputs.position]]
        entropies = np.array([strategies.entropies(self.request.kind, weights) for weights in settings])
        scores = (
            _UNIT * points[:, 2, None, None]
            + (self._steps(points)[:, None] * self.shares) @ strategies.tables.T
        )
        return np.asarray(self._counted(self.gamma(points))[:, None, None] * entropies - scores)

    def _spreads(self, points: Floats) -> Floats:
        return np.asarray(np.sqrt(self._steps(points) ** 2 @ self.vertices.T + 1e-12) / _UNIT)

    def conditions(self, points: Floats) -> Floats:
        return points[:, 3:4] - self._spreads(points)

    def settled(self, point: Floats) -> Floats:
        return np.array([*point[:3], self._spreads(point[None]).max(), *point[4:]])

    def design(self, point: Floats, size: Size, progress: Progress) -> Design:
        point, gamma, beta = self.tidied(point)
        # Six places leave the cache's key the same on any machine.
        point[4:] = point[4:].round(6)
        counted = float(self._counted(np.array(gamma)))
        table = tuple(self._steps(point[None])[0] / (4 * counted) + 0.0)
        draft = Tradeoff(self.request.kind, self.claimed_inputs, 0.0, table, self.request.settings_bias)
        certificate = prove_tradeoff(draft, size, progress)
        assert isinstance(certificate.claim, Tradeoff)
        analysis = Geat(certificate.claim, gamma, beta, counted * certificate.claim.constant)
        scores = np.array(analysis.scores, dtype=float)
        checks = [Check("Summed score", scores, True, 1.0)]
        if self.request.on_counts:
            padding = (0, len(scores) - 16)
            checks = [
                Check(
                    name,
                    np.pad(np.abs(values), padding),
                    bool(values.max() > 0),
                    _UNIT * max(price, 0) / gamma,
                )
                for (name, values, *_), price in zip(self.features, point[4:].tolist(), strict=True)
                if name is not None
            ]
        return Design(certificate, gamma, beta, analysis.no_test_score, checks)
