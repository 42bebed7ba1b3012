"""A logarithm that errs only towards fewer output bits."""

import math
from fractions import Fraction

# math.log2 of a number between 1/2 and 2 is off by about 2^-52.
_MARGIN = Fraction(1, 2**40)


def log2_above(value: Fraction) -> Fraction:
    """Return an upper bound on log2(value), at any magnitude. It is exact for a power of two.

    >>> log2_above(Fraction(2**5000))
    Fraction(5000, 1)
    """
    exponent = value.numerator.bit_length() - value.denominator.bit_length()
    mantissa = value / Fraction(2) ** exponent
    return Fraction(exponent) if mantissa == 1 else exponent + Fraction(math.log2(mantissa)) + _MARGIN
