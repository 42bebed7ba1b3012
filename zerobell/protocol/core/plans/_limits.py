"""The sizes and names that any plan must keep to."""

from zerobell import extractor
from zerobell._errors import InputError

MOST_ROUNDS = 10**15
"""Counts and thresholds up to this are exact as floats, in any reader of JSON."""

WEAK_SEED_FAMILY = "modified-toeplitz"
"""Of the families that hash at order α, it has the shortest seed. A weak seed's cost is worked out for it."""


def check_rounds(rounds: int) -> None:
    """Refuse a number of rounds that no plan can have."""
    if type(rounds) is not int or not 1 <= rounds <= MOST_ROUNDS:
        raise InputError(f"`rounds` must be a whole number from 1 to 1e15. It is {rounds}.")


def check_soundness(soundness: float) -> None:
    """Refuse a soundness error that means nothing, or that floats cannot square."""
    if not 1e-100 <= soundness < 1:
        raise InputError(f"`soundness` must be at least 1e-100 and below 1. It is {soundness}.")


def check_extractor(name: str) -> None:
    """Refuse an unknown hash family."""
    if name not in extractor.FAMILIES:
        raise InputError(f"`extractor` must be one of {', '.join(extractor.FAMILIES)}. It is {name!r}.")


def check_length(length: str) -> None:
    """Refuse an unknown way to set the output's length."""
    if length not in ("fixed", "variable"):
        raise InputError(f"`length` must be fixed or variable. It is {length!r}.")
