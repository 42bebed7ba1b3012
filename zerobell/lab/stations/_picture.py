"""Pictures of when the tags arrive."""

from collections.abc import Sequence
from typing import IO, TYPE_CHECKING

import numpy as np

from zerobell.bell import Floats
from zerobell.lab.stations._side import Side
from zerobell.protocol.rounds.stations import Description

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_BINS = 200
_MOST_CHANNELS = 8


def _figure(height: float) -> "Figure":
    # Matplotlib takes long to load, and most commands draw nothing.
    from matplotlib.figure import Figure

    return Figure(figsize=(10, height), dpi=110, layout="constrained")


def draw_arrivals(sides: Sequence[Side], file: IO[bytes]) -> None:
    """Draw each channel's times after the sync: over a whole round, and round the windows."""
    figure = _figure(6)
    for side, (whole, close) in zip(sides, figure.subplots(2, 2), strict=True):
        edges = np.ravel(side.station.windows)
        margin = np.ptp(edges) if edges.size else 0
        near = (max(0, edges.min() - margin), edges.max() + margin) if edges.size else (0, side.period / 16)
        _arrivals(whole, side, (0, side.period), f"{side.name}: a whole round")
        _arrivals(close, side, near, f"{side.name}: {'the window' if edges.size else 'its start'}")
    figure.savefig(file, format="png")


def _arrivals(axes: "Axes", side: Side, span: tuple[float, float], title: str) -> None:
    axes.set(title=title, xlabel=f"ticks of {side.station.tick * 1e12:g} ps after the sync", ylabel="tags")
    if not side.period:
        axes.text(0.5, 0.5, "no sync was found", ha="center", transform=axes.transAxes)
        return
    width = max(1, round((span[1] - span[0]) / _BINS))
    edges = np.arange(int(span[0]), span[1] + 2 * width, width)
    channels = sorted([channel for channel in side.rates if channel != side.station.sync][:_MOST_CHANNELS])
    for place, channel in enumerate(channels):
        if (counts := np.histogram(side.delays(channel), edges)[0]).any():
            label = f"channel {channel}: {side.meaning(channel)}"
            axes.stairs(counts, edges, label=label, color=f"C{place}", linestyle=("-", "--")[place % 2])
    for place, window in enumerate(side.station.windows):
        axes.axvspan(*window, color="0.88", zorder=0, label=None if place else "window")
    axes.set_yscale("symlog", linthresh=1, linscale=0.3)
    axes.set_ylim(0, 2 * max(1, axes.get_ylim()[1]))
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="upper right", fontsize="small")


def draw_differences(gaps: Floats, description: Description, file: IO[bytes]) -> None:
    """Draw how much later Bob's clicks come than Alice's, round the coincidence window."""
    figure, window, delay = _figure(4), 1e9 * (description.coincidence or 1e-7), 1e9 * description.delay
    axes = figure.subplots()
    axes.stairs(*np.histogram(1e9 * gaps, _BINS, (delay - 10 * window, delay + 10 * window)))
    if description.coincidence:
        axes.axvspan(delay - window, delay + window, color="0.88", zorder=0, label="window")
        axes.legend()
    axes.set(xlabel="Bob's time less Alice's, in ns", ylabel="pairs of clicks")
    figure.savefig(file, format="png")
