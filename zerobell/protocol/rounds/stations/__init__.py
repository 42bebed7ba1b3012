"""From two stations' time tags to rounds, by a description that was fixed beforehand. Nothing is guessed.

Each side's setting and outcome follow from that side's own tags. docs/stations.md gives the rules.
"""

from zerobell.protocol.rounds.stations._description import Description, Station
from zerobell.protocol.rounds.stations._layouts import Part, array_rows, is_array_file
from zerobell.protocol.rounds.stations._record import (
    FITTED_OFFSET,
    FROM_THE_GENERATOR,
    STORED_AS,
    StationRecord,
    in_seconds,
    unclear_setting,
)
from zerobell.protocol.rounds.stations._reduction import OUTPUT, SETTING, UNCLEAR, known_tags, reduced
from zerobell.protocol.rounds.stations._tags import Tags, Ticks, read_tags
from zerobell.protocol.rounds.stations._text import text_rows

__all__ = [
    "FITTED_OFFSET",
    "FROM_THE_GENERATOR",
    "OUTPUT",
    "SETTING",
    "STORED_AS",
    "UNCLEAR",
    "Description",
    "Part",
    "Station",
    "StationRecord",
    "Tags",
    "Ticks",
    "array_rows",
    "in_seconds",
    "is_array_file",
    "known_tags",
    "read_tags",
    "reduced",
    "text_rows",
    "unclear_setting",
]
