"""The stored forms of plans, transcripts and a result's folder."""

from zerobell.protocol.files._folder import (
    FILES,
    HASH_SEED,
    OUTPUT,
    PLAN,
    REPORT,
    RESULT,
    claimed_folder,
    made_folder,
)
from zerobell.protocol.files._transcript import MAGIC, TranscriptReader, check_unused

__all__ = [
    "FILES",
    "HASH_SEED",
    "MAGIC",
    "OUTPUT",
    "PLAN",
    "REPORT",
    "RESULT",
    "TranscriptReader",
    "check_unused",
    "claimed_folder",
    "made_folder",
]
