"""The paper's second figure: net bits per round against rounds, as printed and sound."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from zerobell.figures._exhibit import Compute, Exhibit, Row, column, dress, label_of, line_style, select
from zerobell.figures._points import PlanPoint
from zerobell.figures._printed_rates import PrintedProtocol

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PAPERS_CLASS = {"local": "2a", "global": "2a", "blind": "3b"}
SOUND_ROUNDS = tuple(10**power for power in (6, 7, 8, 9, 10, 12, 14))
PRINTED_ROUNDS = tuple(round(rounds) for rounds in np.logspace(5, 14, 46))

_BETAS = np.geomspace(1e-10, 0.1, 120)


def _rows(kind: str, compute: Compute) -> list[Row]:
    zero_class = PAPERS_CLASS[kind]
    printed = [
        PrintedProtocol(game, kind, tolerance)
        for game, tolerance in (("chsh", 0.0), (zero_class, 1e-3), (zero_class, 1e-9), ("wbc", 0.0))
    ]
    plans = [PlanPoint(game, kind, rounds) for game in ("chsh", zero_class, "wbc") for rounds in SOUND_ROUNDS]
    answers = compute([*(protocol.point for protocol in printed), *plans])

    def row(analysis: str, game: str, tolerance: float | None, rounds: int, found: Row) -> Row:
        head = {"analysis": analysis, "class": game, "zero_tolerance": tolerance, "rounds": rounds}
        return head | {key: found[key] for key in ("net_rate", "gamma")}

    rows = []
    for protocol, found in zip(printed, answers, strict=False):
        for rounds in PRINTED_ROUNDS:
            best = max(protocol.scan(found, rounds, _BETAS), key=lambda scanned: scanned["merit"])
            rows.append(row("as printed", protocol.game, protocol.zero_tolerance or None, rounds, best))
    for plan, found in zip(plans, answers[len(printed) :], strict=True):
        rows.append(row("sound", plan.game, None, plan.rounds, found))
    return rows


def _draw(kind: str, figure: "Figure", rows: list[Row]) -> None:
    panels = dict(zip(("as printed", "sound"), figure.subplots(1, 2, sharex=True, sharey=True), strict=True))
    curves = dict.fromkeys((row["analysis"], row["class"], row["zero_tolerance"]) for row in rows)
    for analysis, game, tolerance in curves:
        own = select(rows, analysis=analysis, zero_tolerance=tolerance, **{"class": game})
        style, label = line_style(game), label_of(game)
        if analysis == "as printed":
            style |= {"marker": "", "linestyle": "--" if tolerance == 1e-3 else "-"}
        if tolerance:
            label += f", zero tolerance $10^{{{np.log10(tolerance):.0f}}}$"
        panels[analysis].semilogx(column(own, "rounds"), column(own, "net_rate"), label=label, **style)
    dress(panels["as printed"], "As printed (not sound)", "rounds", "net bits per round")
    dress(panels["sound"], "Sound: each point is a proved plan", "rounds")
    for panel in panels.values():
        panel.set_ylim(0, 2.04 if kind == "global" else 1.02)
        panel.legend(loc="lower right", frameon=False, fontsize=9)
    figure.suptitle(f"{kind.capitalize()} randomness from noiseless devices, by the GEAT", x=0.01, ha="left")


def exhibit(kind: str) -> Exhibit:
    """Return the figure for one kind of randomness."""
    return Exhibit(partial(_rows, kind), partial(_draw, kind), (9.5, 4.3))
