"""Net bits against rounds under each analysis, and where each begins to expand."""

from itertools import product
from math import floor
from typing import TYPE_CHECKING

from zerobell.figures._exhibit import Compute, Exhibit, Row, column, dress, label_of, line_style, select
from zerobell.figures._points import FewestRounds, PlanPoint

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ROUNDS = tuple(10**power for power in (5, 6, 7, 8, 10))
VISIBILITY = 0.999

_ANALYSES = {"best": ("best", "-"), "renyi": ("Rényi", "--"), "geat": ("GEAT", ":")}
_CURVES = tuple(product(_ANALYSES, ("chsh", "2a")))


def _rows(compute: Compute) -> list[Row]:
    def point(analysis: str, game: str, rounds: int) -> PlanPoint:
        return PlanPoint(game, "global", rounds, VISIBILITY, analysis)

    fewest = [FewestRounds(point(*curve, 100)) for curve in _CURVES]
    plans = [point(*curve, rounds) for curve in _CURVES for rounds in ROUNDS]
    rows = []
    for asked, found in zip([*(f.start for f in fewest), *plans], compute([*fewest, *plans]), strict=True):
        if found["net_rate"]:
            rounds = found.get("rounds", asked.rounds)
            rows.append(
                {
                    "analysis": asked.analysis,
                    "class": asked.game,
                    "rounds": rounds,
                    "net_rate": found["net_rate"],
                    "net_bits": floor(rounds * found["net_rate"]),
                    "gamma": found["gamma"],
                    "fewest": "rounds" in found,
                }
            )
    return sorted(rows, key=lambda row: (row["analysis"], row["class"], row["rounds"]))


def _draw(figure: "Figure", rows: list[Row]) -> None:
    each, whole = figure.subplots(1, 2, sharex=True)
    for analysis, game in _CURVES:
        own, (name, dashes) = select(rows, analysis=analysis, **{"class": game}), _ANALYSES[analysis]
        style, label = line_style(game) | {"linestyle": dashes}, f"{name}, {label_of(game)}"
        for row in select(own, fewest=True):
            label += f": expands from {row['rounds']:,}"
        each.semilogx(column(own, "rounds"), column(own, "net_rate"), **style)
        whole.loglog(column(own, "rounds"), column(own, "net_bits"), label=label, **style)
    dress(each, "Per round", "rounds", "net bits per round")
    dress(whole, "In all", "rounds", "net bits")
    each.set_ylim(bottom=0)
    figure.legend(loc="outside lower center", ncols=3, frameon=False, fontsize=9)
    figure.suptitle(f"Proved plans for global randomness at visibility {VISIBILITY}", x=0.01, ha="left")


EXHIBIT = Exhibit(_rows, _draw, (10, 4.8))
