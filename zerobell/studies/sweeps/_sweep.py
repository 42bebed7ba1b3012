"""Proved rates and abort rates over a grid of parameters."""

import csv
import io
import json
from base64 import b64encode
from collections.abc import Collection
from dataclasses import dataclass
from operator import methodcaller
from pathlib import Path
from typing import TYPE_CHECKING, Any

from zerobell import bell
from zerobell._errors import InputError
from zerobell._html import html_table
from zerobell._layout import wrapped
from zerobell._progress import Progress, silent
from zerobell._storage import AnyPath, whole_file
from zerobell.protocol import Plan
from zerobell.protocol.rounds import checked_seed
from zerobell.simulator import Setup
from zerobell.studies.sweeps._grid import OF_DEVICE, OF_RATE, Grid, Row, checked_grid
from zerobell.studies.sweeps._points import PlanPoint, Point, RatePoint
from zerobell.studies.sweeps._table import cells, in_columns, notes
from zerobell.studies.sweeps.key_points import KeyPlanPoint, KeyRatePoint
from zerobell.studies.tasks import run_tasks

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Sweep:
    """A row for each point: the `parameters` that varied, then what was found there."""

    parameters: tuple[str, ...]
    rows: tuple[Row, ...]
    frozen_plan: bool
    """Whether one plan served every point."""
    headline: str = "net_rate"
    """The column that answers the question: rate, net_rate, rounds or aborts."""

    def figure(self) -> "Figure":
        """Draw the headline against the first numerical parameter, with a line for each of the rest."""
        from zerobell.studies.sweeps._plot import sweep_figure

        return sweep_figure(self.parameters, self.rows, self.headline)

    def write_csv(self, path: AnyPath) -> None:
        """Write the rows under a header. A figure that does not apply is an empty cell."""
        text = io.StringIO()
        writer = csv.DictWriter(text, list(self.rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(self.rows)
        with whole_file(path) as stream:
            stream.write(text.getvalue().encode())

    def write_plot(self, path: AnyPath) -> None:
        """Write the `figure` as a PNG."""
        with whole_file(path) as stream:
            self.figure().savefig(stream, format="png")

    def __str__(self) -> str:
        table = in_columns(cells(self.parameters, self.rows, self.headline))
        return wrapped("\n".join([table, *notes(self.rows)]))

    def __repr__(self) -> str:
        return f"<Sweep: {self.headline} against {' and '.join(self.parameters)}, at {len(self.rows)} points>"

    def _repr_html_(self) -> str:
        picture = io.BytesIO()
        self.figure().savefig(picture, format="png", dpi=80)
        header, *lines = cells(self.parameters, self.rows, self.headline)
        table = html_table(
            f"A sweep of {len(self.rows)} points", lines, header=header, notes=notes(self.rows)
        )
        source = f"data:image/png;base64,{b64encode(picture.getvalue()).decode()}"
        return f'<img alt="The table below, as a plot" src="{source}">{table}'


def asks_for_rates(names: Collection[str]) -> bool:
    """Return whether any of these parameters belongs to an asymptotic rate alone."""
    return any(name in OF_RATE for name in names)


def covers(grid: Grid, table: AnyPath) -> bool:
    """Return whether the grid has every point of a stored table, so that its own table loses no row."""
    points = {tuple(str(values[name]) for name in grid) for values in checked_grid(grid)}
    with Path(table).open(encoding="utf-8-sig", errors="replace", newline="") as stream:
        try:
            return all(tuple(map(row.get, grid)) in points for row in csv.DictReader(stream))
        except csv.Error:
            return False


def sweep(
    grid: Grid,
    *,
    setup: Setup | None = None,
    plan: Plan | None = None,
    game: str | bell.Game | None = None,
    kind: str | bell.Kind | None = None,
    asymptotic: bool = False,
    runs: int | None = None,
    seed: int = 0,
    journal: AnyPath | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
    **plan_options: Any,
) -> Sweep:
    """Work out every combination of the values in `grid`, such as {"visibility": [0.99, 0.999]}.

    At each point the device is `setup` with those values. It gets its own proved plan, made with `game`
    (chsh), `kind` (global) and the `plan_options` of `protocol.plan`; or else it faces the frozen `plan`.
    Then `runs` simulated runs count its aborts: up to 1e5 by default, and 0 skips them.

    With `asymptotic=True` each point gets a proved rate and an attack instead, and the further options are
    those of `certification.rate`. One of its own, such as `win`, implies that, fixed or in the grid.

    `journal`, `workers` and `scheduler` are as in `completeness`. A journal also serves a later grid with
    more values.

    >>> curve = sweep({"chsh": [2.0, 2.5]}, kind="local", nodes=6, workers=1)
    >>> [round(row["rate"], 2) for row in curve.rows]
    [0.0, 0.46]
    """
    combinations = checked_grid(grid)
    names = [*grid, *plan_options]
    key = kind == "key"
    asymptotic = asymptotic or (not key and asks_for_rates(names))
    if not key and (of_keys := {"qber", "key_angle", "preprocessing"}.intersection(names)):
        raise InputError(f"`{min(of_keys)}` belongs to `kind='key'`.")
    if plan:
        plan.check_tries(None)
        _check_frozen(grid, shaped=bool(game or kind or asymptotic or plan_options))
    common: dict[str, Any] = {
        "setup": setup or Setup(),
        "game": plan.game if plan else bell.game(game or "chsh"),
        "kind": plan.kind if plan else bell.Kind("local" if key else kind or "global"),
        "options": dict(sorted(plan_options.items())),
    }
    base: Point
    if key:
        if runs:
            raise InputError("a sweep of keys plays no rounds, so `runs` must go.")
        base = (KeyRatePoint if asymptotic else KeyPlanPoint)(**common)
        headline = "rate" if asymptotic else _headline(None, names)
    elif asymptotic:
        if runs:
            raise InputError("`runs` counts a plan's aborts, and an asymptotic rate has none. Leave it out.")
        base, headline = RatePoint(**common), "rate"
    else:
        base = PlanPoint(**common, plan=plan, runs=runs, seed=checked_seed(seed) or 0)
        headline = _headline(plan, names)
    points = {json.dumps(values, sort_keys=True): base.at(values) for values in combinations}
    for point in points.values():
        point.check()
    answers = run_tasks(
        methodcaller("measure"),
        points,
        journal=journal,
        study=["sweep", sorted(grid), *base.identity()],
        workers=workers,
        scheduler=scheduler,
        stage=f"Working out {len(points):,} points",
        progress=progress,
    )
    rows = (
        values | {name: answer.get(name) for name in base.columns if name not in values}
        for values, answer in zip(combinations, answers.values(), strict=True)
    )
    return Sweep(tuple(grid), tuple(rows), plan is not None, headline)


def _check_frozen(names: Collection[str], *, shaped: bool) -> None:
    for name in names:
        if name not in OF_DEVICE:
            raise InputError(
                f"`plan` is frozen, so only the device can vary, and {name} is not of the device."
            )
    if shaped:
        raise InputError(
            "`plan` is frozen, so it cannot go with a game, a kind or other options of a plan or a rate."
        )


def _headline(plan: Plan | None, names: Collection[str]) -> str:
    if plan:
        return "net_rate" if plan.length == "variable" else "aborts"
    if "bits" not in names and "rounds" not in names:
        raise InputError("a sweep needs `rounds` or `bits`, fixed or varied, a `plan`, or `asymptotic=True`.")
    return "rounds" if "bits" in names else "net_rate"
