"""Rounds: drawing their inputs, playing them on a device, and counting them."""

from zerobell.protocol.rounds._device import fixed_table, stretches
from zerobell.protocol.rounds._play import play
from zerobell.protocol.rounds._schedule import Schedule
from zerobell.protocol.rounds._tally import Tally
from zerobell.protocol.rounds._transcript import MAGIC, TranscriptReader
from zerobell.protocol.rounds.sampler._sources import checked_seed

__all__ = [
    "MAGIC",
    "Schedule",
    "Tally",
    "TranscriptReader",
    "checked_seed",
    "fixed_table",
    "play",
    "stretches",
]
