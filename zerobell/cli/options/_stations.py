"""A record that lies in two files, one from each station."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

import zerobell
from zerobell._errors import InputError

if TYPE_CHECKING:
    from zerobell.lab.importers import Data


def add_station_options(parser: ArgumentParser) -> None:
    """Add --alice, --bob and --stations, to a command whose own files are optional, in `record`."""
    add = parser.add_argument_group(
        "two stations",
        "In place of one record, a file from each side: time tags, or a row of setting and outcome for each "
        "round. See docs/stations.md.",
    ).add_argument
    add("--alice", nargs="+", metavar="FILE", help="Alice's file, or its parts in order; - reads a pipe")
    add("--bob", nargs="+", metavar="FILE", help="the same for Bob")
    add("--stations", metavar="FILE", help="for time tags: the TOML file that describes them")


def record_from(options: Namespace, *, required: bool = True) -> "Data":
    """Return the record that the command was given: its own files, or two stations'."""
    if not (options.alice or options.bob or options.stations):
        if required and not options.record:
            raise InputError("give the files to read, or else --alice FILE --bob FILE.")
        return options.record or None
    if not (options.alice and options.bob):
        raise InputError("two stations need both --alice FILE and --bob FILE.")
    if options.record:
        raise InputError(f"give either --alice and --bob, or a record such as {options.record[0]}: not both.")
    return zerobell.lab.Stations(options.alice, options.bob, options.stations)
