"""Bits per round against the source's bias, for every class, with a uniform seed and with the weak one."""

import math
from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING

from zerobell import simulator
from zerobell.certification.proof import HASHING_GAIN
from zerobell.figures._exhibit import Compute, Exhibit, Row, column, dress, label_of, line_style, select
from zerobell.protocol.planning import proved_plan, request_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CLASSES = ("chsh", "1", "2a", "2b", "2c", "3a", "3b")
BIASES = (0.0, 0.05, 0.1, 0.15, 0.3)
VISIBILITY, ROUNDS, SOUNDNESS = 0.999, 2**20, 2**-32


@dataclass(frozen=True)
class BiasPoint:
    """One certificate for the eight extremes. With a uniform seed, the same score pays nothing for it."""

    game: str
    bias: float

    def __call__(self) -> Row:
        expected = simulator.ideal(self.game).with_visibility(VISIBILITY).behaviour
        request = request_of(game=self.game, rounds=ROUNDS, soundness=SOUNDNESS, source_bias=self.bias)
        plan = proved_plan(expected, request)
        bits = plan.entropy_bound + HASHING_GAIN + plan.deductions(ROUNDS).get("Weak seed", 0)
        return {"uniform_seed": max(0, math.floor(bits)) / ROUNDS, "weak_seed": plan.output_bits / ROUNDS}


def _rows(compute: Compute) -> list[Row]:
    points = [BiasPoint(*pair) for pair in product(CLASSES, BIASES)]
    pairs = zip(points, compute(points), strict=True)
    return [{"class": point.game, "bias": point.bias, **found} for point, found in pairs]


def _draw(figure: "Figure", rows: list[Row]) -> None:
    uniform, weak = figure.subplots(1, 2, sharex=True, sharey=True)
    for game in CLASSES:
        own = select(rows, **{"class": game})
        uniform.plot(column(own, "bias"), column(own, "uniform_seed"), **line_style(game))
        weak.plot(column(own, "bias"), column(own, "weak_seed"), label=label_of(game), **line_style(game))
    dress(uniform, "With a uniform seed", "bias of the source", "output bits per round")
    dress(weak, "With a seed from the same source", "bias of the source")
    weak.set_ylim(bottom=-0.03)
    weak.legend(frameon=False, fontsize=9)
    title = (
        f"Proved global randomness at visibility {VISIBILITY}, $2^{{20}}$ rounds and soundness $2^{{-32}}$"
    )
    figure.suptitle(title, x=0.01, ha="left")


EXHIBIT = Exhibit(_rows, _draw, (9.5, 4.3))
