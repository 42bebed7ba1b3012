"""The geometry of the report's charts, in percent of their width, so that they fit any screen."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate


@dataclass(frozen=True)
class Bar:
    """One step of a waterfall."""

    label: str
    bits: float
    is_total: bool
    left: float
    width: float


def waterfall(steps: Sequence[tuple[str, float, bool]]) -> tuple[list[Bar], float]:
    """Lay out steps of (label, bits, is_total), and say where zero lies.

    A total runs from zero. Any other step runs on from where the one before it ended.

    >>> bars, zero = waterfall([("raw", 80, True), ("cost", -100, False), ("net", -20, True)])
    >>> [(bar.left, bar.width) for bar in bars], zero
    ([(20.0, 80.0), (0.0, 100.0), (0.0, 20.0)], 20.0)
    """
    levels = list(accumulate(steps, lambda level, step: step[1] + (0 if step[2] else level), initial=0.0))
    low, span = min(levels), (max(levels) - min(levels)) or 1.0
    bars = [
        Bar(label, bits, is_total, 100 * (min(end, end - bits) - low) / span, 100 * abs(bits) / span)
        for (label, bits, is_total), end in zip(steps, levels[1:], strict=True)
    ]
    return bars, 100 * (0 - low) / span


def gauge(threshold: float, *values: float) -> list[float]:
    """Place values on a scale with the threshold at its middle.

    >>> gauge(10, 14, 8)
    [90.0, 30.0]
    """
    reach = max(abs(value - threshold) for value in values) or 1.0
    return [50 + 40 * (value - threshold) / reach for value in values]


@dataclass(frozen=True)
class Curve:
    """Points from the top left corner, and each axis's ticks as (place, label)."""

    points: list[tuple[float, float]]
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]


def curve(values: Sequence[tuple[float, float]]) -> Curve:
    """Lay out points (x, y) on axes that start at zero.

    >>> curve([(0, 0), (1500, 1), (3000, 4)]).points
    [(0.0, 100.0), (50.0, 75.0), (100.0, 0.0)]
    """
    width, height = (max(1, *column) for column in zip(*values, strict=True))
    return Curve(
        [(round(100 * x / width, 2), round(100 - 100 * y / height, 2)) for x, y in values],
        ticks(width),
        [(100 - place, label) for place, label in ticks(height)],
    )


def ticks(end: float) -> list[tuple[float, str]]:
    """Return at most five round values from 0 to `end`.

    >>> ticks(2_500_000)
    [(0.0, '0'), (40.0, '1M'), (80.0, '2M')]
    """
    power = 10 ** max(0, math.floor(math.log10(end / 5)))
    step = next(multiple * power for multiple in (1, 2, 5, 10) if end < 5 * multiple * power)
    thousands = min(int(math.log10(end)) // 3, 5)
    unit, prefix = 1000**thousands, ("", "k", "M", "G", "T", "P")[thousands]
    return [
        (round(100 * n / end, 2), f"{n / unit:g}{prefix}" if n else "0") for n in range(0, int(end) + 1, step)
    ]
