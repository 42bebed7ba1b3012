"""How large a relaxation to solve."""

import math
from typing import NamedTuple

from zerobell._errors import InputError
from zerobell.bell import Kind
from zerobell.certification.proof._blocks import Level
from zerobell.certification.proof._quadrature import rule
from zerobell.certification.proof._squares import MOST_NODES

_USUAL = Level(whole=(2, 3), plain=(2, 3), with_z=(1, 2))
_LARGER = Level(whole=(2, 4), plain=(2, 4), with_z=(2, 2))

# The first of each ladder is tight near the best win rate, and can lose 0.02 bit near the classical one.
# Each further rung costs about three times as much, so it is tried only where the bracket is wide.
LEVELS = {
    Kind.LOCAL: (_USUAL, _LARGER, Level(whole=(3, 4), plain=(3, 4), with_z=(2, 2))),
    Kind.GLOBAL: (_USUAL, _LARGER),
    Kind.BLIND: (
        Level(whole=(3, 4), plain=(3, 3), with_z=(3, 3)),
        Level(whole=(5, 6), plain=(5, 5), with_z=(5, 5)),
    ),
}


class Size(NamedTuple):
    """The nodes of the quadrature and the words of the blocks."""

    nodes: int
    level: Level


def contact_points(nodes: int) -> tuple[float, ...]:
    """Spread m - 1 tangent points over the ratios of eigenvalues x that a device can show.

    An error at x counts in proportion to min(x, 1/x), so the points thin out away from 1. Small ratios
    cost the classical rule most: 1/m² bit for a nearly pure state.
    """
    above = (nodes - 1) // 2
    below = nodes - 1 - above
    # The reaches were fitted to the least worst error. Past 12 nodes, more reach only hurts the solver.
    low, high = 1.3 + 0.75 * min(nodes, 12), 0.62 * min(nodes, 12)
    logarithms = [-low * ((k + 1) / below) ** 1.15 for k in range(below)]
    logarithms += [high * ((k + 1) / above) ** 1.15 for k in range(above)]
    return tuple(sorted(float(f"{math.exp(value):.3g}") for value in logarithms))


def check_nodes(nodes: int) -> None:
    """Refuse a size of quadrature that cannot be built."""
    if nodes not in range(2, MOST_NODES + 1):
        raise InputError(f"`nodes` must be a whole number from 2 to {MOST_NODES}. It is {nodes}.")


def quadrature_loss(nodes: int) -> float:
    """Return about the most bits that the quadrature loses, which no further words can win back."""
    return 4 * float(rule(contact_points(nodes), 0.0)[-1].weight.mid)
