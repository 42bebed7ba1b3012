"""Quantum probability estimation, as the planner searches it.

The coordinates are t = μ·(F - 1)/β for each result, in a scale that makes the curvature near 1. In them a
strategy's condition, Σ (μ + β·t)·(P - Q)/β ≥ Σ t·P, hardly moves with γ and β.
"""

import math

import numpy as np

from zerobell._progress import Progress
from zerobell.bell import Floats, Inputs, Kind
from zerobell.certification import Factor
from zerobell.certification.attacks import Qubits
from zerobell.certification.proof import estimation_penalty
from zerobell.certification.relaxation import Size, prove_factor
from zerobell.protocol._round_results import publication
from zerobell.protocol.planning._model import Check, Design, Model, split_soundness
from zerobell.protocol.planning._request import Request

# A result that the honest device never has would get F = 0, and one stray round would then abort the run.
_LEAST_FACTOR = 2.0**-7


class RenyiModel(Model):
    """Its own coordinates are one for each result."""

    def __init__(self, request: Request, table: Floats, inputs: Inputs, input_price: float) -> None:
        super().__init__(request, table, inputs, input_price)
        self.outcomes = 0 if request.all_test else 2**request.kind.most_bits
        self.generation = slice(4 * inputs.position, 4 * inputs.position + 4)
        self.by_result = publication(16 + self.outcomes).T
        self.honest = self._probabilities(table[None])[0]
        first = self._round_shares(np.array([self.first_gamma]))[0].mean(axis=0)
        # In long runs the curvature fades, and then the conditions set the scale.
        self.scale = np.minimum(0.2 * np.sqrt(first / (self.first_beta * self.honest.clip(0.01))), 4.0)
        self.frame = self._framed([(0.0, -1e4, 1e4)] * len(self.honest))

    def _probabilities(self, tables: Floats) -> Floats:
        return np.asarray(np.hstack([tables, tables[:, self.generation]]) @ self.by_result)

    def _losses(self, strategies: Qubits, beta: float) -> Floats:
        """Return (P - Q)/β for each result. A test round hashes both outputs, whatever the kind."""
        tests = strategies.petz_losses(beta, Kind.GLOBAL)
        if self.outcomes == 2:
            return np.hstack([tests, strategies.petz_losses(beta, Kind.LOCAL)[:, self.generation][:, ::2]])
        return np.hstack([tests, tests[:, self.generation][:, : self.outcomes]])

    def _round_shares(self, gamma: Floats) -> Floats:
        """Return μ, shaped (points, distributions of the settings, results)."""
        generation = np.ones((len(self.shares), self.outcomes))
        return np.concatenate(
            [gamma[:, None, None] * self.shares, (1 - gamma)[:, None, None] * generation], axis=2
        )

    def _excess(self, points: Floats) -> Floats:
        """Return (F - 1)/β."""
        return np.asarray(points[:, 2:] * self.scale / self._round_shares(self.gamma(points)).mean(axis=1))

    def _scores(self, points: Floats) -> Floats:
        """Return log F/β, continued along its tangent below the least factor."""
        beta = self.beta(points)[:, None]
        excess = beta * self._excess(points)
        allowed = excess.clip(_LEAST_FACTOR - 1)
        return np.asarray((np.log1p(allowed) + (excess - allowed) / _LEAST_FACTOR) / (beta * math.log(2)))

    def _min_entropy(self, points: Floats) -> Floats:
        chances, scores = self._round_shares(self.gamma(points)) * self.honest, self._scores(points)[:, None]
        means = (chances * scores).sum(axis=2)
        variances = (chances * (scores - means[:, :, None]) ** 2).sum(axis=2)
        least = (means - self._sigmas() * np.sqrt((variances + 1e-12) / self.rounds)).min(axis=1)
        beta, soundness = self.beta(points), self.request.soundness
        smoothness, _ = split_soundness(soundness, beta)
        return np.asarray(least - estimation_penalty(np, beta, smoothness, soundness) / self.rounds)

    def slacks(self, points: Floats, strategies: Qubits) -> Floats:
        shares, betas = self._round_shares(self.gamma(points)), self.beta(points)
        table = shares * self._excess(points)[:, None]
        slacks = -table @ self._probabilities(strategies.tables).T
        for beta in np.unique(betas):
            same = betas == beta
            slacks[same] += (shares[same] + beta * table[same]) @ self._losses(strategies, beta).T
        return np.asarray(slacks / math.log(2))

    def conditions(self, points: Floats) -> Floats:
        return np.asarray(1 + self.beta(points)[:, None] * self._excess(points) - _LEAST_FACTOR)

    def settled(self, point: Floats) -> Floats:
        factors = self.conditions(point[None])[0] + _LEAST_FACTOR
        shrink = (1 - _LEAST_FACTOR) / (1 - factors).clip(1 - _LEAST_FACTOR)
        return np.array([*point[:2], *(point[2:] * shrink)])

    def design(self, point: Floats, size: Size, progress: Progress) -> Design:
        point, gamma, beta = self.tidied(point)
        scores = tuple(self._scores(self.settled(point)[None])[0].round(7).tolist())
        draft = Factor(
            self.request.kind, self.claimed_inputs, gamma, beta, scores, self.request.settings_bias
        )
        certificate = prove_factor(draft, size, progress)
        assert isinstance(certificate.claim, Factor)
        return Design(
            certificate,
            gamma,
            beta,
            None,
            [Check("Summed score", np.array(certificate.claim.scores), True, 1.0)],
        )
