"""What the planner needs of an analysis's search. Nothing in a draft is trusted: it only proposes."""

import math
from dataclasses import dataclass
from typing import Any, Protocol

from scipy.special import ndtri

from zerobell._progress import Progress
from zerobell.bell import Floats, Settings
from zerobell.certification import Certificate
from zerobell.protocol.planning._request import Request


@dataclass(frozen=True)
class Check:
    """An abort test without its threshold, in the game's labels."""

    name: str
    weights: Floats
    at_least: bool
    price: float


@dataclass(frozen=True)
class Design:
    """A proved claim, with the parameters and tests that go with it. It serves any number of rounds."""

    certificate: Certificate
    settings: Settings
    beta: float
    no_test_score: float | None
    checks: list[Check]
    output_rate: float
    """The draft's figure, less what the proof lost."""


class Draft(Protocol):
    """The best protocol against two-qubit strategies. Rates are in bits per round."""

    @property
    def settings(self) -> Settings:
        """How the inputs are drawn, in the game's labels."""

    @property
    def beta(self) -> float:
        """The order of the analysis, less 1."""

    @property
    def output_rate(self) -> float:
        """The output, which is negative where the finite-size terms outweigh the entropy."""

    @property
    def size_cost(self) -> float:
        """n times the slope of the output in n: what the terms in 1/n take."""

    @property
    def slope(self) -> Floats:
        """How the mean score changes with each of the device's 16 cells."""

    def design(self, progress: Progress) -> Design:
        """Prove the protocol, and try harder for as long as the proof falls well short of the search."""


def net_rate(draft: Draft, price: float = 1.0) -> float:
    """Return the output less the inputs, each of which counts `price`."""
    return draft.output_rate - price * draft.settings.entropy


def split_soundness(soundness: float, beta: Any) -> tuple[Any, Any]:
    """Return ε and ε_ext with 2ε + ε_ext just below the soundness.

    Smoothing costs (2/β)·log(1/ε) and hashing up to 4·log(1/ε_ext), so hashing gets a share of 2β.
    """
    share = 2 * beta / (1 + 2 * beta)
    return soundness * (1 - share) / 2 * (1 - 1e-12), soundness * share


def sigmas(request: Request, tests: int = 1) -> float:
    """Return the standard deviations that each of this many tests leaves an honest device."""
    risk = request.abort_probability / tests
    # Under a bias, a score has only Chernoff's bound.
    if request.settings_bias and not request.on_counts:
        return math.sqrt(-2 * math.log(risk))
    return float(-ndtri(risk))


def rounded(value: float) -> float:
    """Keep three figures of a parameter near its optimum, where more would gain nothing."""
    return float(f"{value:.3g}")
