"""The files of two stations: opening them, and all that is guessed or suggested about them.

The rules that turn tags into rounds are trusted, and stand apart in `zerobell.protocol.rounds.stations`.
"""

from zerobell.lab.stations._coincidences import coincidences
from zerobell.lab.stations._paired import Paired, paired, paired_tags
from zerobell.lab.stations._published import Published, is_curby, read_curby, read_nist
from zerobell.lab.stations._shift import SHIFT_ROUNDS, Shift, better_shift
from zerobell.lab.stations._stations import Stations
from zerobell.lab.stations._survey import Survey, survey, surveyed

__all__ = [
    "SHIFT_ROUNDS",
    "Paired",
    "Published",
    "Shift",
    "Stations",
    "Survey",
    "better_shift",
    "coincidences",
    "is_curby",
    "paired",
    "paired_tags",
    "read_curby",
    "read_nist",
    "survey",
    "surveyed",
]
