"""The stored forms of plans, transcripts and a result's folder."""

from zerobell.protocol.files._checksums import check_checksums, checksum, with_checksums
from zerobell.protocol.files._folder import (
    FILES,
    HASH_SEED,
    OUTPUT,
    PLAN,
    PLANS,
    REPORT,
    RESULT,
    SERIES,
    claimed_folder,
    made_folder,
    staged,
)
from zerobell.protocol.files._transcript import MAGIC, TranscriptReader, check_unused

__all__ = [
    "FILES",
    "HASH_SEED",
    "MAGIC",
    "OUTPUT",
    "PLAN",
    "PLANS",
    "REPORT",
    "RESULT",
    "SERIES",
    "TranscriptReader",
    "check_checksums",
    "check_unused",
    "checksum",
    "claimed_folder",
    "made_folder",
    "staged",
    "with_checksums",
]
