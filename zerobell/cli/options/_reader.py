"""The options that settle what is ambiguous in a lab's files."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable
from dataclasses import fields
from typing import TYPE_CHECKING

import zerobell
from zerobell._progress import Progress, silent
from zerobell.bell import CountTable
from zerobell.cli._flags import in_flags
from zerobell.cli.options._values import count, number

# Importing `zerobell.lab` loads SciPy, which a command that reads no file should not wait for.
if TYPE_CHECKING:
    from zerobell.lab import ReadOptions
    from zerobell.lab.importers import Data


def add_reader_options(parser: ArgumentParser) -> None:
    """Add the options. One that is not given stays None."""
    group = parser.add_argument_group("reading files (needed only where a file is ambiguous)")
    group.add_argument(
        "--columns",
        metavar="NAME,...",
        help="the columns, in order: x, y, a, b, test, count, xy, n00 to n11, total, round, or skip; "
        "for singles, trials or neither, singles_a, singles_b and coincidences",
    )
    group.add_argument(
        "--setting-labels", metavar="L0,L1", help="how settings 0 and 1 are written (default 0,1 or 1,2)"
    )
    group.add_argument(
        "--outcome-labels",
        metavar="L0,L1",
        help="how outcomes 0 and 1 are written, such as H,V or '+1,-1|0' (default 0,1 or +1,-1)",
    )
    group.add_argument(
        "--setting-order",
        metavar="XY,...",
        help="the setting of each file, circuit or row (default: from their names, or 00,01,10,11)",
    )
    group.add_argument(
        "--bit-order",
        metavar="ORDER",
        help="in Qiskit counts, ba if Alice's bit is on the right (the default), ab if on the left",
    )
    group.add_argument("--thousands", metavar="MARK", help="what parts thousands in counts: comma or point")
    group.add_argument("--key", metavar="NAME", help="the key, variable or dataset to read, of several")
    group.add_argument(
        "--add-repeats", action="store_true", default=None, help="add up rows that repeat a cell"
    )
    group.add_argument(
        "--where", action="append", metavar="COLUMN=VALUE", help="keep only such rows, as in heralded=1"
    )
    group.add_argument("--sheet", metavar="NAME", help="a workbook's sheet: its name, or its number from 1")
    group.add_argument(
        "--layout",
        metavar="NAME",
        help="of a 4×4 grid with no labels: settings, outcomes, blocks, angles or singles",
    )
    group.add_argument(
        "--shots", type=count, metavar="N", help="the trials at each setting, for probabilities"
    )
    group.add_argument(
        "--seconds", type=number, metavar="T", help="the counting time of each entry, for rates"
    )
    group.add_argument("--qubits", metavar="A,B", help="Alice's qubit and Bob's, of a job that measured more")
    group.add_argument("--circuits", metavar="I-J", help="the circuits to read, numbered from 0, such as 4-7")
    group.add_argument(
        "--keep-order",
        action="store_true",
        default=None,
        help="take the rounds as given, against file names or round numbers",
    )
    group.add_argument(
        "--allow-gaps",
        action="store_true",
        default=None,
        help="assume that rounds whose numbers are missing were dropped before their settings were drawn",
    )
    group.add_argument(
        "--choose-settings", metavar="S,S", help="two settings out of more, as in 0,2; or Alice's, then Bob's"
    )
    group.add_argument("--label-order", metavar="ORDER", help="what a label's four digits are, such as abxy")
    group.add_argument(
        "--mask-bits", metavar="I-J", help="in NIST's and CURBy's masks, the pulses that count (default: all)"
    )
    group.add_argument(
        "--unclear-settings",
        metavar="CAUSE",
        help="generator: drop those files' rounds with no setting or both, as that alone makes them",
    )
    group.add_argument(
        "--format",
        metavar="NAME",
        help="csv, json, printout, transcript, npy, npz, mat, hdf5, parquet, xlsx, xls, ods or curby "
        "(default: by the content)",
    )


def read_options_from(options: Namespace) -> "ReadOptions":
    """Return what the options say about the files."""
    given = {field.name: getattr(options, field.name) for field in fields(zerobell.lab.ReadOptions)}
    return zerobell.lab.ReadOptions(**{name: value for name, value in given.items() if value is not None})


def tell(notes: Iterable[str]) -> None:
    """Say on standard error what a reader assumed."""
    flags = {f"--{field.name.replace('_', '-')}" for field in fields(zerobell.lab.ReadOptions)}
    for note in notes:
        print(f"note: {in_flags(note, flags)}", file=sys.stderr)


def counts_from(paths: "Data", options: Namespace, progress: Progress = silent) -> CountTable:
    """Return the counts in the files. Pass on every note and warning: now, and by `options` to the JSON."""
    seen = zerobell.lab.inspect(paths, options=read_options_from(options), progress=progress)
    tell(seen.notes)
    for warning in seen.warnings:
        print(f"warning: {in_flags(warning, options.flags)}", file=sys.stderr)
    options.passed_on = {"notes": seen.notes, "warnings": seen.warnings}
    return seen.counts
