"""Linear inequalities on the counts that a run publishes, and the least score that they let through."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from zerobell._errors import InputError

LARGEST = 1e90
"""No number of a plan is larger, so that every product of them still fits a float."""


@dataclass(frozen=True)
class Threshold:
    """The run goes on only if Σ weights·counts is at least, or at most, the threshold."""

    name: str
    weights: tuple[float, ...]
    at_least: bool
    threshold: float
    price: float
    """The bits of score that each unit of the threshold is worth: its multiplier in `least_score`."""

    def __post_init__(self) -> None:
        if not (self.name.isprintable() and len(self.name) <= 60):
            raise InputError(f"a test's name must be one line of at most 60 characters. It is {self.name!r}.")
        if not all(abs(n) < LARGEST for n in (*self.weights, self.threshold, self.price)) or self.price < 0:
            raise InputError(
                f"the test {self.name!r} needs numbers below {LARGEST:g}, and a multiplier from 0 up."
            )

    @property
    def sign(self) -> int:
        """1 for a floor, and -1 for a cap."""
        return 1 if self.at_least else -1

    def value(self, counts: Sequence[int]) -> Fraction:
        """Return Σ weights·counts, exactly."""
        return weighed(list(map(Fraction, self.weights)), counts)

    def margin(self, counts: Sequence[int]) -> Fraction:
        """Return by how much the counts pass, which is negative where they fail."""
        return self.sign * (self.value(counts) - Fraction(self.threshold))


def weighed(weights: Sequence[Fraction], counts: Sequence[int]) -> Fraction:
    """Return Σ weights·counts."""
    return Fraction(sum(weight * int(count) for weight, count in zip(weights, counts, strict=True)))


def least_score(scores: Sequence[Fraction], tests: Sequence[Threshold], rounds: int) -> Fraction:
    """Return an exact lower bound on the summed score over all counts that pass the tests.

    It is the dual of the linear programme at the tests' multipliers, so it holds whatever they are.
    """
    left, total = list(scores), Fraction(0)
    for test in tests:
        price = test.sign * Fraction(test.price)
        left = [score - price * Fraction(weight) for score, weight in zip(left, test.weights, strict=True)]
        total += price * Fraction(test.threshold)
    return total + rounds * min(left)
