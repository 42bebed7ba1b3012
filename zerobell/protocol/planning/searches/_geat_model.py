"""The GEAT, as the planner searches it.

A test round adds s(cell)/γ to the score f⊥ of any round, and s is a sum of features. With tests on counts
each feature is one of the counts, and its coefficient is that test's price. Rewarding wins as well as
charging for losses puts f⊥ between the two, where the variance is up to four times less than at f(win).
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit, xlogy

from zerobell._progress import Progress
from zerobell.bell import CELLS, Floats, Inputs, Settings, tsirelson_vertices
from zerobell.certification import Tradeoff
from zerobell.certification.attacks import Qubits, Slack
from zerobell.certification.proof import (
    Geat,
    hashed_alphabet,
    smoothing_penalty,
    third_order_penalty,
    variance_penalty,
)
from zerobell.certification.relaxation import Size, prove_tradeoff
from zerobell.protocol.core.plans._round_results import over_cells
from zerobell.protocol.planning._request import LEAST_GAMMA, Request
from zerobell.protocol.planning.searches._draft import Check, Design, rounded, sigmas, split_soundness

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


class GeatModel:
    """The bits per round as a smooth function of a point, under one inequality for each strategy.

    A point is logit γ, ln β, f⊥, the root of γ·Var f, and the features' coefficients. Methods take a stack of
    points. `input_price` is what a spent input bit counts against an output bit.
    """

    def __init__(self, request: Request, table: Floats, inputs: Inputs | None, input_price: float) -> None:
        self.request, self.table, self.inputs, self.input_price = request, table, inputs, input_price
        self.rounds, self.shares = request.rounds, over_cells(Settings(bias=request.settings_bias).extremes)
        self._generating = self.shares[:, ::4] if inputs is None else np.eye(4)[[inputs.position]]
        self.features = _features(request)
        self.matrix = _UNIT * np.array([feature.values for feature in self.features])
        vertices = np.array(tsirelson_vertices(), dtype=float)
        self.vertices = (self.shares[:, None] * vertices).reshape(-1, 16)
        spread = math.sqrt((self.vertices @ np.square([f.start for f in self.features] @ self.matrix)).max())
        own = [(feature.start, -_MOST * feature.signed, _MOST) for feature in self.features]
        # Too few tests at the start would lead the search to the protocol that claims nothing.
        first = request.gamma or (min(0.5, 0.04 * (1e7 / self.rounds) ** (1 / 3)) if input_price else 0.5)
        gamma = (0, -1, 1) if request.gamma else (logit(first), logit(LEAST_GAMMA), logit(0.9))
        beta = (math.log(min(0.2, math.sqrt(5 * first / self.rounds))), -28.0, math.log(0.5))
        self.frame = np.array([gamma, beta, (0.0, -_MOST, _MOST), (spread / _UNIT, 0.0, _MOST), *own]).T
        """The first point, and the lowest and highest that each coordinate may be."""

    def gamma(self, points: Floats) -> Floats:
        """Return γ at each point."""
        fixed = self.request.gamma
        return np.asarray(np.full(len(points), fixed) if fixed else expit(points[:, 0]))

    def settings(self, point: Floats) -> Settings:
        """Return how the inputs are drawn, with γ rounded to a few figures."""
        gamma = self.request.gamma or rounded(self.gamma(point[None])[0])
        return Settings(bias=self.request.settings_bias, gamma=gamma, inputs=self.inputs)

    def output_rate(self, points: Floats) -> Floats:
        """Return the output in bits per round, if no strategy's slack is negative."""
        _, error = split_soundness(self.request.soundness, np.exp(points[:, 1]))
        fixed = 5 - 4 * np.log2(error) + 18 * math.log2(self.rounds + 1)
        return np.asarray(self._min_entropy(points) - fixed / self.rounds)

    def value(self, points: Floats) -> Floats:
        """Return what the planner maximises."""
        gamma = self.gamma(points)
        inputs = 2 * gamma - (xlogy(gamma, gamma) + xlogy(1 - gamma, 1 - gamma)) / math.log(2)
        return np.asarray(self.output_rate(points) - self.input_price * inputs)

    def slope(self, point: Floats) -> Floats:
        """Return how the mean score changes with each of the 16 cells."""
        return np.asarray(self.shares.mean(axis=0) * self._steps(point[None])[0])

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
            return np.asarray((means - sigmas(self.request) * np.sqrt(variances / tests)).min(axis=1))
        tested = np.array([feature.name is not None for feature in self.features])
        means, z = (honest @ self.matrix.T / _UNIT).min(axis=0), sigmas(self.request, tested.sum())
        deviations = np.sqrt((np.abs(means) * (1 - gamma * np.abs(means))).clip(0) / tests)
        room = z * deviations + (z**2 + 2) / 6 / tests * (np.abs(means) * tests).clip(max=1)
        return np.asarray(_UNIT * (points[:, 4:] * (means - tested * room)).sum(axis=1))

    def _min_entropy(self, points: Floats) -> Floats:
        gamma, beta, steps = self.gamma(points), np.exp(points[:, 1]), self._steps(points)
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
        """Return how far each strategy is from breaking each claim, shaped (points, extremes, strategies)."""
        entropies = np.array(
            [strategies.entropies(self.request.kind, weights) for weights in self._generating]
        )
        scores = (
            _UNIT * points[:, 2, None, None]
            + (self._steps(points)[:, None] * self.shares) @ strategies.tables.T
        )
        return np.asarray(self._counted(self.gamma(points))[:, None, None] * entropies - scores)

    def slack(self, point: Floats) -> Slack:
        """Return the least of those slacks at one point."""
        counted = self._counted(self.gamma(point[None]))
        # A table sums to 4, which lets its weights carry f⊥.
        scores = self._steps(point[None]) * self.shares + _UNIT * point[2] / 4
        return Slack.of_entropy(self.request.kind, counted * self._generating, scores)

    def _spreads(self, points: Floats) -> Floats:
        return np.asarray(np.sqrt(self._steps(points) ** 2 @ self.vertices.T + 1e-12) / _UNIT)

    def conditions(self, points: Floats) -> Floats:
        """Return what else must be at least 0, shaped (points, conditions)."""
        return points[:, 3:4] - self._spreads(points)

    def settled(self, point: Floats) -> Floats:
        """Return the point moved as little as its conditions need."""
        return np.array([*point[:3], self._spreads(point[None]).max(), *point[4:]])

    def design(self, point: Floats, size: Size, progress: Progress) -> Design:
        """Prove the point's tradeoff."""
        settings, beta = self.settings(point), rounded(math.exp(point[1]))
        gamma = settings.gamma
        # Six places leave the cache's key the same on any machine.
        point = np.array([logit(min(gamma, 0.9)), math.log(beta), *point[2:4], *point[4:].round(6)])
        counted = float(self._counted(np.array(gamma)))
        table = tuple(self._steps(point[None])[0] / (4 * counted) + 0.0)
        draft = Tradeoff(self.request.kind, self.inputs, 0.0, table, self.request.settings_bias)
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
        point[2] = analysis.no_test_score / _UNIT
        rate = float(self.output_rate(self.settled(point)[None])[0])
        return Design(certificate, settings, beta, analysis.no_test_score, checks, rate)
