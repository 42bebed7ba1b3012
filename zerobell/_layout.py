"""Summaries for a terminal of 80 columns."""

import math
import re
import textwrap
from collections.abc import Iterable
from fractions import Fraction

WIDTH = 80

Row = tuple[str, str]
"""A label and its value."""

_VERBATIM = " " * 4
# What a line's continuation hangs under: the label of an aligned row, a bullet, or an indent.
_LEAD = re.compile(r"  \S.{0,38}?  +(?=\S)| *(?:[-*] )?")


def rounded_down(bound: float) -> str:
    """Show a lower bound to six places, never above itself."""
    return f"{math.floor(Fraction(bound) * 10**6) / 1e6:.6f}"


def rounded_up(bound: float) -> str:
    """Show an upper bound to six places, never below itself."""
    return f"{math.ceil(Fraction(bound) * 10**6) / 1e6:.6f}"


def three_figures(value: float) -> str:
    """Show an estimate.

    >>> three_figures(13_649_000), three_figures(-0.012345)
    ('13,600,000', '-0.0123')
    """
    return f"{float(f'{value:.3g}'):,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def duration(seconds: float) -> str:
    """Show a time in the largest unit of which it has two.

    >>> duration(100), duration(3 * 3600), duration(1e9)
    ('100 seconds', '3 hours', '31.7 years')
    """
    units = {"years": 365.25 * 86400, "days": 86400, "hours": 3600, "minutes": 60}
    unit = next((unit for unit, size in units.items() if seconds >= 2 * size), "seconds")
    amount = three_figures(seconds / units.get(unit, 1))
    return "1 second" if amount == "1" else f"{amount} {unit}"


def aligned(rows: Iterable[Row]) -> str:
    """Lay out labels and values in two indented columns, one line each."""
    pairs = list(rows)
    width = max((len(label) for label, _ in pairs), default=0)
    return "\n".join(f"  {label:<{width}}  {value}" for label, value in pairs)


def wrapped(text: str) -> str:
    """Break each long line between words. An aligned row continues under its value.

    A line indented by four spaces, such as a table or a command to copy, stays whole. So does a long word.
    """
    return "\n".join(map(_wrapped_line, text.split("\n")))


def _wrapped_line(line: str) -> str:
    if len(line) <= WIDTH or line.startswith(_VERBATIM):
        return line
    lead = next(_LEAD.finditer(line))[0]
    return textwrap.fill(
        line.removeprefix(lead),
        WIDTH,
        initial_indent=lead,
        subsequent_indent=" " * len(lead),
        break_long_words=False,
        break_on_hyphens=False,
    )
