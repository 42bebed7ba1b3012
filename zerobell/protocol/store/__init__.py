"""Series of blocks, kept so that no round is hashed twice."""

from zerobell.protocol.store._blocks import Blocks, OtherRecordError
from zerobell.protocol.store._folder import SeriesFolder
from zerobell.protocol.store._neighbours import folder_to_resume, other_series
from zerobell.protocol.store._series import Series, series_text

__all__ = [
    "Blocks",
    "OtherRecordError",
    "Series",
    "SeriesFolder",
    "folder_to_resume",
    "other_series",
    "series_text",
]
