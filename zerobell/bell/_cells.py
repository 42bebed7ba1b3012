"""The four settings and sixteen cells of a two-party Bell test with binary inputs and outputs."""

from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from zerobell._errors import InputError

Floats = NDArray[np.float64]


class Inputs(NamedTuple):
    """A setting: Alice's input x and Bob's input y."""

    x: int
    y: int

    @classmethod
    def of(cls, value: "str | tuple[int, int]") -> "Inputs":
        """Read two digits, x then y.

        >>> Inputs.of("10")
        Inputs(x=1, y=0)
        """
        digits = "".join(map(str, value)) if isinstance(value, tuple | list) else value
        if digits not in ("00", "01", "10", "11"):
            raise InputError(f"`inputs` must be two digits, x then y: 00, 01, 10 or 11. It is {value!r}.")
        return cls(int(digits[0]), int(digits[1]))

    @property
    def position(self) -> int:
        """The setting's place among the four, 2x + y."""
        return 2 * self.x + self.y

    def __str__(self) -> str:
        return f"{self.x}{self.y}"


class Cell(NamedTuple):
    """Inputs x, y with outputs a, b."""

    x: int
    y: int
    a: int
    b: int

    @classmethod
    def from_paper(cls, digits: str) -> "Cell":
        """Read a cell in the paper's order, a b x y.

        >>> Cell.from_paper("1110")
        Cell(x=1, y=0, a=1, b=1)
        """
        if len(digits) != 4 or set(digits) - {"0", "1"}:
            raise InputError(f"a zero cell must be four digits 0 or 1, in the order abxy. It is {digits!r}.")
        a, b, x, y = map(int, digits)
        return cls(x, y, a, b)

    @property
    def paper_digits(self) -> str:
        """The cell in the paper's order, a b x y."""
        return f"{self.a}{self.b}{self.x}{self.y}"

    @property
    def position(self) -> int:
        """The cell's place in a table, 8x + 4y + 2a + b."""
        return 8 * self.x + 4 * self.y + 2 * self.a + self.b

    @property
    def wins(self) -> bool:
        """Whether a ⊕ b ⊕ xy = 1, the paper's winning rule."""
        return bool(self.a ^ self.b ^ (self.x & self.y))

    def __str__(self) -> str:
        return f"P({self.a},{self.b}|{self.x},{self.y})"


SETTINGS = tuple(Inputs(*bits) for bits in product((0, 1), repeat=2))
CELLS = tuple(Cell(*bits) for bits in product((0, 1), repeat=4))
WIN_RATE = tuple(cell.wins / 4 for cell in CELLS)


def sixteen_numbers(values: ArrayLike, name: str) -> tuple[float, ...]:
    """Return a table, flat or shaped [x, y, a, b], as 16 finite floats."""
    try:
        table = np.asarray(values, dtype=float).ravel()
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be 16 numbers in the order x, y, a, b: {error}.") from error
    if table.size != 16:
        raise InputError(f"{name} must be 16 numbers in the order x, y, a, b. It has {table.size}.")
    if not np.isfinite(table).all():
        raise InputError(f"{name} must be finite, and holds {table[~np.isfinite(table)][0]}.")
    return tuple(table.tolist())
