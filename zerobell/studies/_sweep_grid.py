"""The points of a sweep: what can vary, and what is worked out at each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from math import prod
from typing import Any

import numpy as np

from zerobell import bell, protocol
from zerobell._errors import InputError, RefusalError
from zerobell.protocol.planning import request_of
from zerobell.simulator import PARAMETERS, Setup
from zerobell.studies._completeness import abort_bound, completeness, default_runs
from zerobell.studies._strategy_choice import choose_device

Value = float | str
Row = dict[str, Any]

WHOLE_NUMBERS = ("rounds", "nodes")
WORDS = ("class", "kind", "analysis", "tests", "inputs", "extractor", "adversary")
_OF_DEVICE = ("adversary", *PARAMETERS)
_OF_PLAN = (*WHOLE_NUMBERS, "gamma", "soundness", "abort_probability", "settings_bias", "delta", *WORDS[:-1])
NAMES = (*_OF_PLAN, *_OF_DEVICE)
MOST_POINTS = 10_000
MEASURES = (
    "rounds",
    "gamma",
    "net_rate",
    "output_bits",
    "bound",
    "runs",
    "aborts",
    "abort_low",
    "abort_high",
    "rounds_needed",
    "reason",
)


def checked_grid(grid: Mapping[str, Sequence[Value]]) -> list[dict[str, Value]]:
    """Return every combination of the values, the last parameter changing fastest."""
    if not grid:
        raise InputError("a sweep needs a parameter to vary, as in --vary visibility=0.99,0.999.")
    axes = {name: _checked_axis(name, values) for name, values in grid.items()}
    if (size := prod(map(len, axes.values()))) > MOST_POINTS:
        raise InputError(f"--vary must give at most {MOST_POINTS:,} points in all. It gives {size:,}.")
    return [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]


def check_name(name: str) -> None:
    """Refuse a parameter that no sweep can vary."""
    if name not in NAMES:
        shown = ", ".join(each for each in NAMES if not each.startswith(("alice_", "bob_")))
        raise InputError(f"--vary takes {shown}, or a party's own, as in bob_efficiency. It is {name!r}.")


def _checked_axis(name: str, values: Sequence[Value]) -> list[Value]:
    check_name(name)
    if isinstance(values, str) or not len(values):
        raise InputError(f"--vary {name} must have a list of one or more values. It has {values!r}.")
    if name in WORDS:
        return list(dict.fromkeys(map(str, values)))
    whole = name in WHOLE_NUMBERS
    for value in values:
        if (
            not isinstance(value, int | float | np.number)
            or not np.isfinite(float(value))
            or (whole and value % 1)
        ):
            raise InputError(
                f"--vary {name} takes {'whole' if whole else 'finite'} numbers, and has {value!r}."
            )
    return list(dict.fromkeys(int(value) if whole else float(value) for value in values))


@dataclass(frozen=True, kw_only=True)
class Point:
    """A device, and either a frozen plan or the options from which to make one."""

    setup: Setup
    game: bell.Game
    kind: bell.Kind
    options: Mapping[str, Any]
    plan: protocol.Plan | None
    runs: int | None
    seed: int

    def at(self, values: Mapping[str, Value]) -> "Point":
        """Return the point with these parameters changed, and refuse it now if the planner would."""
        point = self
        # An adversary comes before its share, and a class before its δ.
        for name in sorted(values, key=lambda name: name not in WORDS):
            if self.plan and name in _OF_PLAN:
                raise InputError(f"--vary {name} changes the plan, and --plan gives one that is frozen.")
            point = point._varied(name, values[name])
        if not point.plan:
            request_of(game=point.game, kind=point.kind, **point.options)
        return point

    def _varied(self, name: str, value: Any) -> "Point":
        match name:
            case "class":
                return replace(self, game=self.game if value == self.game.name else bell.game(value))
            case "delta" if self.game.name != "wbc":
                raise InputError(f"--vary delta belongs to --class wbc, and the class is {self.game.name}.")
            case "delta":
                return replace(self, game=bell.wbc(value))
            case "kind":
                return replace(self, kind=bell.Kind(value))
            case "adversary":
                return replace(self, setup=replace(self.setup, adversary=value))
            case _ if name in PARAMETERS:
                return replace(self, setup=self.setup.varied(name, value))
        return replace(self, options={**self.options, name: value})

    def measure(self) -> Row:
        """Prove the point's plan unless it has one, and count its device's aborts."""
        row: Row = dict.fromkeys(MEASURES)
        try:
            choice = choose_device(self.setup, self.game, self.kind, plan=self.plan)
            plan = self.plan or protocol.plan(choice.expected, game=self.game, kind=self.kind, **self.options)
            device = choice.facing(plan).device
        except RefusalError as refusal:
            return row | {
                "rounds": self.plan.rounds if self.plan else self.options["rounds"],
                "net_rate": 0.0,
                "output_bits": 0,
                "rounds_needed": getattr(refusal, "rounds_needed", None),
                "reason": str(refusal),
            }
        row |= {name: getattr(plan, name) for name in ("rounds", "gamma", "net_rate", "output_bits")}
        row["bound"] = abort_bound(plan, device)
        row["runs"] = min(default_runs(plan, device), 10**5) if self.runs is None else self.runs
        if row["runs"]:
            found = completeness(plan, device, runs=row["runs"], seed=self.seed, workers=1)
            row["aborts"], (row["abort_low"], row["abort_high"]) = found.aborts, found.interval
        return row
