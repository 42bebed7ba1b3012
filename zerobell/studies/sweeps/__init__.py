"""A study at every point of a grid, with its table and its plot."""

from zerobell.studies._journal import fingerprint
from zerobell.studies.sweeps._grid import MOST_POINTS, SWITCHES, WHOLE_NUMBERS, WORDS, Row, Value, check_name
from zerobell.studies.sweeps._sweep import asks_for_rates, covers

__all__ = [
    "MOST_POINTS",
    "SWITCHES",
    "WHOLE_NUMBERS",
    "WORDS",
    "Row",
    "Value",
    "asks_for_rates",
    "check_name",
    "covers",
    "fingerprint",
]
