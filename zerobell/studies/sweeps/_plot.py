"""The picture of a sweep."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from zerobell.bell import Floats
from zerobell.studies.sweeps._grid import Row
from zerobell.studies.sweeps._table import in_words

_MARKERS = "osD^v<>"
_LONGEST_LEGEND = 20
_AXIS_LABELS = {"win": "win rate", "chsh": "CHSH value S", "value": "Bell value", "bits": "output bits"}


class _Line(NamedTuple):
    """The rows that differ only in the parameter that runs across."""

    label: str
    places: Any
    rows: Sequence[Row]
    style: dict[str, Any]

    @property
    def joined(self) -> bool:
        return bool(self.places.dtype.kind != "U")

    def column(self, name: str) -> Floats:
        return np.array([row[name] for row in self.rows], float)

    def draw(self, panel: Axes, heights: Floats) -> None:
        panel.plot(self.places, heights, linestyle="-" if self.joined else "none", **self.style)


def sweep_figure(parameters: Sequence[str], rows: Sequence[Row], headline: str) -> Figure:
    """Return a panel for the headline figure, and one below for any aborts that were counted."""
    across = next((name for name in parameters if not isinstance(rows[0][name], str)), parameters[0])
    lines = _lines(parameters, rows, across)
    painters = [_PANELS[headline]]
    if headline != "aborts" and any(row.get("runs") for row in rows):
        painters.append(_aborts)
    heights = [3, 2][: len(painters)]
    figure = Figure(figsize=(8, 1.5 + sum(heights)), dpi=110, layout="constrained")
    panels = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    for panel, paint in zip(panels, painters, strict=True):
        paint(panel, lines)
        panel.grid(alpha=0.25)
        panel.spines[["top", "right"]].set_visible(False)
    _label_axis(panels[-1], across, [row[across] for row in rows])
    if 1 < len(lines) <= _LONGEST_LEGEND:
        keys = [Line2D([], [], label=line.label, **line.style) for line in lines]
        figure.legend(handles=keys, loc="outside right upper", frameon=False)
    return figure


def _lines(parameters: Sequence[str], rows: Sequence[Row], across: str) -> list[_Line]:
    groups = defaultdict(list)
    for row in rows if isinstance(rows[0][across], str) else sorted(rows, key=lambda row: row[across]):
        others = (f"{name.replace('_', ' ')} {in_words(row[name])}" for name in parameters if name != across)
        groups[", ".join(others)].append(row)
    return [
        _Line(label, np.array([row[across] for row in group]), group, _style(index))
        for index, (label, group) in enumerate(groups.items())
    ]


def _style(index: int) -> dict[str, Any]:
    return {"color": f"C{index % 10}", "marker": _MARKERS[index % len(_MARKERS)], "markersize": 4.5}


def _brackets(panel: Axes, lines: Sequence[_Line]) -> None:
    for line in lines:
        line.draw(panel, line.column("rate"))
        panel.plot(line.places, line.column("attack"), "_", color="black", markersize=11, markeredgewidth=0.8)
    guessed = all(row["guessing_probability"] for line in lines for row in line.rows if not row["reason"])
    name = "min-entropy" if guessed else "rate"
    attacked = any(row["attack"] is not None for line in lines for row in line.rows)
    panel.set_title(f"Proved {name}" + ", and the best attack found (black bars)" * attacked, loc="left")
    panel.set_ylabel("bits per round")


def _net_rates(panel: Axes, lines: Sequence[_Line]) -> None:
    planned = [row for line in lines for row in line.rows if row["gamma"]]
    # An all-test plan that does not expand is made for its output.
    gross = bool(planned) and all(row["gamma"] == 1 and (row["net_rate"] or 0) <= 0 for row in planned)
    hollow = ""
    for line in lines:
        rates = line.column("output_bits") / line.column("rounds") if gross else line.column("net_rate")
        empty = np.array([bool(row["reason"]) for row in line.rows])
        line.draw(panel, np.where(empty, np.nan, rates))
        if empty.any():
            panel.plot(line.places[empty], rates[empty], ls="none", markerfacecolor="white", **line.style)
            hollow = " (hollow: nothing to certify)"
    panel.set_title(f"Proved rate{hollow}", loc="left")
    panel.set_ylabel(f"{'output' if gross else 'net'} bits per round")


def _rounds(panel: Axes, lines: Sequence[_Line]) -> None:
    for line in lines:
        line.draw(panel, line.column("rounds"))
    if any(row["rounds"] for line in lines for row in line.rows):
        panel.set_yscale("log")
    panel.set_title("The fewest rounds that give the bits", loc="left")
    panel.set_ylabel("rounds")


def _aborts(panel: Axes, lines: Sequence[_Line]) -> None:
    """Use a logarithmic scale that turns linear below one abort in all the runs, so that 0 has a place."""
    for line in lines:
        places, colour = line.places, line.style["color"]
        panel.plot(places, line.column("bound"), "_--" if line.joined else "_", color=colour, linewidth=1)
        panel.vlines(places, line.column("abort_low"), line.column("abort_high"), color=colour)
        panel.plot(places, line.column("aborts") / line.column("runs"), linestyle="none", **line.style)
    rows = [row for line in lines for row in line.rows]
    least = 10 ** -np.ceil(np.log10(max(row["runs"] or 10**6 for row in rows)))
    panel.set_yscale("symlog", linthresh=least, linscale=0.5)
    highest = max(row[name] or least for row in rows for name in ("bound", "abort_high"))
    panel.set_ylim(-least / 4, min(3 * max(highest, least), 1.5))
    panel.set_title("Aborts: measured, with 95% intervals, and the bound (dashed)", loc="left")
    panel.set_ylabel("abort probability")


_PANELS: dict[str, Callable[[Axes, Sequence[_Line]], None]] = {
    "rate": _brackets,
    "net_rate": _net_rates,
    "rounds": _rounds,
    "aborts": _aborts,
}


def _label_axis(panel: Axes, name: str, values: Sequence[Any]) -> None:
    panel.set_xlabel(_AXIS_LABELS.get(name, name.replace("_", " ")))
    if isinstance(values[0], str):
        return
    if 0 < 30 * min(values) <= max(values):
        panel.set_xscale("log")
    else:
        panel.ticklabel_format(axis="x", useOffset=False)
