"""What a sweep can vary, and the combinations of its values."""

from collections.abc import Mapping, Sequence
from itertools import product
from math import prod
from typing import Any

import numpy as np

from zerobell._errors import InputError
from zerobell.protocol.planning import CHOSEN
from zerobell.simulator.setups import PARAMETERS

Value = float | str
Grid = Mapping[str, Sequence[Any]]
Row = dict[str, Any]

OF_GAME = ("class", "delta", "kind", "inputs", "nodes")
STATISTICS = ("win", "chsh", "value", "zero_tolerance")
OF_RATE = (*STATISTICS, "entropy")
OF_PLAN = (
    "rounds",
    "bits",
    "analysis",
    "length",
    "gamma",
    "settings",
    "settings_bias",
    "source_bias",
    "recycle_inputs",
    "soundness",
    "abort_probability",
    "margin",
    "tests",
    "all_cells",
    "extractor",
    "preprocessing",
)
_DEVICE_WORDS = ("source", "no_click", "optimise_for", "adversary")
OF_DEVICE = (*_DEVICE_WORDS, *PARAMETERS)
NAMES = (*OF_GAME, *OF_RATE, *OF_PLAN, *OF_DEVICE)

WHOLE_NUMBERS = ("rounds", "bits", "nodes", "modes", "detectors")
SWITCHES = ("recycle_inputs", "all_cells")
WORDS = ("class", "kind", "inputs", "entropy", "analysis", "length", "tests", "extractor", *_DEVICE_WORDS)
MOST_POINTS = 10_000


def checked_grid(grid: Grid) -> list[dict[str, Value]]:
    """Return every combination of the values, the last parameter changing fastest.

    The values of one parameter come back as all numbers or all words.
    """
    if not grid:
        raise InputError("a sweep needs a parameter to vary, as in {'visibility': [0.99, 0.999]}.")
    axes = {name: list(dict.fromkeys(_checked_axis(name, values))) for name, values in grid.items()}
    if (size := prod(map(len, axes.values()))) > MOST_POINTS:
        raise InputError(f"a sweep has at most {MOST_POINTS:,} points in all, and this one has {size:,}.")
    return [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]


def check_name(name: str) -> None:
    """Refuse a parameter that no sweep can vary."""
    if name not in NAMES:
        shown = ", ".join(each for each in NAMES if not each.startswith(("alice_", "bob_")))
        raise InputError(f"a sweep can vary {shown}, or a party's own, as in bob_efficiency. It is {name!r}.")


def argument(name: str, value: Value) -> Any:
    """Return a value of the grid as a plan or a rate takes it.

    >>> argument("settings", 0.25), argument("settings", "0.1/0.2"), argument("recycle_inputs", "yes")
    ((0.25, 0.25), (0.1, 0.2), True)
    """
    if name in SWITCHES:
        return value == "yes"
    if name != "settings" or value in CHOSEN:
        return value
    try:
        chances = tuple(map(float, str(value).split("/")))
    except ValueError as error:
        raise InputError(
            f"a sweep's `settings` are best, best-coins, P for both coins, PX/PY or P00/P01/P10/P11. "
            f"One is {value!r}."
        ) from error
    return chances * 2 if len(chances) == 1 else chances


def _checked_axis(name: str, values: Sequence[Any]) -> Sequence[Value]:
    check_name(name)
    if isinstance(values, str) or not np.iterable(values) or not (values := list(values)):
        raise InputError(f"`{name}` must vary over a list of one or more values. It has {values!r}.")
    if name in WORDS:
        return list(map(str, values))
    if name in SWITCHES:
        return [_yes_or_no(name, value) for value in values]
    if name == "settings" and any(map(np.iterable, values)):
        return ["/".join(map(str, np.atleast_1d(value))) for value in values]
    return [_number(name, value) for value in values]


def _yes_or_no(name: str, value: object) -> str:
    word = str(value).lower()
    if word not in ("yes", "no", "true", "false"):
        raise InputError(f"`{name}` varies over yes and no, and has {value!r}.")
    return "yes" if word in ("yes", "true") else "no"


def _number(name: str, value: Any) -> float:
    whole = name in WHOLE_NUMBERS
    finite = isinstance(value, int | float | np.number) and np.isfinite(float(value))
    if not finite or (whole and value % 1):
        raise InputError(f"`{name}` varies over {'whole' if whole else 'finite'} numbers, and has {value!r}.")
    return int(value) if whole else float(value)
