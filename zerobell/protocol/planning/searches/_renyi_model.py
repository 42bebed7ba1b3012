"""Quantum probability estimation at one β and one distribution of the settings, in floating point.

With t = (F - 1)/β, a strategy allows a factor if Σ μ·h ≥ Σ t·μ·Q, where h = (P - Q)/β. That is linear in t,
and what a run earns is concave in it. So the best factor against any set of strategies is a convex problem.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from zerobell._progress import Progress
from zerobell.bell import Behaviour, Floats, Kind, Settings
from zerobell.certification import Factor
from zerobell.certification.attacks import Qubits, Slack
from zerobell.certification.proof import Renyi, estimation_penalty, run_order
from zerobell.certification.relaxation import LEVELS, Size, Trail, prove_factor
from zerobell.certification.solvers import Utility
from zerobell.protocol.core.plans._round_results import over_cells, publication
from zerobell.protocol.planning._request import Request
from zerobell.protocol.planning.searches._draft import Check, Design, sigmas, split_soundness

# A result that the device never has would get F = 0, and one stray round would then cost the whole run. So
# the factor is chosen as if each result came up this often more.
_STRAY_ROUNDS = 0.2


@dataclass(frozen=True, eq=False)
class RenyiModel:
    """The device's table is in the game's labels. The aversion is that of `Utility`, or 0 for a mean."""

    request: Request
    table: Floats
    settings: Settings
    beta: float
    aversion: float

    @cached_property
    def _by_result(self) -> Floats:
        """The map from the 16 cells to the results that a factor scores."""
        if self.settings.inputs is None:
            return np.eye(16)
        generation = np.eye(16)[4 * self.settings.inputs.position :][:4]
        results = 18 if self.request.kind is Kind.LOCAL else 20
        return np.asarray(publication(results) @ np.vstack([np.eye(16), generation]))

    def _round_shares(self, tests: Floats) -> Floats:
        gamma, generation = self.settings.gamma, len(self._by_result) - 16
        return np.hstack([gamma * tests, np.full((len(tests), generation), 1 - gamma)])

    @cached_property
    def shares(self) -> Floats:
        """μ for each extreme distribution of the settings and each result."""
        return self._round_shares(over_cells(self.settings.extremes))

    @cached_property
    def chances(self) -> Floats:
        """The expected device's probability of each result."""
        return np.asarray(self.shares.mean(axis=0) * (self._by_result @ self.table))

    @cached_property
    def _weights(self) -> Floats:
        return self.chances + _STRAY_ROUNDS / max(self.request.rounds, 1000)

    @cached_property
    def _recycled(self) -> Floats:
        """The nats that each result earns by its inputs."""
        return np.asarray(-np.log(self.shares.max(axis=0)) * self.request.recycle_inputs)

    @cached_property
    def utility(self) -> Utility:
        """What the factor is to maximise."""
        weights = self._weights * np.exp(-self.aversion * self.beta * self._recycled)
        return Utility(weights, self.beta, self.aversion)

    def limits(self, strategies: Qubits) -> tuple[Floats, Floats]:
        """Return the inequalities rows @ t ≤ bounds, shaped (extremes, strategies, ...)."""
        kind = self.request.kind
        losses = strategies.petz_losses(self.beta, Kind.GLOBAL if kind is Kind.LOCAL else kind)
        if self.settings.inputs is not None:
            own = strategies.petz_losses(self.beta, kind) if kind is Kind.LOCAL else losses
            generation = own[:, 4 * self.settings.inputs.position :][:, : 4 : 2 if kind is Kind.LOCAL else 1]
            losses = np.hstack([losses, generation])
        powers = strategies.tables @ self._by_result.T - self.beta * losses
        return self.shares[:, None] * powers, self.shares @ losses.T

    def slack(self, t: Floats) -> Slack:
        """Return how far a strategy is from breaking the factor, in nats per round."""
        kind, inputs = self.request.kind, self.settings.inputs
        on_losses, on_alice = self.shares * (1 + self.beta * t), np.zeros((len(self.shares), 4))
        if kind is Kind.LOCAL and inputs is not None:
            on_alice[:, 2 * inputs.x : 2 * inputs.x + 2] = on_losses[:, 16:]
            on_losses[:, 16:] = 0
        return Slack(
            kind, self.beta, on_losses @ self._by_result, on_alice, -self.shares * t @ self._by_result
        )

    def score(self, t: Floats) -> float:
        """Return the mean score in nats per round or, with an aversion, Chernoff's exponent over its tilt."""
        scores = np.log1p(self.beta * t) / self.beta + self._recycled
        weights, tilt = self._weights, self.aversion * self.beta
        return float(-np.log1p(weights @ np.expm1(-tilt * scores)) / tilt if tilt else weights @ scores)

    @cached_property
    def size_cost(self) -> float:
        """The bits per round that soundness, publication, the extractor and honest noise take."""
        request, results = self.request, len(self._by_result)
        n, order = request.rounds, run_order(request.kind, self.beta)
        if request.smooths:
            smoothness, error = split_soundness(request.soundness, self.beta)
            bits = estimation_penalty(math, order, smoothness, request.soundness)
            bits += results * math.log2(n + 1) + 5 - 4 * math.log2(error)
        else:
            bits = -(1 + 1 / order) * math.log2(request.soundness)
            bits += math.fsum(math.log2(1 + n / k) for k in range(1, results))
        if request.recycle_inputs and not (self.settings.fair and self.settings.all_test):
            bits += 64
        if self.aversion:
            bits += max(sigmas(request), 0.1) ** 2 / (2 * self.aversion * self.beta * math.log(2))
        return float(bits / n)

    @property
    def seed_cost(self) -> float:
        """The bits per round that a weak seed takes."""
        return (1 if self.request.kind is Kind.BLIND else 2) * math.log2(1 + 2 * self.settings.source_bias)

    def output_rate(self, t: Floats) -> float:
        """Return the output in bits per round, if t is a factor."""
        return self.score(t) / math.log(2) - self.size_cost - self.seed_cost

    def slope(self, t: Floats) -> Floats:
        """Return how the mean score changes with each of the 16 cells."""
        scores = np.log1p(self.beta * t) / (self.beta * math.log(2))
        return np.asarray((self.shares.mean(axis=0) * scores) @ self._by_result)

    @property
    def neutral(self) -> Factor:
        """F = 1 for this round."""
        return Factor.neutral(self.request.kind, self.settings, self.beta)

    @property
    def sizes(self) -> list[Size]:
        """The relaxations to try, in order.

        Away from the greatest violation it is the monomials that lose entropy, and few nodes do.
        """
        usual, larger, *_ = LEVELS[self.request.kind]
        chsh, nodes = Behaviour(self.table).chsh, self.request.nodes
        if self.request.kind is Kind.BLIND:
            return [Size(nodes or 8, usual), Size(nodes or 8, larger)]
        return [Size(nodes or 8, usual)] * (chsh > 2.75) + [Size(nodes or (6 if chsh > 2.1 else 5), larger)]

    def design(self, size: Size, tolerance: float, progress: Progress, trail: Trail | None = None) -> Design:
        """Choose the factor and its proof together, to within `tolerance` bits per round."""
        progress("Proving the entropy bound", 0, 0)
        certificate = prove_factor(self.neutral, self.utility, size, float(f"{tolerance:.0e}"), trail)
        assert isinstance(certificate.claim, Factor)
        scores = np.array(Renyi(certificate.claim, self.request.recycle_inputs).scores, dtype=float)
        checks = [] if self.request.variable else [Check("Summed score", scores, True, 1.0)]
        t = np.expm1(self.beta * math.log(2) * np.array(certificate.claim.scores)) / self.beta
        return Design(certificate, self.settings, self.beta, None, checks, self.output_rate(t))
