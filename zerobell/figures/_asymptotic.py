"""The paper's first figure: the asymptotic rate of each class against the win rate."""

from functools import partial
from typing import TYPE_CHECKING

from zerobell.bell import CLASSES
from zerobell.figures._exhibit import (
    ENTROPIES,
    Compute,
    Exhibit,
    Row,
    column,
    dress,
    label_of,
    line_style,
    select,
)
from zerobell.figures._points import CurvePoint, best_value

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Shares of the way from the classical win rate to the best. The curves bend most near the top.
STATIONS = (0.0, 0.25, 0.5, 0.7, 0.85, 0.95, 1.0)
# Blind randomness from CHSH alone begins only a little above a share of 0.6.
_ONSET = (0.56, 0.62, 0.78)
_NARROWEST = 1e-6


def _rows(kind: str, compute: Compute) -> list[Row]:
    points = [
        CurvePoint(game, kind, round(0.75 + share * (best_value(game) - 2e-5 - 0.75), 10))
        for game in CLASSES
        for share in sorted(STATIONS + (_ONSET if (game, kind) == ("chsh", "blind") else ()))
    ]
    return [
        {"class": point.game, "win": point.win, **found}
        for point, found in zip(points, compute(points), strict=True)
    ]


def _draw(kind: str, figure: "Figure", rows: list[Row]) -> None:
    rates, gaps = figure.subplots(2, sharex=True, height_ratios=(5, 2))
    for game in dict.fromkeys(row["class"] for row in rows):
        own = select(rows, **{"class": game})
        # For global randomness the swapped class lies exactly on class 2b.
        style = line_style(game) | {"linestyle": (0, (4, 4)) if game == "2b_swap" else "-"}
        rates.plot(column(own, "win"), column(own, "rate"), label=label_of(game), **style)
        above = [row for row in own if row["win"] > 0.75]
        widths = [max(row["attack"] - row["rate"], _NARROWEST) for row in above]
        gaps.semilogy(column(above, "win"), widths, **style | {"linewidth": 0.6})
    title = f"{kind.capitalize()} randomness at zero tolerance 10⁻¹⁰: the proved rate"
    dress(rates, title, "", f"{ENTROPIES[kind]}, bits")
    dress(gaps, "How much higher the true rate can be", "CHSH win rate", "attack − proved")
    figure.legend(loc="outside right center", frameon=False)


def exhibit(kind: str) -> Exhibit:
    """Return the figure for one kind of randomness."""
    return Exhibit(partial(_rows, kind), partial(_draw, kind), (8, 6))
