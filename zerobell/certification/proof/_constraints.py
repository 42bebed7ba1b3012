"""What is known of a device's statistics, as linear inequalities."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from zerobell.bell import CELLS, Behaviour, Cell, Floats, Game

# Beside an empty cell, a table's rounding would leave no behaviour at all, and any rate would hold. This is
# 1e-9 less the most that doubles can lose in forming a floor, so a rate found in doubles at 1e-9 holds here.
_ROOM = Fraction(999_999, 10**15)

# ⟨A_x⟩ and ⟨B_y⟩, each as the mean over the other party's input, and then ⟨A_x B_y⟩.
_MEANS = (
    *(tuple((x == i) * (0.5 - a) for x, _, a, _ in CELLS) for i in (0, 1)),
    *(tuple((y == i) * (0.5 - b) for _, y, _, b in CELLS) for i in (0, 1)),
    *(tuple((2 * x + y == i) * (1.0 - 2 * (a ^ b)) for x, y, a, b in CELLS) for i in range(4)),
)


class Inequality(NamedTuple):
    """row·P ≥ floor, exactly."""

    row: tuple[float, ...]
    floor: Fraction


def game_inequalities(game: Game, value: float | None, zero_tolerance: float) -> list[Inequality]:
    """Ask for at least `value` of the game's expression, if given, and then for each zero cell."""
    return [
        *([] if value is None else [Inequality(game.expression, Fraction(value))]),
        *(Inequality(tuple(-float(c == z) for c in CELLS), -Fraction(zero_tolerance)) for z in game.zeros),
    ]


def behaviour_inequalities(behaviour: Behaviour) -> list[Inequality]:
    """Fix, up to rounding, the marginals and correlators, which determine a no-signalling table."""
    table, room = list(map(Fraction, behaviour.table)), 2 * signalling(behaviour) + _ROOM
    rows = [*_MEANS, *(tuple(-entry for entry in row) for row in _MEANS)]
    return [Inequality(r, sum(Fraction(e) * p for e, p in zip(r, table, strict=True)) - room) for r in rows]


def signalling(behaviour: Behaviour) -> Fraction:
    """Return the most that one party's marginal moves with the other party's input, exactly."""
    shifts: dict[object, Fraction] = {}
    for (x, y, a, b), p in zip(CELLS, map(Fraction, behaviour.table), strict=True):
        for marginal, other_input in ((("A", x, a), y), (("B", y, b), x)):
            shifts[marginal] = shifts.get(marginal, 0) + (p if other_input else -p)
    return max(map(abs, shifts.values()))


def least(
    table: Sequence[float], inequalities: Sequence[Inequality], multipliers: Sequence[float]
) -> Fraction:
    """Return an exact lower bound on table·P over all tables P that meet the inequalities.

    Any multipliers from 0 up give a bound, which is tight when table = multipliers·rows.
    """
    left, bound = list(map(Fraction, table)), Fraction(0)
    for multiplier, (row, floor) in zip(map(Fraction, multipliers), inequalities, strict=True):
        left = [rest - multiplier * Fraction(entry) for rest, entry in zip(left, row, strict=True)]
        bound += multiplier * floor
    return bound + sum(min(left[start : start + 4]) for start in range(0, 16, 4))


@dataclass(frozen=True, eq=False)
class Constraints:
    """Inequalities in doubles, rows @ P ≥ floors, for a search. No check reads these.

    The last rows are those of `zeros`, -P(cell) ≥ -η.
    """

    rows: Floats
    floors: Floats
    zeros: tuple[Cell, ...] = ()
    zero_tolerance: float = 0.0

    @classmethod
    def of_game(cls, game: Game, value: float | None, zero_tolerance: float) -> "Constraints":
        """Round `game_inequalities`."""
        return cls(*_arrays(game_inequalities(game, value, zero_tolerance)), game.zeros, zero_tolerance)

    @classmethod
    def of_behaviour(cls, behaviour: Behaviour) -> "Constraints":
        """Round `behaviour_inequalities`."""
        return cls(*_arrays(behaviour_inequalities(behaviour)))


def _arrays(inequalities: Sequence[Inequality]) -> tuple[Floats, Floats]:
    rows = np.reshape([row for row, _ in inequalities], (-1, 16))
    return rows, np.array([float(floor) for _, floor in inequalities])
