"""Summarise count tables, round-by-round records or a cloud job's results.

Shows S with its uncertainty, a p-value against local realism, the relabelling, the nearest zero class and a
test for signalling; for a record, also whether the settings look random and the device drifts. Several files
count as one experiment.
"""

from argparse import ArgumentParser, Namespace

from zerobell import lab
from zerobell._progress import Progress
from zerobell.cli._flags import in_flags
from zerobell.cli.answers._answer import Answer
from zerobell.cli.options._reader import add_reader_options, read_options_from
from zerobell.cli.options._values import number, numbers

EXAMPLE = """
zerobell inspect examples/pironio2010.csv
zerobell inspect rounds.csv --settings 0.3,0.3 --settings-bias 1e-3
"""


def configure(parser: ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument(
        "files",
        nargs="+",
        metavar="FILE",
        help="text, JSON, a workbook, .npy, .npz, .mat, HDF5, Parquet or a transcript; - for a pipe",
    )
    add = parser.add_argument_group(
        "how the settings were drawn (default: by any steady distribution)"
    ).add_argument
    add(
        "--settings",
        type=numbers,
        metavar="P,P",
        help="two coins PX,PY (the chance of 1), or P00,P01,P10,P11",
    )
    add("--settings-bias", type=number, default=0.0, metavar="B", help="each coin may be off by up to B")
    add_reader_options(parser)


def execute(options: Namespace, progress: Progress) -> Answer:
    """Inspect the files."""
    seen = lab.inspect(
        options.files,
        settings=options.settings,
        settings_bias=options.settings_bias,
        options=read_options_from(options),
        progress=progress,
    )
    notes = [in_flags(note, options.flags) for note in seen.notes]
    remarks = "".join(f"\nNote: {note}" for note in notes)
    return Answer(seen.to_dict() | {"notes": notes}, f"{seen}\n{remarks}".rstrip())
