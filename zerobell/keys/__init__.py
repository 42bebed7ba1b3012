"""Device-independent key distribution: from two labs' records to one shared secret."""

from zerobell.bell.links import Link
from zerobell.keys import planning
from zerobell.keys._exchange import Party
from zerobell.keys._network import connect, listen
from zerobell.keys._recheck import check_records
from zerobell.keys._records import Record
from zerobell.keys._simulation import run, simulate
from zerobell.keys._tables import read_link
from zerobell.keys.planning import KeyRate, rate, station_settings
from zerobell.protocol.core import held_to_its_arguments

plan = held_to_its_arguments(planning.plan, only=("soundness", "extractor"))

__all__ = [
    "KeyRate",
    "Link",
    "Party",
    "Record",
    "check_records",
    "connect",
    "listen",
    "plan",
    "rate",
    "read_link",
    "run",
    "simulate",
    "station_settings",
]
