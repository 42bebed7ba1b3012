"""Abort tests: linear inequalities on the counts that a plan publishes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from zerobell._errors import InputError
from zerobell.bell import Floats
from zerobell.protocol import _tails


@dataclass(frozen=True)
class AbortTest:
    """The run goes on only if Σ weights·counts is at least, or at most, the threshold."""

    name: str
    weights: tuple[float, ...]
    at_least: bool
    threshold: float
    price: float
    """The bits of score that each unit of the threshold is worth: its multiplier in `least_score`."""

    def __post_init__(self) -> None:
        if not all(map(math.isfinite, (*self.weights, self.threshold, self.price))) or self.price < 0:
            raise InputError(f"the test {self.name!r} needs finite numbers, and a price from 0 up.")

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

    @property
    def sign(self) -> int:
        return 1 if self.at_least else -1

    def failure_bound(self, rounds: int, distributions: Floats) -> float:
        """Bound how often independent rounds fail, when each follows a mixture of the distributions."""
        weights = np.array(self.weights)
        if not _counts(self.weights):
            return _tails.score_below(rounds, self.sign * weights, distributions, self.sign * self.threshold)
        if self.at_least:
            return _tails.count_below(rounds, (distributions @ weights).min(), self.threshold)
        return _tails.count_above(rounds, (distributions @ weights).max(), self.threshold)

    def judge(self, counts: Sequence[int]) -> "Verdict":
        value = sum(Fraction(weight) * int(count) for weight, count in zip(self.weights, counts, strict=True))
        margin = self.sign * (value - Fraction(self.threshold))
        return Verdict(self, float(value), margin >= 0, float(margin))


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


def least_score(scores: Sequence[Fraction], tests: Sequence[AbortTest], rounds: int) -> Fraction:
    """Return an exact lower bound on the summed score over all counts that pass the tests.

    It is the dual of the linear programme at the tests' prices, so it holds whatever they are.
    """
    left, total = list(scores), Fraction(0)
    for test in tests:
        price = test.sign * Fraction(test.price)
        left = [score - price * Fraction(weight) for score, weight in zip(left, test.weights, strict=True)]
        total += price * Fraction(test.threshold)
    return total + rounds * min(left)
