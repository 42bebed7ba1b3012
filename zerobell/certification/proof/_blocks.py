"""The Gram blocks of the relaxation, symbolically. The solver's problem and the verifier both read them.

Each outcome, with projector Π, has at each node an operator Z of Eve's and two blocks. Their rows are
the vectors w·ψ, followed in one by w·Z†·ψ and in the other by w·Π·Z·ψ. For blind randomness ψ is the
state after Bob's outcome, N_b·ψ, and the words w are Alice's alone, so Z need not commute with Bob.
A noisy outcome has a third block, like the second, for the projector Π′ of Alice's other output.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from zerobell.bell import CELLS, Cell, Inputs, Kind
from zerobell.certification.proof._words import (
    ONE,
    Letters,
    Polynomial,
    Word,
    adjoint,
    alice_projector,
    bob_projector,
    multiplied,
    real_name,
    times,
    words,
)


class Sort(StrEnum):
    """What a word w stands beside in a moment. Only real parts are meant."""

    PLAIN = "⟨w⟩"
    LINEAR = "⟨w·Z⟩"
    LEFT = "⟨Z·w·Z†⟩"
    RIGHT = "⟨Z†·Π·w·Π·Z⟩"
    FLIPPED = "⟨Z†·Π′·w·Π′·Z⟩"


Moment = tuple[Sort, Word]


@dataclass(frozen=True)
class GramMatrix:
    """A symmetric matrix of moments: each term (i, j, moment, coefficient) adds to entry i ≤ j."""

    size: int
    terms: tuple[tuple[int, int, Moment, float], ...]

    @cached_property
    def numbered(self) -> tuple[list[Moment], NDArray[np.int64]]:
        """The moments, and four arrays over the terms: i, j, the moment's place, and a weight.

        The weight is four times the coefficient, and twice that off the diagonal.
        """
        if any(4 * coefficient % 1 or abs(coefficient) > 1 for *_, coefficient in self.terms):
            raise ValueError("a block's coefficients must be multiples of 1/4, up to 1 in size")
        places: dict[Moment, int] = {}
        terms = [
            (i, j, places.setdefault(moment, len(places)), int(coefficient * (4 if i == j else 8)))
            for i, j, moment, coefficient in self.terms
        ]
        return list(places), np.array(terms, dtype=np.int64).T


class Level(NamedTuple):
    """The words of a relaxation, each set as (most letters a party, most letters in all)."""

    whole: tuple[int, int]
    """The rows of the one moment matrix without Z."""
    plain: tuple[int, int]
    """The rows w·ψ of each outcome's blocks."""
    with_z: tuple[int, int]
    """The rows that carry a Z."""


class Outcome(NamedTuple):
    """One value of the secret. For local randomness the cell's y and b are 0, and mean nothing."""

    kind: Kind
    cell: Cell
    noisy: bool = False
    """Whether Alice may have flipped her output, so that its operator is (1 - q)·Π + q·Π′."""

    def sources(self, flip: Any) -> list[tuple[Sort, "Outcome", Any]]:
        """Return each measured outcome that can give this one, with its moments' sort and that chance."""
        if not self.noisy:
            return [(Sort.RIGHT, self, 1)]
        other = Outcome(self.kind, self.cell._replace(a=1 - self.cell.a))
        return [(Sort.RIGHT, Outcome(self.kind, self.cell), 1 - flip), (Sort.FLIPPED, other, flip)]

    @property
    def projector(self) -> Polynomial:
        """Π."""
        x, y, a, b = self.cell
        alice = alice_projector(x, a)
        return multiplied(alice, bob_projector(y, b)) if self.kind is Kind.GLOBAL else alice

    @property
    def given(self) -> Polynomial:
        """The projector that has already acted on the state."""
        return bob_projector(self.cell.y, self.cell.b) if self.kind is Kind.BLIND else {ONE: 1.0}


def outcome_of(kind: Kind, cell: Cell) -> Outcome:
    """Return the outcome that a cell belongs to."""
    return Outcome(kind, cell._replace(y=0, b=0) if kind is Kind.LOCAL else cell)


def outcomes_at(kind: Kind, inputs: Inputs, *, noisy: bool = False) -> list[Outcome]:
    """Return the outcomes of one setting."""
    measured = dict.fromkeys(outcome_of(kind, cell) for cell in CELLS if cell[:2] == inputs)
    return [outcome._replace(noisy=noisy) for outcome in measured]


def rows_of(outcome: Outcome, limits: tuple[int, int]) -> list[Word]:
    """Return the words within the limits that commute with the outcome's Z."""
    return [word for word in words(*limits) if not (outcome.kind is Kind.BLIND and word[1])]


@lru_cache(maxsize=16)
def whole_block(level: Level) -> GramMatrix:
    """Return the moment matrix without Z."""
    rows = words(*level.whole)
    return GramMatrix(len(rows), tuple(_plain_terms(rows, {ONE: 1.0})))


@lru_cache(maxsize=256)
def outcome_blocks(outcome: Outcome, level: Level) -> tuple[GramMatrix, ...]:
    """Return the block with the rows w·Z†·ψ, and for each source that with the rows w·Π·Z·ψ."""
    plain, with_z = rows_of(outcome, level.plain), rows_of(outcome, level.with_z)
    left = _plain_terms(plain, outcome.given)
    for j, v in enumerate(with_z, len(plain)):
        # ⟨u†·v·Z†⟩ has the real part of ⟨v†·u·Z⟩.
        left += [(i, j, (Sort.LINEAR, times(adjoint(v), u)), 1.0) for i, u in enumerate(plain)]
        for i, u in enumerate(with_z[: j - len(plain) + 1], len(plain)):
            left.append((i, j, (Sort.LEFT, real_name(times(adjoint(u), v))), 1.0))
    rights = (_right_block(source, sort, level) for sort, source, _ in outcome.sources(0))
    return GramMatrix(len(plain) + len(with_z), tuple(left)), *rights


def _right_block(outcome: Outcome, sort: Sort, level: Level) -> GramMatrix:
    plain, with_z = rows_of(outcome, level.plain), rows_of(outcome, level.with_z)
    x, y, a, b = outcome.cell
    bob_measured = y if outcome.kind is Kind.GLOBAL else None
    # A word that ends in a measured observable repeats a shorter one's row, up to sign.
    kept = [word for word in with_z if word[0][-1:] != (x,) and word[1][-1:] != (bob_measured,)]
    right = _plain_terms(plain, outcome.given)
    for j, v in enumerate(kept, len(plain)):
        row = multiplied({v: 1.0}, outcome.projector)
        for i, u in enumerate(plain):
            right += [(i, j, (Sort.LINEAR, times(adjoint(u), word)), c) for word, c in row.items()]
        for i, u in enumerate(kept[: j - len(plain) + 1], len(plain)):
            alice, bob = times(adjoint(u), v)
            (alice, alice_sign), (bob, bob_sign) = _absorbed(alice, x, a), _absorbed(bob, bob_measured, b)
            right.append((i, j, (sort, real_name((alice, bob))), alice_sign * bob_sign))
    return GramMatrix(len(plain) + len(kept), tuple(right))


@lru_cache(maxsize=64)
def guess_block(outcome: Outcome, level: Level) -> GramMatrix:
    """Return the moment matrix of the part of the state in which Eve guesses this outcome."""
    rows = rows_of(outcome, level.plain)
    return GramMatrix(len(rows), tuple(_plain_terms(rows, {ONE: 1.0})))


def _plain_terms(rows: Sequence[Word], given: Polynomial) -> list[tuple[int, int, Moment, float]]:
    return [
        (i, j, (Sort.PLAIN, real_name(times(times(adjoint(u), v), word))), coefficient)
        for j, v in enumerate(rows)
        for i, u in enumerate(rows[: j + 1])
        for word, coefficient in given.items()
    ]


def _absorbed(letters: Letters, measured: int | None, output: int) -> tuple[Letters, float]:
    """Between two projectors Π, the measured observable at either end is just the sign of the output."""
    kept = letters[1:] if letters[:1] == (measured,) else letters
    kept = kept[:-1] if kept[-1:] == (measured,) else kept
    return kept, (-1.0) ** (output * (len(letters) - len(kept)))
