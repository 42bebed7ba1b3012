"""Abort tests: linear inequalities on the counts that a plan publishes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from zerobell.bell import Floats
from zerobell.certification.proof import Threshold
from zerobell.protocol import _tails


@dataclass(frozen=True)
class AbortTest(Threshold):
    """The run goes on only if Σ weights·counts is at least, or at most, the threshold."""

    @classmethod
    def passed_by(
        cls,
        rounds: int,
        distributions: Floats,
        risk: float,
        *,
        name: str,
        weights: Floats,
        at_least: bool,
        price: float,
    ) -> "AbortTest":
        """Return the strictest such test that rounds from these distributions fail with at most `risk`."""
        chances, sign = distributions @ weights, 1 if at_least else -1
        if not _counts(weights.tolist()):
            threshold = sign * _tails.score_floor(rounds, sign * weights, distributions, risk)
        elif at_least:
            threshold = _tails.count_floor(rounds, chances.min(), risk)
        else:
            threshold = _tails.count_cap(rounds, chances.max(), risk)
        return cls(name, tuple(weights.tolist()), at_least, float(threshold), price)

    def failure_bound(self, rounds: int, distributions: Floats) -> float:
        """Bound how often independent rounds fail, when each follows a mixture of the distributions."""
        weights = np.array(self.weights)
        if not _counts(self.weights):
            return _tails.score_below(rounds, self.sign * weights, distributions, self.sign * self.threshold)
        if self.at_least:
            return _tails.count_below(rounds, (distributions @ weights).min(), self.threshold)
        return _tails.count_above(rounds, (distributions @ weights).max(), self.threshold)

    def judge(self, counts: Sequence[int]) -> "Verdict":
        """Apply the test, in exact arithmetic."""
        margin = self.margin(counts)
        return Verdict(self, float(self.value(counts)), margin >= 0, float(margin))


def _counts(weights: Sequence[float]) -> bool:
    return set(weights) <= {0, 1}


@dataclass(frozen=True)
class Verdict:
    """How one test came out. The margin is negative where it failed."""

    test: AbortTest
    value: float
    passed: bool
    margin: float

    def __str__(self) -> str:
        places = 0 if _counts(self.test.weights) else 1
        bound = f"{'floor' if self.test.at_least else 'cap'} of {self.test.threshold:,.{places}f}"
        side = "above" if self.passed == self.test.at_least else "below"
        gap = f"{abs(self.margin):,.{places}f}"
        return f"{self.test.name}: {self.value:,.{places}f}, which is {gap} {side} the {bound}"
