"""Types of command-line values."""

import math
from argparse import ArgumentTypeError
from decimal import Decimal, InvalidOperation


def count(text: str) -> int:
    """Read a whole number from 0 up, which may be written as 1e8.

    >>> count("1.5e7")
    15000000
    """
    try:
        value = Decimal(text)
    except InvalidOperation:
        value = Decimal("nan")
    if not (value.is_finite() and 0 <= value < 10**40 and value == value.to_integral_value()):
        raise ArgumentTypeError(f"must be a whole number such as 1000 or 1e8, and is {text!r}")
    return int(value)


def number(text: str) -> float:
    """Read a finite number."""
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise ArgumentTypeError(f"must be a finite number, and is {text!r}")
    return value


def numbers(text: str) -> tuple[float, ...]:
    """Read finite numbers with commas between them."""
    return tuple(map(number, text.split(",")))
