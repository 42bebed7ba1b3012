"""Write a lab's rounds or counts as plain CSV, below notes on how they were read.

That is the file to archive, and to give a referee: reading it needs no option and no guess. Several files
count as one experiment.
"""

from argparse import ArgumentParser, Namespace

from zerobell import lab
from zerobell._progress import Progress
from zerobell.cli._flags import in_flags
from zerobell.cli.answers._answer import Answer
from zerobell.cli.options._force import add_force, check_new, unless_forced
from zerobell.cli.options._reader import add_reader_options, read_options_from
from zerobell.cli.options._stations import add_station_options, record_from
from zerobell.cli.options._values import number, numbers

EXAMPLE = """
zerobell convert day1.mat day2.mat --where heralded=1 --out rounds.csv
zerobell convert examples/pironio2010.csv --out counts.csv
"""


def configure(parser: ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument("record", nargs="*", metavar="FILE", help="whatever inspect reads; - for a pipe")
    parser.add_argument(
        "--out",
        required=True,
        metavar="FILE",
        help="the file to write: .csv or a .zbt transcript, or either with .gz",
    )
    parser.add_argument(
        "--counts", action="store_true", help="write a record's 16 counts, and not its rounds"
    )
    add = parser.add_argument_group("what a transcript states").add_argument
    add("--settings", type=numbers, metavar="P,P", help="two coins PX,PY, or P00,P01,P10,P11")
    add("--gamma", type=number, metavar="G", help="the probability that a round is a test")
    add_force(parser, "replace the file if it exists")
    add_station_options(parser)
    add_reader_options(parser)


def execute(options: Namespace, progress: Progress) -> Answer:
    """Convert the files."""
    check_new(options, options.out, "--out")
    with unless_forced(options):
        reading = read_options_from(options)
        made = lab.convert(
            record_from(options),
            options.out,
            counts=options.counts,
            settings=options.settings,
            gamma=options.gamma,
            options=reading,
            progress=progress,
        )
    notes = [in_flags(note, options.flags) for note in made.notes]
    what = (
        f"the counts of {made.counts.trials:,} trials" if made.rounds is None else f"{made.rounds:,} rounds"
    )
    lines = [f"Wrote {what} to {options.out}." + " They are simulated, and no secret." * made.simulated]
    lines += [*(f"Note: {note}" for note in notes), *(f"Assumed: {sentence}" for sentence in made.assumed)]
    fields = {
        "out": options.out,
        "rounds": made.rounds,
        "trials": made.counts.trials,
        "counts": list(made.counts.counts),
        "simulated": made.simulated,
        "notes": notes,
        "assumed": list(made.assumed),
    }
    return Answer(fields, "\n".join(lines))
