"""The extractor's one error, and the checks of plain arguments that raise it."""

from numbers import Integral


class ExtractorError(ValueError):
    """Bad input. The message names the argument, the rule and the value."""


def whole_number(name: str, value: object, *, least: int = 0) -> int:
    """Return a count, which may be written as 1e8."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ExtractorError(f"{name} must be a whole number from {least} up, and is {value!r}.")
    return int(value)
