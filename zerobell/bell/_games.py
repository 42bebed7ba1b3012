"""What the devices are tested on: a Bell expression, and cells that must almost never occur."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from zerobell._errors import InputError
from zerobell.bell._cells import CELLS, WIN_RATE, Cell, sixteen_numbers
from zerobell.bell._expression import parse_expression, written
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

    The expression is text in the terms A0, A1, B0, B1 and P(ab|xy), or 16 coefficients in the order
    x, y, a, b. A zero cell is a `Cell`, or four digits in the paper's order a b x y.

    >>> Game(expression="A0 (B0 + B1) + A1 (B0 - B1) + A0/2")
    Game(expression='A0B0 + A0B1 + A1B0 - A1B1 + 0.5 A0')
    >>> Game(zeros=["0000", "1100"]).zeros == game("2a").zeros
    True
    """

    name: str
    expression: tuple[float, ...]
    zeros: tuple[Cell, ...]

    def __init__(
        self,
        *,
        expression: str | ArrayLike = WIN_RATE,
        zeros: Iterable[Cell | str] = (),
        name: str = "custom",
    ) -> None:
        cells = [Cell.from_paper(zero if isinstance(zero, str) else zero.paper_digits) for zero in zeros]
        table = parse_expression(expression) if isinstance(expression, str) else expression
        coefficients = sixteen_numbers(table, "a Bell expression")
        if not np.ptp(np.reshape(coefficients, (4, 4)), axis=1).any():
            raise InputError("a Bell expression must depend on the outputs, and this one is constant.")
        object.__setattr__(self, "name", str(name))
        object.__setattr__(self, "expression", coefficients)
        object.__setattr__(self, "zeros", tuple(dict.fromkeys(cells)))

    @property
    def is_chsh(self) -> bool:
        """Whether the expression is the CHSH win rate."""
        return self.expression == WIN_RATE

    @property
    def formula(self) -> str:
        """The expression as text, which reads back as exactly these coefficients."""
        return written(self.expression)

    @property
    def title(self) -> str:
        """What to call the game. It goes by the expression and the zero cells, since `name` may be anything.

        >>> Game(name="3b").title, wbc(0.3).title, Game(zeros=["0101"]).title
        ('class chsh', 'class wbc at δ = 0.3', 'your own game')
        """
        for name in CLASSES if self.is_chsh else ():
            if set(self.zeros) == set(game(name).zeros):
                return f"class {name}"
        # In the δ family, ⟨A0 B1⟩ has the coefficient 1/sin δ.
        if not self.zeros and 1.9983 < self.expression[4] < 1000.001:
            delta = math.asin(1 / self.expression[4])
            if np.allclose(self.expression, _wbc_expression(delta), rtol=1e-12, atol=0):
                return "class wbc" if math.isclose(delta, math.pi / 6) else f"class wbc at δ = {delta:.6g}"
        return "your own game"

    def value(self, behaviour: Behaviour) -> float:
        """Return the expression's value, which for CHSH is the win rate."""
        return float(behaviour.array @ self.expression)

    def __repr__(self) -> str:
        if self.name in (*CLASSES, "wbc") and self == game(self.name):
            return f"game({self.name!r})"
        given = {
            "expression": not self.is_chsh and self.formula,
            "zeros": [cell.paper_digits for cell in self.zeros],
            "name": self.name != "custom" and self.name,
        }
        return f"Game({', '.join(f'{key}={value!r}' for key, value in given.items() if value)})"


def wbc(delta: float = math.pi / 6) -> Game:
    """Return the δ family of Wooltorton, Brown and Colbeck.

    Its expression is ⟨A0 B0⟩ + (⟨A0 B1⟩ + ⟨A1 B0⟩)/sin δ - ⟨A1 B1⟩/cos 2δ.
    """
    # The allowance admits π/6 typed to three places or more.
    if not 1e-3 <= delta <= math.pi / 6 + 5e-4:
        raise InputError(f"`delta` must lie from 0.001 to π/6 = 0.5236 radians. It is {delta}.")
    return Game(expression=_wbc_expression(delta), name="wbc")


def _wbc_expression(delta: float) -> list[float]:
    weights = [[1, 1 / math.sin(delta)], [1 / math.sin(delta), -1 / math.cos(2 * delta)]]
    return [weights[x][y] * (-1) ** (a ^ b) for x, y, a, b in CELLS]


def game(name: "str | Game") -> Game:
    """Return the game of one of the paper's classes, or `wbc` at δ = π/6. A `Game` passes through."""
    if isinstance(name, Game):
        return name
    if name == "wbc":
        return wbc()
    if name not in CLASSES:
        raise InputError(f"`game` must be one of {', '.join(CLASSES)} or wbc. It is {name!r}.")
    return Game(zeros=_ZEROS[name].split(), name=name)
