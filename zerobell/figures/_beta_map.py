"""The paper's third figure: the printed rate over the rounds and β."""

from typing import TYPE_CHECKING

import numpy as np

from zerobell.figures._exhibit import Compute, Exhibit, Row, column, dress
from zerobell.figures._printed_rates import PrintedProtocol

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ROUNDS = np.logspace(6, 14, 41)
_BETAS = np.logspace(-11, -2, 46)


def _rows(compute: Compute) -> list[Row]:
    protocol = PrintedProtocol("2a", "global", 1e-3)
    (found,) = compute([protocol.point])
    return [
        {"analysis": "as printed", "rounds": round(rounds), **{k: v for k, v in row.items() if k != "merit"}}
        for rounds in _ROUNDS
        for row in protocol.scan(found, rounds, _BETAS)
    ]


def _draw(figure: "Figure", rows: list[Row]) -> None:
    from matplotlib import colormaps

    rates = np.reshape(column(rows, "net_rate"), (len(_ROUNDS), len(_BETAS)))
    axes = figure.subplots()
    colours = colormaps["inferno"].with_extremes(under="#EEEEEE")
    mesh = axes.pcolormesh(_ROUNDS, _BETAS, rates.T, cmap=colours, vmin=0, shading="nearest")
    expanding = rates.max(axis=1) > 0
    axes.plot(
        _ROUNDS[expanding], _BETAS[rates.argmax(axis=1)][expanding], ".", color="#0072B2", label="best β"
    )
    dress(axes, "As printed (not sound): class 2a, global, zero tolerance 10⁻³", "rounds", "β")
    axes.set(xscale="log", yscale="log")
    axes.grid(False)
    axes.legend(loc="lower left", frameon=False)
    figure.colorbar(mesh, extend="min", label="net bits per round, at the best γ and ν′")


EXHIBIT = Exhibit(_rows, _draw, (7.5, 4.8))
