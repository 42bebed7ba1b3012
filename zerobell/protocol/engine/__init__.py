"""Rounds: drawing their inputs, playing them on a device, and counting them."""

from zerobell.protocol.engine._block import Block
from zerobell.protocol.engine._device import fixed_table, stretches
from zerobell.protocol.engine._play import play
from zerobell.protocol.engine._schedule import Schedule
from zerobell.protocol.engine._sources import checked_seed
from zerobell.protocol.engine._tally import Tally

__all__ = ["Block", "Schedule", "Tally", "checked_seed", "fixed_table", "play", "stretches"]
