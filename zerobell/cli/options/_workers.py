"""The options that say where a study's tasks run."""

from argparse import ArgumentParser

from zerobell.cli.options._values import count


def add_worker_options(parser: ArgumentParser) -> None:
    """Add --workers and --scheduler. The numbers that come out depend on neither."""
    group = parser.add_argument_group("workers")
    group.add_argument(
        "--workers", type=count, metavar="N", help="local processes (default: one for each core)"
    )
    group.add_argument(
        "--scheduler", metavar="ADDRESS", help="use this Dask cluster, such as tcp://127.0.0.1:8786"
    )
