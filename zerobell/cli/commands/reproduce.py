"""Remake the paper's tables and figures, as images with their data."""

from argparse import ArgumentParser, Namespace

from zerobell._layout import aligned
from zerobell._progress import Progress
from zerobell.cli.answers._answer import Answer
from zerobell.cli.options._force import add_force
from zerobell.cli.options._workers import add_worker_options

EXAMPLE = """
zerobell reproduce --out paper --only table2
zerobell reproduce --out paper
"""


def configure(parser: ArgumentParser) -> None:
    """Add the command's options."""
    parser.add_argument(
        "--out",
        default="zerobell-paper",
        metavar="DIR",
        help="the folder for the images and CSV files; give it again to resume (default zerobell-paper)",
    )
    parser.add_argument(
        "--only",
        nargs="+",
        action="extend",
        metavar="NAME",
        help="some of table1, table2, asymptotic-KIND, finite-KIND, beta-map, best-protocol and analyses, "
        "where KIND is local, global or blind; table, asymptotic and finite each name their whole group",
    )
    add_force(parser)
    add_worker_options(parser)


def execute(options: Namespace, progress: Progress) -> Answer:
    """Make the tables and figures."""
    from zerobell.figures import reproduce

    made = reproduce(
        options.out,
        only=options.only,
        workers=options.workers,
        scheduler=options.scheduler,
        force=options.force,
        progress=progress,
    )
    files = {name: {"image": str(image), "data": str(data)} for name, (image, data) in made.items()}
    listing = aligned((name, f"{image}, {data.name}") for name, (image, data) in made.items())
    return Answer({"out": options.out, "files": files}, f"Made in {options.out}:\n{listing}")
