"""The violation stretch by stretch, as a table and a chart, from the counts that a result shows."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from zerobell.bell import CountTable
from zerobell.certification import evidence
from zerobell.protocol import Result
from zerobell.protocol.core import chsh_text
from zerobell.report._charts import ticks


class StretchRow(NamedTuple):
    """One stretch. Its text is empty if a setting never came, and an opening has no score and no cost."""

    start: int
    rounds: int
    text: str
    chsh: float
    error: float
    score: float | None
    cost: float | None


class Step(NamedTuple):
    """A stretch's S and its error, in percent from the chart's top left corner."""

    left: float
    right: float
    top: float
    level: float
    bottom: float


class Trace(NamedTuple):
    """The steps, and each axis's ticks as (place, label)."""

    steps: list[Step]
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]


def stretch_rows(result: Result) -> list[StretchRow]:
    """Return a row for each stretch of a result that was scored in stretches."""
    rows, start = [], 0
    for stretch in result.stretches if result.learned else ():
        text = chsh_text(counts := CountTable(stretch.counts[:16]))
        chsh = (counts.frequencies.chsh, evidence.chsh_error(counts)) if text else (0.0, 0.0)
        bits = (float(stretch.scored.score), float(stretch.scored.cost)) if stretch.plan else (None, None)
        rows.append(StretchRow(start, stretch.rounds, text, *chsh, *bits))
        start += stretch.rounds
    return rows


def chsh_over_time(rows: Sequence[StretchRow]) -> Trace | None:
    """Lay out S against the rounds, on a scale that holds 2, and on which short stretches may be cut off."""
    total, shown = sum(row.rounds for row in rows), [row for row in rows if row.text]
    if len(shown) < 2:
        return None
    long = [row for row in shown if row.rounds * 4 * len(shown) >= total] or shown
    low = min(2.0, *(row.chsh - row.error for row in long))
    high = max(2.0 + 1e-6, *(row.chsh + row.error for row in long))
    power = 10.0 ** math.floor(math.log10((high - low) / 5))
    unit = next(multiple * power for multiple in (1, 2, 5, 10) if high - low <= 5 * multiple * power)
    first, last = math.floor((low - 2) / unit), math.ceil((high - 2) / unit)

    def down(chsh: float) -> float:
        return round(100 * min(1.0, max(0.0, (last - (chsh - 2) / unit) / (last - first))), 2)

    steps = [
        Step(
            *(round(100 * rounds / total, 2) for rounds in (row.start, row.start + row.rounds)),
            *(down(row.chsh + sign * row.error) for sign in (1, 0, -1)),
        )
        for row in shown
    ]
    levels = [2 + k * unit for k in range(first, last + 1)]
    return Trace(steps, ticks(total), [(down(level), f"{level:.8g}") for level in levels])
