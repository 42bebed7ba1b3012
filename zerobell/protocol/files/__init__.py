"""The stored forms of plans, transcripts and a result's folder."""

from zerobell.protocol.files._checksums import check_checksums, checksum, with_checksums
from zerobell.protocol.files._folder import (
    FILES,
    HASH_SEED,
    MARKS,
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

__all__ = [
    "FILES",
    "HASH_SEED",
    "MARKS",
    "OUTPUT",
    "PLAN",
    "PLANS",
    "REPORT",
    "RESULT",
    "SERIES",
    "check_checksums",
    "checksum",
    "claimed_folder",
    "made_folder",
    "staged",
    "with_checksums",
]
