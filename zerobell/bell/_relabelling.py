"""Renaming a device's inputs and outputs to fit a game."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

from zerobell._errors import InputError
from zerobell.bell._cells import CELLS, SETTINGS, Cell, Inputs
from zerobell.bell._games import Game
from zerobell.bell._kinds import Kind
from zerobell.bell._tables import Behaviour


@dataclass(frozen=True)
class Relabelling:
    """The flips that turn a device's labels into a game's. The parties never trade places.

    `flip_a[x]` flips Alice's output where her input, in the device's labels, is x; likewise `flip_b[y]`.
    """

    flip_x: int = 0
    flip_y: int = 0
    flip_a: tuple[int, int] = (0, 0)
    flip_b: tuple[int, int] = (0, 0)

    def __post_init__(self) -> None:
        flips = (self.flip_x, self.flip_y, *self.flip_a, *self.flip_b)
        if (len(self.flip_a), len(self.flip_b)) != (2, 2) or any(
            type(flip) is not int or flip not in (0, 1) for flip in flips
        ):
            raise InputError(f"a relabelling is six flips, each 0 or 1. It is {flips}.")

    @classmethod
    def best(cls, behaviour: Behaviour, game: Game, *, flip_inputs: bool = True) -> "Relabelling":
        """Return the relabelling with the highest value, then the emptiest zero cells, then fewest flips."""

        def rank(relabelling: Relabelling) -> tuple[float, float]:
            seen = relabelling.apply(behaviour)
            return -round(game.value(seen), 11), round(sum(seen.table[c.position] for c in game.zeros), 13)

        return min((r for r in _ALL if flip_inputs or not (r.flip_x or r.flip_y)), key=rank)

    def cell(self, cell: Cell) -> Cell:
        """Return the game's name for one of the device's cells."""
        x, y, a, b = cell
        return Cell(x ^ self.flip_x, y ^ self.flip_y, a ^ self.flip_a[x], b ^ self.flip_b[y])

    def inputs(self, inputs: Inputs) -> Inputs:
        """Translate a setting, in either direction."""
        return Inputs(inputs.x ^ self.flip_x, inputs.y ^ self.flip_y)

    @property
    def positions(self) -> list[int]:
        """For each of the device's cells, its position in the game's table."""
        return [self.cell(cell).position for cell in CELLS]

    def apply(self, behaviour: Behaviour) -> Behaviour:
        """Return a device's behaviour in the game's labels."""
        return Behaviour([share for _, share in sorted(zip(self.positions, behaviour.table, strict=True))])

    def __str__(self) -> str:
        steps = []
        for output, setting, flips in (("a", "x", self.flip_a), ("b", "y", self.flip_b)):
            if any(flips):
                steps.append(
                    f"flip {output}" + ("" if all(flips) else f" where {setting} = {flips.index(1)}")
                )
        steps += [f"flip {name}" for name, flip in (("x", self.flip_x), ("y", self.flip_y)) if flip]
        return ", then ".join(steps) or "none"


_ALL = [
    Relabelling(x, y, (a0, a1), (b0, b1))
    for x, y, a0, a1, b0, b1 in sorted(product((0, 1), repeat=6), key=sum)
]


def distinct_inputs(kind: Kind, tables: Sequence[Sequence[float]], *, first: Inputs) -> list[Inputs]:
    """Return the generation inputs worth comparing: one of each set that a symmetry of the tables joins."""
    symmetries = [
        relabelling
        for relabelling in _ALL
        if all(
            abs(table[k] - table[to]) < 1e-12
            for k, to in enumerate(relabelling.positions)
            for table in tables
        )
    ]
    parties = 1 if kind is Kind.LOCAL else 2
    kept: list[Inputs] = []
    for inputs in (first, *SETTINGS):
        if all(s.inputs(inputs)[:parties] != other[:parties] for s in symmetries for other in kept):
            kept.append(inputs)
    return kept
