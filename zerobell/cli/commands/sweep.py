"""Vary parameters of the device, the game or the plan over a grid, into a CSV and a plot.

Each point gets its own proved plan, or faces the one in --plan, and has its aborts counted by Monte Carlo.
With --asymptotic it gets a proved rate and an attack instead. Run the same command again to resume.
"""

import re
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from zerobell import studies
from zerobell._errors import InputError
from zerobell._progress import Progress
from zerobell.cli._flags import in_flags
from zerobell.cli.answers._answer import Answer
from zerobell.cli.options._device import add_device_options, is_measured, setup_from
from zerobell.cli.options._force import add_force
from zerobell.cli.options._game import add_game_options, game_from, kind_from
from zerobell.cli.options._pace import add_pace_options, pace_fields, rounds_in
from zerobell.cli.options._plan import add_plan_options, plan_arguments, sized_arguments
from zerobell.cli.options._saved_plan import saved_plan
from zerobell.cli.options._statistics import add_statistics_options, check_value, rate_arguments
from zerobell.cli.options._values import count, number
from zerobell.cli.options._workers import add_worker_options
from zerobell.protocol.files import made_folder
from zerobell.studies.sweeps import (
    MOST_POINTS,
    SWITCHES,
    WHOLE_NUMBERS,
    WORDS,
    Row,
    Value,
    asks_for_rates,
    check_name,
    covers,
    fingerprint,
)

EXAMPLE = """
zerobell sweep --vary chsh=2:2.8:9 --kind local --nodes 8
zerobell sweep --vary efficiency=0.9:1:6 --class chsh --asymptotic
zerobell sweep --vary rounds=1e6:1e9:4:log --vary length=fixed,variable
"""

_TABLE, _PLOT, _JOURNAL = "sweep.csv", "sweep.png", "journal.jsonl"

# A default folder's name has always depended on these, even unset. A later option counts only when it is set.
_FIRST_OPTIONS = """
vary plan out runs seed zero_class kind inputs delta zeros expression rounds soundness abort_probability gamma
all_test settings_bias analysis tests all_cells extractor nodes counts behaviour device no_click
optimise_strategy adversary cheat_share visibility depolarising dephasing damping misalignment readout_error
efficiency dark_counts drift final_visibility final_efficiency columns setting_labels outcome_labels
setting_order bit_order thousands key add_repeats
"""


def axis(text: str) -> tuple[str, list[Value]]:
    """Read a parameter and its values.

    >>> axis("dark-counts=0:0.3:4"), axis("rounds=1e6:1e8:3:log")
    (('dark_counts', [0.0, 0.1, 0.2, 0.3]), ('rounds', [1000000, 10000000, 100000000]))
    """
    name, _, values = text.partition("=")
    name = name.strip().replace("-", "_")
    try:
        check_name("rounds" if name == "hours" else name)
    except InputError as error:
        raise ArgumentTypeError(str(error).rstrip(".")) from error
    if not values:
        raise ArgumentTypeError(f"must be NAME=A,B,... or NAME=FIRST:LAST:COUNT, and is {text!r}")
    if name in (*WORDS, *SWITCHES) or (name == "settings" and re.search("/|best", values)):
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
        help="an option below, and its values: class=chsh,2a or visibility=0.99:1:5 or "
        "rounds=1e6:1e9:4:log or recycle-inputs=no,yes or settings=best,0.5/0.25. Repeat it for a grid",
    )
    parser.add_argument(
        "--asymptotic",
        action="store_true",
        help="work out what 'zerobell rate' does, with its 18 nodes unless --nodes is given, in place of a "
        "plan. The options under 'asymptotic rate' imply it",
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
    add_force(parser)
    add_worker_options(parser)
    add_game_options(parser)
    add_statistics_options(parser)
    add_plan_options(parser)
    add_pace_options(parser)
    add_device_options(parser, one_device=False)


def execute(options: Namespace, progress: Progress) -> Answer:
    """Work out the grid, and write its table and plot."""
    grid = _grid(options)
    arguments = _arguments(options, grid)
    setup = setup_from(options, progress)
    with made_folder(_default_folder(options) if options.out is None else options.out) as folder:
        if not options.force:
            _check_ours(folder, grid)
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
        found = replace(
            found, rows=tuple(_with_flags(row, options) | _pace(row, options) for row in found.rows)
        )
        found.write_csv(folder / _TABLE)
        found.write_plot(folder / _PLOT)
    files = {"csv": str(folder / _TABLE), "plot": str(folder / _PLOT)}
    text = f"{found}\nWrote {files['csv']} and {files['plot']}."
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
    if (options.hours or "hours" in grid) and (others := grid.keys() & {"rounds", "bits"}):
        raise InputError(f"--hours and --vary {min(others)} each set the run's length. Give one of them.")
    if options.hours:
        rounds_in(options.hours, options)
    rounds: list[Value] = [rounds_in(float(hours), options) for hours in grid.get("hours", ())]
    return dict(("rounds", rounds) if name == "hours" else (name, grid[name]) for name in grid)


def _arguments(options: Namespace, grid: Collection[str]) -> dict[str, Any]:
    """Return the arguments of `studies.sweep` that say what to work out at each point."""
    arguments = {"asymptotic": options.asymptotic, **rate_arguments(options)}
    if options.plan is not None:
        return arguments | {"plan": saved_plan(options)}
    named = [*grid, *arguments]
    game = game_from(options, measured=is_measured(options) or "chsh" in named or "source" in grid)
    if "class" not in grid:
        check_value(game, named)
    has_no_rounds = options.asymptotic or asks_for_rates(named) or "bits" in grid
    shaping = plan_arguments(options) if has_no_rounds else sized_arguments(options)
    return arguments | shaping | {"game": game, "kind": kind_from(options)}


def _with_flags(row: Row, options: Namespace) -> Row:
    return row | {name: in_flags(row[name], options.flags) for name in ("reason", "warning") if row.get(name)}


def _pace(row: Row, options: Namespace) -> Row:
    if "rate" not in row:
        return pace_fields(options, row["rounds"], row["output_bits"], row["net_rate"])
    return {"bits_per_second": row["rate"] and row["rate"] * options.pulse_rate} if options.pulse_rate else {}


def _default_folder(options: Namespace) -> str:
    """Name the folder after whatever decides the numbers, so that the same command resumes."""
    idle = ["workers", "scheduler", "json", "execute", "flags", "force"]
    if not (options.hours or "hours" in dict(options.vary)):
        idle.append("pulse_rate")
    given = {name: value for name, value in vars(options).items() if value is not None and value is not False}
    deciding = dict.fromkeys(_FIRST_OPTIONS.split()) | given
    return f"zerobell-sweep-{fingerprint({k: repr(v) for k, v in deciding.items() if k not in idle})[:6]}"


def _check_ours(folder: Path, grid: dict[str, list[Value]]) -> None:
    for name in (_TABLE, _PLOT):
        if (folder / name).exists() and not (folder / _JOURNAL).exists():
            raise InputError(
                f"--out {folder} already holds {name}, and no journal to resume. Give a new folder, or add "
                "--force."
            )
    if (folder / _TABLE).is_file() and not covers(grid, folder / _TABLE):
        raise InputError(
            f"{folder / _TABLE} holds points that this sweep lacks, which would be lost. Give --out a new "
            "folder. Or, if only the values of --vary have changed, add --force."
        )
