"""Outward-rounded arithmetic, for every number that a proof rests on."""

import math
from fractions import Fraction
from typing import Any

from mpmath.ctx_iv import MPIntervalContext
from mpmath.libmp import to_rational

Interval = Any
"""An mpmath interval, which has no type of its own to name."""


def context(bits: int) -> Any:
    """Return an interval context of its own, so that mpmath's global precision is left alone."""
    intervals = MPIntervalContext()
    intervals.prec = bits
    # mpmath rounds these from a few guard bits, which can miss by a unit: exp(2^-207) comes out as [1, 1].
    wobble = 1 + intervals.mpf([-1, 1]) / 2 ** (bits - 16)
    exp, log = intervals.exp, intervals.ln
    intervals.exp = lambda value: exp(value) * wobble
    intervals.log = lambda value: log(value) * wobble
    return intervals


iv = context(192)


def interval(value: Fraction | float) -> Interval:
    """Return an interval that holds the value."""
    exact = Fraction(value)
    return iv.mpf(exact.numerator) / exact.denominator


def lower(value: Interval) -> Fraction:
    """Return the interval's lower end, exactly."""
    end = value._mpi_[0]
    if not end[1] and end[2]:
        raise ArithmeticError("an interval is unbounded")
    return Fraction(*map(int, to_rational(end)))


def upper(value: Interval) -> Fraction:
    """Return the interval's upper end, exactly."""
    return -lower(-value)


def float_below(value: Fraction) -> float:
    """Return the largest float that is at most the value.

    >>> float_below(Fraction(1, 10)) < 0.1
    True
    """
    nearest = float(value)
    return nearest if nearest <= value else math.nextafter(nearest, -math.inf)


def log2(value: Interval) -> Interval:
    """Return the logarithm in bits."""
    return iv.log(value) / iv.log(2)
