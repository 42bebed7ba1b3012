"""What the devices are tested on: a Bell expression, and cells that must almost never occur."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from zerobell._errors import InputError
from zerobell.bell._cells import CELLS, WIN_RATE, Cell, sixteen_numbers
from zerobell.bell._tables import Behaviour

# The paper's zero-probability classes, each cell as a b x y.
_ZEROS = {
    "chsh": "",
    "1": "0000",
    "2a": "0000 1100",
    "2b": "0000 1110",
    "2b_swap": "0000 1101",
    "2c": "0000 1011",
    "3a": "0000 1110 1101",
    "3b": "0000 1100 1011",
}
CLASSES = tuple(_ZEROS)


@dataclass(frozen=True, init=False)
class Game:
    """A Bell expression Σ expression[cell]·P(cell), by default the CHSH win rate, and zero cells.

    A zero cell is a `Cell`, or four digits in the paper's order a b x y.

    >>> Game(zeros=["0000", "1100"]).zeros == game("2a").zeros
    True
    """

    name: str
    expression: tuple[float, ...]
    zeros: tuple[Cell, ...]

    def __init__(
        self, *, expression: ArrayLike = WIN_RATE, zeros: Iterable[Cell | str] = (), name: str = "custom"
    ) -> None:
        cells = [Cell.from_paper(zero if isinstance(zero, str) else zero.paper_digits) for zero in zeros]
        coefficients = sixteen_numbers(expression, "a Bell expression")
        if not np.ptp(np.reshape(coefficients, (4, 4)), axis=1).any():
            raise InputError("a Bell expression must depend on the outputs, and this one is constant.")
        object.__setattr__(self, "name", str(name))
        object.__setattr__(self, "expression", coefficients)
        object.__setattr__(self, "zeros", tuple(dict.fromkeys(cells)))

    @property
    def is_chsh(self) -> bool:
        """Whether the expression is the CHSH win rate."""
        return self.expression == WIN_RATE

    def value(self, behaviour: Behaviour) -> float:
        """Return the expression's value, which for CHSH is the win rate."""
        return float(behaviour.array @ self.expression)


def wbc(delta: float = math.pi / 6) -> Game:
    """Return the δ family of Wooltorton, Brown and Colbeck.

    Its expression is ⟨A0 B0⟩ + (⟨A0 B1⟩ + ⟨A1 B0⟩)/sin δ - ⟨A1 B1⟩/cos 2δ.
    """
    # The allowance admits π/6 typed to three places or more.
    if not 1e-3 <= delta <= math.pi / 6 + 5e-4:
        raise InputError(f"`delta` must lie from 0.001 to π/6 = 0.5236 radians. It is {delta}.")
    weights = [[1, 1 / math.sin(delta)], [1 / math.sin(delta), -1 / math.cos(2 * delta)]]
    return Game(expression=[weights[x][y] * (-1) ** (a ^ b) for x, y, a, b in CELLS], name="wbc")


def game(name: "str | Game") -> Game:
    """Return the game of one of the paper's classes, or `wbc` at δ = π/6. A `Game` passes through."""
    if isinstance(name, Game):
        return name
    if name == "wbc":
        return wbc()
    if name not in _ZEROS:
        raise InputError(f"`game` must be one of {', '.join(CLASSES)} or wbc. It is {name!r}.")
    return Game(zeros=_ZEROS[name].split(), name=name)
