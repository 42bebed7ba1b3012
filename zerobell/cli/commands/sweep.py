"""Vary parameters of the device or the plan over a grid, into a CSV and a plot.

Each point gets its own proved plan, or faces the one in --plan, and has its aborts counted by Monte Carlo.
Run the same command again to resume.
"""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from pathlib import Path
from typing import Any

import numpy as np

from zerobell import studies
from zerobell._errors import InputError
from zerobell._progress import Progress
from zerobell.cli._answer import Answer
from zerobell.cli._device_options import add_device_options, is_measured, setup_from
from zerobell.cli._game_options import add_game_options, game_from, kind_from
from zerobell.cli._plan_options import DEFAULT_ROUNDS, add_plan_options, plan_arguments
from zerobell.cli._saved_plan import saved_plan
from zerobell.cli._values import count, number
from zerobell.cli._worker_options import add_worker_options
from zerobell.protocol.files import made_folder
from zerobell.studies import MOST_POINTS, WHOLE_NUMBERS, WORDS, Row, Value, check_name, fingerprint

_TABLE, _PLOT, _JOURNAL = "sweep.csv", "sweep.png", "journal.jsonl"
_MOST_SHOWN = 40


def axis(text: str) -> tuple[str, list[Value]]:
    """Read a parameter and its values.

    >>> axis("dark-counts=0:0.3:4"), axis("rounds=1e6:1e8:3:log")
    (('dark_counts', [0.0, 0.1, 0.2, 0.3]), ('rounds', [1000000, 10000000, 100000000]))
    """
    name, _, values = text.partition("=")
    name = name.strip().replace("-", "_")
    try:
        check_name(name)
    except InputError as error:
        raise ArgumentTypeError(str(error).removeprefix("--vary ").rstrip(".")) from error
    if not values:
        raise ArgumentTypeError(f"must be NAME=A,B,... or NAME=FIRST:LAST:COUNT, and is {text!r}")
    if name in WORDS:
        return name, [word.strip() for word in values.split(",")]
    if ":" in values:
        return name, [round(value) if name in WHOLE_NUMBERS else value for value in _spaced(values)]
    return name, list(map(count if name in WHOLE_NUMBERS else number, values.split(",")))


def _spaced(text: str) -> list[float]:
    parts = text.removesuffix(":log").split(":")
    if len(parts) != 3 or not 2 <= count(parts[2]) <= MOST_POINTS:
        raise ArgumentTypeError(
            f"a range must be FIRST:LAST:COUNT or FIRST:LAST:COUNT:log, with COUNT from 2 to {MOST_POINTS}, "
            f"and is {text!r}"
        )
    first, last, logarithmic = number(parts[0]), number(parts[1]), text.endswith(":log")
    if logarithmic and min(first, last) <= 0:
        raise ArgumentTypeError(f"a logarithmic range must lie above 0, and is {text!r}")
    values = (np.geomspace if logarithmic else np.linspace)(first, last, count(parts[2]))
    # Rounding makes 0.1 + 0.2 the 0.3 that a user would type, and that a journal may already hold.
    return [float(f"{value:.12g}") for value in values]


def configure(parser: ArgumentParser) -> None:
    """Add the command's options."""
    parser.add_argument(
        "--vary",
        type=axis,
        action="append",
        required=True,
        metavar="NAME=VALUES",
        help="an option of the device or the plan, and its values: class=chsh,2a or visibility=0.99:1:5 or "
        "rounds=1e6:1e9:4:log. Repeat it for a grid",
    )
    parser.add_argument("--plan", metavar="FILE", help="keep this plan, and vary only the device")
    parser.add_argument(
        "--out",
        metavar="DIR",
        help=f"the folder for {_TABLE} and {_PLOT} (default: one named after the options)",
    )
    parser.add_argument(
        "--runs", type=count, metavar="N", help="simulated runs at each point (default up to 1e5; 0 for none)"
    )
    parser.add_argument("--seed", type=count, default=0, metavar="N", help="the runs' seed (default 0)")
    add_worker_options(parser)
    add_game_options(parser)
    add_plan_options(parser)
    add_device_options(parser)


def execute(options: Namespace, progress: Progress) -> Answer:
    """Work out the grid, and write its table and plot."""
    grid = _grid(options)
    arguments: dict[str, Any]
    if options.plan is not None:
        arguments = {"plan": saved_plan(options)}
    else:
        game = game_from(options, measured=is_measured(options))
        arguments = {
            "game": game,
            "kind": kind_from(options),
            "rounds": DEFAULT_ROUNDS,
            **plan_arguments(options),
        }
    setup = setup_from(options)
    with made_folder(_default_folder(options) if options.out is None else options.out) as folder:
        _check_ours(folder)
        found = studies.sweep(
            grid,
            setup=setup,
            runs=options.runs,
            seed=options.seed,
            journal=folder / _JOURNAL,
            workers=options.workers,
            scheduler=options.scheduler,
            progress=progress,
            **arguments,
        )
        found.write_csv(folder / _TABLE)
        found.write_plot(folder / _PLOT)
    files = {"csv": str(folder / _TABLE), "plot": str(folder / _PLOT)}
    text = f"{_table(found)}\nWrote {files['csv']} and {files['plot']}."
    return Answer({"parameters": list(found.parameters), "points": list(found.rows), **files}, text)


def _grid(options: Namespace) -> dict[str, list[Value]]:
    grid: dict[str, list[Value]] = {}
    for name, values in options.vary:
        dashed = name.replace("_", "-")
        if name in grid:
            raise InputError(f"--vary names {dashed} twice. Give all its values at once.")
        if getattr(options, "zero_class" if name == "class" else name, None) is not None:
            raise InputError(f"--{dashed} fixes what --vary {dashed} varies. Leave one of them out.")
        grid[name] = values
    return grid


def _default_folder(options: Namespace) -> str:
    """Name the folder after whatever decides the numbers, so that the same command resumes."""
    idle = ("workers", "scheduler", "json", "execute")
    deciding = {name: repr(value) for name, value in vars(options).items() if name not in idle}
    return f"zerobell-sweep-{fingerprint(deciding)[:6]}"


def _check_ours(folder: Path) -> None:
    for name in (_TABLE, _PLOT):
        if (folder / name).exists() and not (folder / _JOURNAL).exists():
            raise InputError(
                f"--out {folder} already holds {name}, and no journal to resume. Give a new folder."
            )


def _table(found: studies.Sweep) -> str:
    def cells(row: Row) -> list[str]:
        values = [row[name] if name in WORDS else f"{row[name]:,.16g}" for name in found.parameters]
        rate = "nothing" if row["reason"] else f"{row['net_rate']:.4f}"
        aborts = f"{row['aborts']:,} of {row['runs']:,}" if row["runs"] else "-"
        bound = "-" if row["bound"] is None else f"{row['bound']:.3g}"
        return [*values, *([] if found.frozen_plan else [rate, f"{row['output_bits']:,}"]), aborts, bound]

    header = [
        *found.parameters,
        *([] if found.frozen_plan else ["net rate", "output bits"]),
        "aborts",
        "bound",
    ]
    lines = [header, *map(cells, found.rows[:_MOST_SHOWN])]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    text = "\n".join("  ".join(map(str.rjust, line, widths)) for line in lines)
    return text + (
        f"\n... and {len(found.rows) - _MOST_SHOWN:,} more" if len(found.rows) > _MOST_SHOWN else ""
    )
