"""From a run's score to its output length, when the hash works at order α. docs/renyi.md derives it."""

import math
from fractions import Fraction

from zerobell.bell import Kind, Settings
from zerobell.certification.proof._intervals import interval, log2, upper

HASHING_GAIN = 2
"""The bits by which the output may exceed the score, once soundness and publication are paid for."""


def bits_above(ways: int | Fraction) -> Fraction:
    """Return log₂ of a positive number, rounded up."""
    return upper(log2(interval(Fraction(ways))))


def counts_cost(rounds: int, results: int) -> Fraction:
    """Return log(1/π) for showing so many counts that add up to `rounds`, all such lists weighing alike.

    >>> round(float(counts_cost(7, 2)), 9)
    3.0
    """
    return bits_above(math.comb(rounds + results - 1, results - 1))


def number_cost(number: int) -> Fraction:
    """Return log(1/π) for showing a whole number from 1 up. The weights 1/(n(n + 1)) add up to 1."""
    return bits_above(number * (number + 1))


def soundness_cost(beta: float | Fraction, soundness: float | Fraction) -> Fraction:
    """Return (α/β)·log(1/ε), rounded up."""
    return (1 + 1 / Fraction(beta)) * bits_above(1 / Fraction(soundness))


def seed_cost(kind: Kind, settings: Settings, rounds: int) -> dict[str, Fraction]:
    """Return Δ = d·log(1 + 2δ), if the seed has a bias. Modified Toeplitz has d = its string less a bit."""
    if not settings.one_source:
        return {}
    hashed_bits = rounds * (1 if kind is Kind.BLIND else 2)
    return {"Weak seed": (hashed_bits - 1) * bits_above(1 + 2 * Fraction(settings.bias))}


def earned_bits(
    score: Fraction, *, beta: float | Fraction, soundness: float | Fraction, published_bits: Fraction
) -> int:
    """Return m(v) = ⌊S - (α/β)·log(1/ε) - log(1/π(v)) + 2⌋, or 0. The caller caps it at the string's length.

    >>> earned_bits(Fraction(1000.5), beta=0.25, soundness=2**-32, published_bits=Fraction(100))
    742
    """
    return max(0, math.floor(score - soundness_cost(beta, soundness) - published_bits + HASHING_GAIN))
