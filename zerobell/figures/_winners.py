"""Which protocol gives the most net bits, over rounds and noise. The paper has no such figure."""

from itertools import product
from math import floor, log10
from typing import TYPE_CHECKING

from zerobell.bell import Kind
from zerobell.figures._exhibit import Compute, Exhibit, Row, dress, label_of, line_style, select
from zerobell.figures._finite import PAPERS_CLASS
from zerobell.figures._points import PlanPoint

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

ROUNDS = tuple(10**power for power in (6, 10, 14))
VISIBILITIES = (0.97, 0.99, 0.999, 1.0)

_BEATS_CHSH = {"fill": False, "edgecolor": "#D55E00", "linewidth": 2}


def _rows(compute: Compute) -> list[Row]:
    points = [
        PlanPoint(game, kind, rounds, visibility, "best")
        for kind, visibility, rounds in product(map(str, Kind), VISIBILITIES, ROUNDS)
        for game in ("chsh", PAPERS_CLASS[kind], "wbc")
    ]
    rows = [
        {
            "kind": point.kind,
            "visibility": point.visibility,
            "rounds": point.rounds,
            "class": point.game,
            **found,
        }
        for point, found in zip(points, compute(points), strict=True)
    ]
    for row in rows:
        rivals = select(rows, kind=row["kind"], visibility=row["visibility"], rounds=row["rounds"])
        row["best"] = row["net_rate"] == max(rival["net_rate"] or 0 for rival in rivals)
    return rows


def _draw_cell(axes: "Axes", across: int, up: int, rivals: list[Row]) -> None:
    from matplotlib.patches import Rectangle

    chsh, zeros, _ = rivals
    for line, row in enumerate(rivals):
        if row["best"]:
            colour = line_style(row["class"])["color"]
            axes.add_patch(Rectangle((across - 0.48, up - 0.48), 0.96, 0.96, color=colour, alpha=0.17, lw=0))
        name = ("CHSH", zeros["class"], "δ")[line]
        rate = f"{floor(1000 * row['net_rate']) / 1000:.3f}" if row["net_rate"] else "none"
        font = {"fontsize": 9, "va": "center", "weight": "bold" if row["best"] else "normal"}
        axes.text(across - 0.42, up + 0.27 * (1 - line), name, font)
        axes.text(across + 0.42, up + 0.27 * (1 - line), rate, font, ha="right")
    if (zeros["net_rate"] or 0) > (chsh["net_rate"] or 0):
        axes.add_patch(Rectangle((across - 0.47, up - 0.47), 0.94, 0.94, **_BEATS_CHSH))  # type: ignore[arg-type]


def _draw(figure: "Figure", rows: list[Row]) -> None:
    from matplotlib.patches import Patch

    for kind, axes in zip(Kind, figure.subplots(1, 3, sharey=True), strict=True):
        for (across, rounds), (up, visibility) in product(enumerate(ROUNDS), enumerate(VISIBILITIES)):
            _draw_cell(axes, across, up, select(rows, kind=kind, rounds=rounds, visibility=visibility))
        dress(axes, kind.capitalize(), "rounds", "visibility" if kind is Kind.LOCAL else "")
        axes.set_xticks(range(len(ROUNDS)), [f"$10^{{{log10(rounds):.0f}}}$" for rounds in ROUNDS])
        axes.set_yticks(range(len(VISIBILITIES)), [f"{visibility:g}" for visibility in VISIBILITIES])
        axes.set(xlim=(-0.5, len(ROUNDS) - 0.5), ylim=(-0.5, len(VISIBILITIES) - 0.5))
        axes.grid(False)
    keys = [
        Patch(color=line_style(game)["color"], alpha=0.17, lw=0, label=f"{label_of(game)} gives most")
        for game in dict.fromkeys(row["class"] for row in select(rows, best=True))
    ]
    keys.append(Patch(label="the zero class beats plain CHSH", **_BEATS_CHSH))  # type: ignore[arg-type]
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False)
    figure.suptitle("Net bits per round of proved plans, by the best analysis", x=0.01, ha="left")


EXHIBIT = Exhibit(_rows, _draw, (10.5, 5.2))
