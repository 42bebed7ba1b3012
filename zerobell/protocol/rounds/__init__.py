"""Rounds: playing them on a device or reading them from a record, checking their settings, counting them."""

from zerobell.protocol.rounds._device import fixed_table, stretches
from zerobell.protocol.rounds._feed import Feed, Provenance
from zerobell.protocol.rounds._plain import NotPlainError, PlainRecord, begins_plainly
from zerobell.protocol.rounds._play import play
from zerobell.protocol.rounds._recorded import Reader, Recorded
from zerobell.protocol.rounds._schedule import Schedule
from zerobell.protocol.rounds._tally import Tally, realised_input_bits
from zerobell.protocol.rounds._transcript import MAGIC, TranscriptReader, writing_transcript
from zerobell.protocol.rounds.sampler._sources import checked_seed

__all__ = [
    "MAGIC",
    "Feed",
    "NotPlainError",
    "PlainRecord",
    "Provenance",
    "Reader",
    "Recorded",
    "Schedule",
    "Tally",
    "TranscriptReader",
    "begins_plainly",
    "checked_seed",
    "fixed_table",
    "play",
    "realised_input_bits",
    "stretches",
    "writing_transcript",
]
