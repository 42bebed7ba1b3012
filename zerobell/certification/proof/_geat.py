"""The generalised entropy accumulation theorem of Metger, Fawzi, Sutter and Renner.

The formulas take `xp`, which is the interval context for a proof and NumPy for the planner's search.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, ClassVar

from zerobell._errors import InputError
from zerobell.bell import Kind, Settings, tsirelson_vertices
from zerobell.certification.proof._claims import Tradeoff
from zerobell.certification.proof._intervals import Interval, interval, iv, log2


def hashed_alphabet(kind: Kind) -> int:
    """Return d, the values that a round's hashed outputs can take. Local tests hash Bob's output too."""
    return 2 if kind is Kind.BLIND else 4


def variance_penalty(xp: Any, beta: Any, variance: Any, alphabet: int) -> Any:
    """Return β·(ln 2/2)·V² with V = log(2d² + 1) + √(2 + Var f), in bits a round."""
    spread = xp.log(2 * alphabet**2 + 1) / xp.log(2) + xp.sqrt(2 + variance)
    return beta * xp.log(2) / 2 * spread**2


def third_order_penalty(xp: Any, beta: Any, span: Any, alphabet: int) -> Any:
    """Return β²·K′ in bits a round, where `span` is Max f - Min_Σ f."""
    exponent = 2 * xp.log(alphabet) + span * xp.log(2)
    # This is ln(2^z + e²), without the overflow.
    logarithm = exponent + xp.log(1 + xp.exp(2 - exponent))
    return beta**2 * xp.exp(beta * exponent) * logarithm**3 / (6 * xp.log(2) * (1 - beta) ** 3)


def smoothing_penalty(xp: Any, beta: Any, smoothness: Any, acceptance: Any) -> Any:
    """Return [(1 + β)·g(ε) + (1 + 2β)·log(1/p)]/β with g(ε) = -log(1 - √(1 - ε²)), in bits in all.

    >>> round(smoothing_penalty(math, 1.0, 1e-12, 1.0) / 2, 2)
    80.73
    """
    # The direct form of g rounds to log(0) below ε = 1e-8.
    g = xp.log(1 + xp.sqrt(1 - smoothness**2)) - 2 * xp.log(smoothness)
    return ((1 + beta) * g - (1 + 2 * beta) * xp.log(acceptance)) / (beta * xp.log(2))


@dataclass(frozen=True)
class Geat:
    """A tradeoff, crossed over to rounds that test with probability γ, and the theorem's β."""

    name: ClassVar[str] = "geat"

    tradeoff: Tradeoff
    gamma: float
    beta: float
    no_test_score: float
    """f⊥. Where every round tests it is only the centre about which the variance is bounded."""

    def __post_init__(self) -> None:
        if not 0 < self.beta < 1:
            raise InputError(f"the GEAT holds only for 0 < β < 1, and β is {self.beta}.")
        self.tradeoff.settings(self.gamma)
        if not math.isfinite(self.no_test_score):
            raise InputError(f"f⊥ must be finite. It is {self.no_test_score}.")

    @property
    def settings(self) -> Settings:
        """How the inputs are drawn, in the game's labels."""
        return self.tradeoff.settings(self.gamma)

    @cached_property
    def scores(self) -> tuple[Fraction, ...]:
        """The min-tradeoff function f on the 16 test cells and, with spot-checking, on ⊥."""
        gamma, rest = Fraction(self.gamma), Fraction(self.no_test_score)
        plain = [Fraction(self.tradeoff.constant) + 4 * Fraction(t) for t in self.tradeoff.table]
        if gamma == 1:
            return tuple(plain)
        return (*(rest + ((1 - gamma) * score - rest) / gamma for score in plain), rest)

    @cached_property
    def _extremes(self) -> tuple[Fraction, Fraction]:
        """Bounds on Var f and on Max f - Min_Σ f, over a polytope around the quantum set.

        A variance is at most the mean square distance from any centre, which is linear in the behaviour.
        """
        gamma, centre = Fraction(self.gamma), Fraction(self.no_test_score)
        offsets = [score - centre for score in self.scores[:16]]
        means, squares = [], []
        for shares in self.settings.extremes:
            for vertex in tsirelson_vertices():
                terms = [(shares[k // 4] * p * offsets[k], offsets[k]) for k, p in enumerate(vertex) if p]
                means.append(centre + gamma * sum(term for term, _ in terms))
                squares.append(gamma * sum(term * offset for term, offset in terms))
        return max(squares), max(self.scores) - min(means)

    def deductions(self, rounds: int, smoothness: float, acceptance: float) -> dict[str, Interval]:
        """Return what comes off the least accepted score, to leave the smooth min-entropy."""
        variance, span = map(interval, self._extremes)
        beta, alphabet = interval(self.beta), hashed_alphabet(self.tradeoff.kind)
        return {
            "Variance of the score": rounds * variance_penalty(iv, beta, variance, alphabet),
            "Third-order term": rounds * third_order_penalty(iv, beta, span, alphabet),
            "Soundness": smoothing_penalty(iv, beta, interval(smoothness), interval(acceptance)),
            "Publishing the counts": len(self.scores) * log2(interval(rounds + 1)),
        }
