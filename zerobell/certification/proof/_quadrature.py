"""The rational Gauss-Radau rule that bounds the logarithm from below, in interval arithmetic.

For 0 ≤ β < 1, let μ be the weight t^β·(1 - t)^-β on [0, 1], scaled to mass 1. Then

    L(x) = (1 - x^-β)/β = ∫ dμ(t)/(t - z),    z = 1/(1 - x),

which is ln x at β = 0. Choose m - 1 tangent points x_j, and let ω(t) = Π (t - z_j)². The m-node
Gauss-Radau rule for dμ/ω with a node at t = 1, its weights times ω, is a rule for μ. Its error on
1/(t - z) is ω(z) times the Gauss-Radau error for dμ/ω, because ω(t)/(t - z) - ω(z)/(t - z) is a
polynomial of degree 2m - 3. Both factors are at least 0, the second because the odd derivatives of
1/(t - z) are negative. So for every x > 0, and for any choice of tangent points,

    L(x) ≥ Σ w_i·(x - 1)/(t_i·(x - 1) + 1),

with equality at x = 1 and at each x_j. As all x_j tend to 1 this is the classical rule.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise, product
from typing import Any, NamedTuple

from zerobell.certification.proof._intervals import Interval, context, iv, lower

_GRID = 2**80

_Step = tuple[Interval, Interval]
"""a and b in p_(k+1) = (t - a)·p_k - b·p_(k-1)."""


class Node(NamedTuple):
    """Intervals that hold a node t and its weight w."""

    position: Interval
    weight: Interval


@lru_cache(maxsize=64)
def rule(contacts: tuple[float, ...], beta: float) -> tuple[Node, ...]:
    """Return the nodes in ascending order, the last at t = 1, for distinct positive contacts other than 1."""
    # Moments determine nodes very badly, so the precision grows with their number.
    wide = context(256 + 96 * len(contacts) + 8 * len(contacts) ** 2)
    poles = [1 / (1 - wide.mpf(x)) for x in contacts]
    moments = _moments(wide, contacts, poles, beta)
    polynomial, steps = _orthogonal_polynomial([low - high for low, high in pairwise(moments)])
    positions = [*_roots(wide, polynomial, _guesses(steps)), wide.mpf(1)]
    # The polynomial that vanishes at every node is (t - 1) times the orthogonal one.
    vanishing = [low - high for low, high in zip([0, *polynomial], [*polynomial, 0], strict=True)]
    nodes = []
    for t in positions:
        lagrange = _divided(vanishing, t)
        weight = _integral(lagrange, moments) / _value(lagrange, t) * math.prod((t - z) ** 2 for z in poles)
        nodes.append(Node(+iv.convert(t), +iv.convert(weight)))
    return tuple(nodes)


def _moments(wide: Any, contacts: Sequence[float], poles: Sequence[Interval], beta: float) -> list[Interval]:
    """Return ∫ t^k dμ/ω for k up to 2m - 2, by partial fractions."""
    moments = [wide.mpf(0)] * (2 * len(poles)) + [wide.mpf(1)]
    for j, z in enumerate(poles):
        x = wide.mpf(contacts[j])
        power = wide.exp(-wide.log(x) * beta)
        simple = (1 - power) / beta if beta else wide.log(x)  # ∫ dμ/(t - z)
        double = power / x * (1 - x) ** 2  # ∫ dμ/(t - z)²
        gaps = [z - other for other in (*poles[:j], *poles[j + 1 :])]
        term, slope = 1 / math.prod((gap**2 for gap in gaps), start=wide.mpf(1)), sum(2 / g for g in gaps)
        for k in range(len(moments)):
            moments[k] += term * (double + (k / z - slope) * simple)
            term *= z
    return moments


def _orthogonal_polynomial(moments: Sequence[Interval]) -> tuple[list[Interval], list[_Step]]:
    """Return the monic orthogonal polynomial of degree len(moments)/2, and its recurrence's steps."""
    steps = []
    previous: list[Interval] = []
    current: list[Interval] = [1]
    previous_norm, previous_shift = 1, 0
    for degree in range(len(moments) // 2):
        norm = _integral(current, moments[degree:])
        shift = _integral(current, moments[degree + 1 :]) / norm
        terms = zip([0, *current], [*current, 0], [*previous, 0, 0], strict=True)
        centre, ratio = shift - previous_shift, norm / previous_norm
        steps.append((centre, ratio))
        following = [up - centre * c - ratio * p for up, c, p in terms]
        previous, current, previous_norm, previous_shift = current, following, norm, shift
    return current, steps


def _guesses(steps: Sequence[_Step]) -> list[int]:
    """Bisect for each root, in whole multiples of 1/_GRID. Sturm's signs count the roots below a point."""
    whole = [(int(lower(centre) * _GRID), int(lower(ratio) * _GRID**2)) for centre, ratio in steps]

    def roots_below(t: int) -> int:
        count, pivot = 0, 0
        for centre, ratio in whole:
            pivot = centre - t - (pivot and ratio // pivot) or 1
            count += pivot < 0
        return count

    guesses = [0] * len(steps)
    for k, bit in product(range(len(steps)), reversed(range(_GRID.bit_length() - 1))):
        if roots_below(guesses[k] + 2**bit) <= k:
            guesses[k] += 2**bit
    return guesses


def _roots(wide: Any, polynomial: Sequence[Interval], guesses: Sequence[int]) -> list[Interval]:
    """Enclose every root in (0, 1). Only the closing sign checks need trusting."""
    degree = len(polynomial) - 1
    derivative = [k * c for k, c in enumerate(polynomial)][1:]
    radius = wide.mpf(2) ** -(96 + 24 * degree)
    roots = []
    for guess in guesses:
        t = wide.mpf(guess) / _GRID
        for _ in range(12):
            step = _value(polynomial, t) / _value(derivative, t)
            t = (t - step).mid
            if step**2 < radius / 2**32:
                break
        low, high = (t - radius).a, (t + radius).b
        if (_value(polynomial, low) * _value(polynomial, high) < 0) is not True:
            raise ArithmeticError("a quadrature node could not be enclosed")
        roots.append(wide.mpf([low, high]))
    if not all((left < right) is True for left, right in pairwise([wide.mpf(0), *roots, wide.mpf(1)])):
        raise ArithmeticError("the quadrature nodes could not be told apart")
    return roots


def _integral(polynomial: Sequence[Interval], moments: Sequence[Interval]) -> Interval:
    return sum(c * moments[k] for k, c in enumerate(polynomial))


def _value(polynomial: Sequence[Interval], t: Interval) -> Interval:
    total = 0
    for coefficient in reversed(polynomial):
        total = total * t + coefficient
    return total


def _divided(polynomial: Sequence[Interval], root: Interval) -> list[Interval]:
    """Return polynomial/(t - root)."""
    quotient = [polynomial[-1]]
    for coefficient in polynomial[-2:0:-1]:
        quotient.append(quotient[-1] * root + coefficient)
    return quotient[::-1]
