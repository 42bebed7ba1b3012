"""What is known of a device's statistics, as linear inequalities."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from zerobell.bell import CELLS, Behaviour, Cell, Floats, Game


@dataclass(frozen=True, eq=False)
class Constraints:
    """The inequalities rows @ P ≥ floors. The last rows are those of `zeros`, -P(cell) ≥ -η."""

    rows: Floats
    floors: Floats
    zeros: tuple[Cell, ...] = ()
    zero_tolerance: float = 0.0

    @classmethod
    def of_game(cls, game: Game, value: float | None, zero_tolerance: float) -> "Constraints":
        """Ask for at least `value` of the game's expression, if given, and for its zero cells."""
        rows = [-np.eye(16)[cell.position] for cell in game.zeros]
        floors = [-zero_tolerance] * len(rows)
        if value is not None:
            rows.insert(0, np.array(game.expression))
            floors.insert(0, value)
        return cls(np.reshape(rows, (-1, 16)), np.array(floors), game.zeros, zero_tolerance)

    @classmethod
    def of_behaviour(cls, behaviour: Behaviour) -> "Constraints":
        """Fix, up to rounding, the marginals and correlators, which determine a no-signalling table."""
        rows = [[(x == i) * (0.5 - a) for x, _, a, _ in CELLS] for i in (0, 1)]
        rows += [[(y == i) * (0.5 - b) for _, y, _, b in CELLS] for i in (0, 1)]
        rows += [[(2 * x + y == i) * (1.0 - 2 * (a ^ b)) for x, y, a, b in CELLS] for i in range(4)]
        both_ways = np.vstack([rows, np.negative(rows)])
        # Beside an empty cell, a table's rounding would leave no behaviour at all, and any rate would hold.
        room = 2 * behaviour.signalling + 1e-9
        return cls(both_ways, both_ways @ behaviour.array - room)

    def least(self, table: tuple[float, ...], multipliers: Floats) -> Fraction:
        """Return an exact lower bound on table·P over all tables P that meet the constraints.

        Any multipliers from 0 up give a bound, which is tight when table = multipliers @ rows.
        """
        left = [Fraction(entry) for entry in table]
        bound = Fraction(0)
        for multiplier, row, floor in zip(multipliers.clip(0), self.rows, self.floors, strict=True):
            left = [
                rest - Fraction(multiplier) * Fraction(entry) for rest, entry in zip(left, row, strict=True)
            ]
            bound += Fraction(multiplier) * Fraction(floor)
        return bound + sum(min(left[start : start + 4]) for start in range(0, 16, 4))
