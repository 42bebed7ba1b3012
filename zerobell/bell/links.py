"""A link for key distribution: a Bell test in which Bob has a third setting, y = 2."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from zerobell._errors import InputError
from zerobell.bell._cells import CELLS, Floats, Inputs
from zerobell.bell._settings import FAIR_COINS, Settings
from zerobell.bell._tables import Behaviour, CountTable

KEY_SETTING = 2
KEY_CLASS = 4
"""A key round's place among a link's tables. A test's is 2x + y."""
LOST = 2
"""What Bob records at y = 2 for a particle that he has lost. In a test he must answer 0 or 1."""


class Sifted(Settings):
    """The settings of the rounds that a key keeps, where Alice draws by a lopsided coin of her own.

    Only the stations can draw them, so nothing else may pair such a coin with γ < 1.
    """

    def __post_init__(self) -> None:
        Settings(FAIR_COINS, self.bias, self.gamma, self.inputs, self.one_source)
        object.__setattr__(self, "chances", Settings(self.chances).chances)
        if self.chances[1:] != FAIR_COINS[1:]:
            raise InputError(f"beside γ < 1 only Alice's coin may be lopsided, and they are {self.chances}.")


def kept_settings(chances: tuple[float, ...], gamma: float, inputs: Inputs | None) -> Settings:
    """Return settings without a bias, which are `Sifted` if they must be."""
    plain = inputs is None or Settings(chances).fair
    return (Settings if plain else Sifted)(chances, 0.0, gamma, inputs)


@dataclass(frozen=True, init=False)
class Link:
    """The tests' `behaviour`, and P(a, b) at the key's inputs (`x`, 2), by rows of b = 0, 1 and lost.

    The rows are scaled to the probabilities that Alice's outputs have in the tests.

    >>> Link.under_white_noise(chsh=2.64, qber=0.018)
    <Link: S = 2.6400, error rate 0.0180 at x = 0>
    """

    behaviour: Behaviour
    table: tuple[float, ...]
    x: int
    counts: CountTable | None
    """The tests that the behaviour was fitted to, if it was."""

    def __init__(
        self, behaviour: Behaviour, table: ArrayLike, x: int = 0, counts: CountTable | None = None
    ) -> None:
        rows = np.array(table, dtype=float).ravel()
        if rows.size not in (4, 6) or not np.isfinite(rows).all() or rows.min() < 0 or not rows.any():
            raise InputError(
                "the table at y = 2 must be 4 numbers from 0 up, by a and then b, or 6 with lost particles. "
                f"It is {rows.tolist()}."
            )
        if x not in (0, 1):
            raise InputError(f"Alice's input in a key round must be 0 or 1. It is {x!r}.")
        rows = np.pad(rows.reshape(2, -1), ((0, 0), (0, 3 - rows.size // 2)))
        rows[~rows.any(axis=1)] = rows.sum(axis=0)
        alice = behaviour.array.reshape(2, 2, 2, 2)[x].sum(axis=2).mean(axis=0)
        rows *= (alice / rows.sum(axis=1))[:, None]
        vars(self).update(behaviour=behaviour, table=tuple(rows.ravel().tolist()), x=int(x), counts=counts)

    @classmethod
    def under_white_noise(cls, *, chsh: float, qber: float) -> "Link":
        """Return the link whose outputs are fair coins, with CHSH value S and this error rate at y = 2."""
        return cls(white_noise(chsh), error_table(qber))

    def tables(self, preprocessing: float = 0.0) -> Floats:
        """Return P(a, b) at the tests' four settings and then at the key's, shaped (5, 2, 3)."""
        tests, key = self.behaviour.array.reshape(4, 2, 2), np.reshape(self.table, (1, 2, 3))
        return np.vstack(
            [np.pad(tests, ((0, 0), (0, 0), (0, 1))), key + preprocessing * (key[:, ::-1] - key)]
        )

    def unknown_bits(self, preprocessing: float = 0.0) -> Floats:
        """Return H(A | B) at those five settings, which is Shannon's limit for the syndrome."""
        tables = self.tables(preprocessing).clip(1e-300)
        return np.asarray((tables * np.log2(tables.sum(axis=1, keepdims=True) / tables)).sum(axis=(1, 2)))

    @property
    def qber(self) -> float:
        """How often Bob's best guess at Alice's output is wrong, in the key rounds that he does not lose."""
        seen = np.reshape(self.table, (2, 3))[:, :LOST]
        return float(seen.min(axis=0).sum() / max(seen.sum(), 1e-300))

    def __str__(self) -> str:
        lost = sum(self.table[LOST::3])
        words = f"S = {self.behaviour.chsh:.4f}, error rate {self.qber:.4f} at x = {self.x}"
        return words + f", and Bob loses {lost:.4f}" * (lost > 1e-9)

    def __repr__(self) -> str:
        return f"<Link: {self}>"


def white_noise(chsh: float) -> Behaviour:
    """Return the behaviour of a singlet under so much white noise that its CHSH value is S."""
    if not 0 <= chsh <= 2 * math.sqrt(2):
        raise InputError(f"`chsh` is S, from 0 to 2√2 = 2.828427. It is {chsh}.")
    return Behaviour([(1 + (chsh if cell.wins else -chsh) / 4) / 4 for cell in CELLS])


def error_table(qber: float) -> tuple[float, ...]:
    """Return the table at y = 2 of a Bob who differs from Alice with this probability."""
    if not 0 <= qber <= 0.5:
        raise InputError(f"`qber` is the error rate of the key rounds, from 0 to 0.5. It is {qber}.")
    return 1 - qber, qber, 0, qber, 1 - qber, 0
