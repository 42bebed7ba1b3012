"""The front page: the latest pulse, the recent ones in two charts, the gaps, and how to audit."""

import math
import time
from functools import cache
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any, NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from zerobell._documents import read_json
from zerobell.beacon import _pulse as pulses
from zerobell.beacon._evidence import read_evidence, read_pulse
from zerobell.bell import CountTable
from zerobell.protocol.core import chsh_text
from zerobell.protocol.files import RESULT
from zerobell.protocol.store import block_name

_CHARTED, _GAPS = 120, 8
_LONGEST_GAP = 5
"""In periods, as it is drawn."""


class Chart(NamedTuple):
    """Places in percent, from the top left corner."""

    points: list[tuple[float, float]]
    ticks: list[tuple[float, str]]


def survey(folder: Path, last: int) -> dict[str, Any]:
    """Return what the page shows of a chain. The work does not grow with its length."""
    if not last:
        return {"pulse": None}
    recent = [read_pulse(folder, index) for index in range(max(0, last - _CHARTED) + 1, last + 1)]
    results = [read_json(folder / block_name(pulse.index) / RESULT) for pulse in recent]
    tables = [CountTable(result["counts"]) for result in results]
    first, latest, evidence = recent[0], recent[-1], read_evidence(folder, last)
    steps = (min((b.time - a.time) // b.period, _LONGEST_GAP + 1) for a, b in pairwise(recent))
    *_, span = ticks = [0, *accumulate(steps)]
    places = [round(100 * tick / span, 2) if span else 50 for tick in ticks]
    scored = [result["stretches"][-1]["rounds"] for result in results]
    tested = [
        (x, table.frequencies.chsh) for x, table in zip(places, tables, strict=True) if chsh_text(table)
    ]
    half = 50 / (span or 1)
    return {
        "pulse": latest,
        "first": first,
        "block": block_name(last),
        "result": results[-1],
        "files": [*evidence["files"]],
        "chsh": chsh_text(tables[-1]),
        "charts": {
            "S": _chart(tested, 2),
            "Rounds scored per pulse": _chart([*zip(places, scored, strict=True)], 0),
        },
        "shaded": [
            (round(before + half, 2), round(after - before - 2 * half, 2))
            for before, after, pulse in zip(places, places[1:], recent[1:], strict=False)
            if pulse.status & pulses.GAP
        ],
        **_gaps(folder, last if latest.status & pulses.GAP else evidence["last_gap"]),
    }


def _gaps(folder: Path, index: int | None) -> dict[str, Any]:
    gaps = list[tuple[pulses.Pulse, int]]()
    while index and len(gaps) < _GAPS:
        before, after = read_pulse(folder, index - 1), read_pulse(folder, index)
        gaps.append((after, (after.time - before.time) // after.period - 1))
        index = read_evidence(folder, index)["last_gap"]
    return {"gaps": gaps, "older_gaps": bool(index)}


def _chart(values: list[tuple[float, float]], floor: float) -> Chart:
    """Lay out points on an axis of round steps that takes in the floor.

    >>> _chart([(0, 2.1), (100, 2.25)], 2).ticks
    [(100.0, '2.0'), (66.67, '2.1'), (33.33, '2.2'), (0.0, '2.3')]
    """
    heights = [floor, *(y for _, y in values)]
    reach = max(heights) - min(heights) or 1
    power = math.floor(math.log10(reach / 4))
    step = next(step for step in (k * 10.0**power for k in (1, 2, 5, 10)) if reach <= 4 * step)
    low = math.floor(min(heights) / step + 1e-9)
    high = max(low + 1, math.ceil(max(heights) / step - 1e-9))
    digits = max(0, -math.floor(math.log10(step) + 1e-9))

    def place(steps: float) -> float:
        return round(100 * (high - steps) / (high - low), 2)

    ticks = [(place(k), f"{k * step:,.{digits}f}") for k in range(low, high + 1)]
    return Chart([(x, place(y / step)) for x, y in values], ticks)


def is_overdue(pulse: pulses.Pulse | None) -> bool:
    """Return whether the pulse after this one is plainly late."""
    return pulse is not None and 1000 * time.time() > pulse.time + 2 * pulse.period + 1000


def front_page(surveyed: dict[str, Any], address: str, overdue: bool) -> str:
    """Return the page, for a server at this address."""
    return _template().render(surveyed, address=address, overdue=overdue)


@cache
def _template() -> Template:
    loader = PackageLoader(__package__, "")
    return Environment(loader=loader, autoescape=True, undefined=StrictUndefined).get_template("page.html")
