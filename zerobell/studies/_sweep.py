"""Proved rates and abort rates over a grid of parameters."""

import csv
import io
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from zerobell import bell
from zerobell._errors import InputError
from zerobell._progress import Progress, silent
from zerobell._storage import AnyPath, whole_file
from zerobell.protocol import Plan
from zerobell.protocol.engine import checked_seed
from zerobell.simulator import Setup
from zerobell.studies._completeness import identity
from zerobell.studies._journal import spelled
from zerobell.studies._sweep_grid import Point, Row, Value, checked_grid
from zerobell.studies._tasks import run_tasks


@dataclass(frozen=True)
class Sweep:
    """A row for each point: the `parameters` that varied, then what was found there."""

    parameters: tuple[str, ...]
    rows: tuple[Row, ...]
    frozen_plan: bool
    """Whether one plan served every point, so that only the abort rate varies."""

    def write_csv(self, path: AnyPath) -> None:
        """Write the rows under a header. A figure that does not apply is an empty cell."""
        text = io.StringIO()
        writer = csv.DictWriter(text, list(self.rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(self.rows)
        with whole_file(path) as stream:
            stream.write(text.getvalue().encode())

    def write_plot(self, path: AnyPath) -> None:
        """Draw the rates against the first numerical parameter, as a PNG with a line for each of the rest."""
        from zerobell.studies._sweep_plot import sweep_figure

        with whole_file(path) as stream:
            sweep_figure(self).savefig(stream, format="png")


def sweep(
    grid: Mapping[str, Sequence[Value]],
    *,
    setup: Setup | None = None,
    plan: Plan | None = None,
    game: str | bell.Game | None = None,
    kind: str | bell.Kind | None = None,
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
    Then `runs` simulated runs count its aborts: up to 1e5 by default, and 0 skips them. `journal`, `workers`
    and `scheduler` are as in `completeness`. A journal also serves a later grid with more values.
    """
    combinations = checked_grid(grid)
    if plan and (game or kind or plan_options):
        raise InputError("a frozen plan cannot go with a game, a kind or options that shape a plan.")
    if not (plan or "rounds" in plan_options or "rounds" in grid):
        raise InputError("a sweep needs rounds, as an option or in its grid, or else a frozen plan.")
    base = Point(
        setup=setup or Setup(),
        game=plan.game if plan else bell.game(game or "chsh"),
        kind=plan.kind if plan else bell.Kind(kind or "global"),
        options=dict(sorted(plan_options.items())),
        plan=plan,
        runs=runs,
        seed=checked_seed(seed) or 0,
    )
    answers = run_tasks(
        Point.measure,
        {json.dumps(values, sort_keys=True): base.at(values) for values in combinations},
        journal=journal,
        study=["sweep", sorted(grid), spelled(replace(base, plan=None)), plan and identity(plan)],
        workers=workers,
        scheduler=scheduler,
        stage=f"Working out {len(combinations):,} points",
        progress=progress,
    )
    rows = (
        values | {name: found for name, found in answer.items() if name not in values}
        for values, answer in zip(combinations, answers.values(), strict=True)
    )
    return Sweep(tuple(grid), tuple(rows), plan is not None)
