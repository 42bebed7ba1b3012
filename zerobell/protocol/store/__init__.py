"""Series of blocks, kept so that no round is hashed twice."""

from zerobell.protocol.store._announced import ATTEMPTS, ROUNDS, AnnouncedBlocks, most_rounds
from zerobell.protocol.store._blocks import Blocks, OtherRecordError
from zerobell.protocol.store._folder import PRIVATE, SeriesFolder, block_name, saved_count
from zerobell.protocol.store._held import HeldFolder
from zerobell.protocol.store._neighbours import folder_to_resume, other_series
from zerobell.protocol.store._sealed import SEED_REST, SealedSeeds, opens
from zerobell.protocol.store._series import Series, series_text

__all__ = [
    "ATTEMPTS",
    "PRIVATE",
    "ROUNDS",
    "SEED_REST",
    "AnnouncedBlocks",
    "Blocks",
    "HeldFolder",
    "OtherRecordError",
    "SealedSeeds",
    "Series",
    "SeriesFolder",
    "block_name",
    "folder_to_resume",
    "most_rounds",
    "opens",
    "other_series",
    "saved_count",
    "series_text",
]
