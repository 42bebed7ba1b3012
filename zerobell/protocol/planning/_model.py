"""What the planner's search needs of an analysis. Nothing in a model is trusted: it only proposes."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit, logit, ndtri, xlogy

from zerobell._progress import Progress
from zerobell.bell import Floats, Inputs
from zerobell.certification import Certificate
from zerobell.certification.attacks import Qubits
from zerobell.certification.relaxation import Size
from zerobell.protocol._round_results import setting_shares
from zerobell.protocol.planning._request import LEAST_GAMMA, Request


@dataclass(frozen=True)
class Check:
    """An abort test without its threshold, in the game's labels."""

    name: str
    weights: Floats
    at_least: bool
    price: float


@dataclass(frozen=True)
class Design:
    """A proved claim, with the parameters and tests that go with it."""

    certificate: Certificate
    gamma: float
    beta: float
    no_test_score: float | None
    checks: list[Check]


def split_soundness(soundness: float, beta: Any) -> tuple[Any, Any]:
    """Return ε and ε_ext with 2ε + ε_ext just below the soundness.

    Smoothing costs (2/β)·log(1/ε) and hashing up to 4·log(1/ε_ext), so hashing gets a share of 2β.
    """
    share = 2 * beta / (1 + 2 * beta)
    return soundness * (1 - share) / 2 * (1 - 1e-12), soundness * share


def rounded(value: float) -> float:
    """Keep three figures of a parameter near its optimum, where more would gain nothing."""
    return float(f"{value:.3g}")


class Model(ABC):
    """The bits a round as a smooth function of a point, under one inequality for each strategy.

    A point is logit γ, ln β, and then the analysis's own coordinates. Methods take a stack of points.
    `input_price` is what a spent input bit counts against an output bit.
    """

    def __init__(self, request: Request, table: Floats, inputs: Inputs, input_price: float) -> None:
        self.request, self.table, self.inputs, self.input_price = request, table, inputs, input_price
        self.rounds, self.shares = request.rounds, setting_shares(request.settings_bias)
        self.claimed_inputs = None if request.all_test else inputs
        # Too few tests at the start would lead the search to the protocol that claims nothing.
        usual = min(0.5, 0.04 * (1e7 / self.rounds) ** (1 / 3)) if input_price else 0.5
        self.first_gamma = request.gamma or usual
        self.first_beta = min(0.2, math.sqrt(5 * self.first_gamma / self.rounds))

    def gamma(self, points: Floats) -> Floats:
        """Return γ at each point."""
        return np.asarray(
            np.full(len(points), self.request.gamma) if self.request.gamma else expit(points[:, 0])
        )

    def beta(self, points: Floats) -> Floats:
        """Return β at each point."""
        return np.exp(points[:, 1])

    def _framed(self, own: list[tuple[float, float, float]]) -> Floats:
        """Return the rows start, lowest, highest, given those three for the analysis's own coordinates."""
        gamma = (logit(self.first_gamma), logit(LEAST_GAMMA), logit(0.9))
        beta = (math.log(self.first_beta), -23.0, math.log(0.5))
        return np.array([(0, -1, 1) if self.request.gamma else gamma, beta, *own]).T

    def _sigmas(self, tests: int = 1) -> float:
        """Return the standard deviations that each of this many tests leaves an honest device."""
        risk = self.request.abort_probability / tests
        biased_score = self.request.settings_bias and not self.request.on_counts
        return math.sqrt(-2 * math.log(risk)) if biased_score else float(-ndtri(risk))

    def output_rate(self, points: Floats) -> Floats:
        """Return the output bits a round."""
        _, error = split_soundness(self.request.soundness, self.beta(points))
        fixed = 5 - 4 * np.log2(error) + 18 * math.log2(self.rounds + 1)
        return np.asarray(self._min_entropy(points) - fixed / self.rounds)

    def input_rate(self, points: Floats) -> Floats:
        """Return the input bits a round, 2γ + h₂(γ)."""
        gamma = self.gamma(points)
        return np.asarray(2 * gamma - (xlogy(gamma, gamma) + xlogy(1 - gamma, 1 - gamma)) / math.log(2))

    def value(self, points: Floats) -> Floats:
        """Return what the planner maximises."""
        return self.output_rate(points) - self.input_price * self.input_rate(points)

    def tidied(self, point: Floats) -> tuple[Floats, float, float]:
        """Return the point with γ and β rounded to a few figures, and those two."""
        gamma = self.request.gamma or rounded(self.gamma(point[None])[0])
        beta = rounded(self.beta(point[None])[0])
        return np.array([0 if self.request.gamma else logit(gamma), math.log(beta), *point[2:]]), gamma, beta

    frame: Floats
    """The first point, and the lowest and highest that each coordinate may be."""

    @abstractmethod
    def _min_entropy(self, points: Floats) -> Floats:
        """Return the smooth min-entropy a round, if no strategy's slack is negative."""

    @abstractmethod
    def slacks(self, points: Floats, strategies: Qubits) -> Floats:
        """Return, in bits a round, how far each strategy is from breaking each point's claim.

        The shape is (points, distributions of the settings, strategies).
        """

    @abstractmethod
    def conditions(self, points: Floats) -> Floats:
        """Return what else must be at least 0, shaped (points, conditions)."""

    @abstractmethod
    def settled(self, point: Floats) -> Floats:
        """Return the point moved as little as its conditions need."""

    @abstractmethod
    def design(self, point: Floats, size: Size, progress: Progress) -> Design:
        """Prove the point's claim."""
