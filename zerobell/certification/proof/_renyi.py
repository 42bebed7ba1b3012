"""Quantum probability estimation, after Zhang, Fu and Knill. docs/renyi.md derives each term."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, ClassVar

from zerobell._errors import InputError
from zerobell.bell import Kind, Settings
from zerobell.certification.proof._claims import Factor
from zerobell.certification.proof._intervals import Interval, interval, iv, log2
from zerobell.certification.proof._lengths import bits_above, counts_cost

# The bits that a sampler has read are below 2^64, and every such number weighs alike.
_SPENDING_COST = 64


def estimation_penalty(xp: Any, beta: Any, smoothness: Any, acceptance: Any) -> Any:
    """Return [log(2/ε²) + (1 + β)·log(1/p)]/β, in bits in all. `xp` is NumPy or the interval context."""
    return (xp.log(2) - 2 * xp.log(smoothness) - (1 + beta) * xp.log(acceptance)) / (beta * xp.log(2))


def run_order(kind: Kind, beta: Any) -> Any:
    """Return α - 1 for the entropy of a whole run, given the power β of one round's factor.

    Where Eve's system changes, the chain rule needs each round at the order 1/(2 - α).
    """
    return beta / (1 + beta) if kind is Kind.BLIND else beta


def check_recyclable(kind: Kind) -> None:
    """Refuse to recycle inputs that cannot be secret."""
    if kind is Kind.BLIND:
        raise InputError(
            "`recycle_inputs=True` does not go with `kind='blind'`: Eve holds Bob's device, so the inputs "
            "are no secret. Leave one of them out."
        )


@dataclass(frozen=True)
class Renyi:
    """A factor, as the score that a run sums. Recycled inputs are hashed too, and add to the score."""

    name: ClassVar[str] = "renyi"

    factor: Factor
    recycle_inputs: bool = False

    def __post_init__(self) -> None:
        if self.recycle_inputs:
            check_recyclable(self.factor.kind)

    @property
    def settings(self) -> Settings:
        """How the inputs are drawn, in the game's labels."""
        return self.factor.settings

    @property
    def order(self) -> Fraction:
        """α - 1 of the whole run."""
        return Fraction(run_order(self.factor.kind, Fraction(self.factor.beta)))

    @cached_property
    def scores(self) -> tuple[Fraction, ...]:
        """log F/β on the 16 test cells, then on a generation round's outcomes, with any recycled bits."""
        scores = tuple(map(Fraction, self.factor.scores))
        if not self.recycle_inputs:
            return scores
        # A round earns log(1/μ(z)), at the largest μ(z) that a bias allows.
        by_extreme = ([result.share for result in self.factor.results(mu)] for mu in self.settings.extremes)
        likeliest = [max(shares) for shares in zip(*by_extreme, strict=True)]
        return tuple(score - bits_above(share) for score, share in zip(scores, likeliest, strict=True))

    @property
    def spending_cost(self) -> int:
        """The price of showing how many bits recycled inputs took. Fair coins always take the same."""
        steady = self.settings.all_test and self.settings.fair
        return _SPENDING_COST if self.recycle_inputs and not steady else 0

    def publishing_cost(self, rounds: int) -> Fraction:
        """Return log(1/π) for all that a run of this known length shows, when hashing at order α."""
        return counts_cost(rounds, len(self.scores)) + self.spending_cost

    def deductions(self, rounds: int, smoothness: float, acceptance: float) -> dict[str, Interval]:
        """Return what comes off the least accepted score, to leave the smooth min-entropy."""
        return {
            "Soundness": estimation_penalty(
                iv, interval(self.order), interval(smoothness), interval(acceptance)
            ),
            "Publishing the counts": len(self.scores) * log2(interval(rounds + 1)) + self.spending_cost,
        }
