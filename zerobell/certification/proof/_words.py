"""Products of the observables A0, A1, B0, B1, which square to 1. Alice's commute with Bob's."""

from collections import defaultdict
from functools import cache
from itertools import product

from zerobell.bell import CELLS

Letters = tuple[int, ...]
Word = tuple[Letters, Letters]
"""Alice's inputs and Bob's: ((0, 1), (1,)) is A0·A1·B1."""
Polynomial = dict[Word, float]
"""Coefficients are multiples of 1/4, so floats hold them exactly."""

ONE: Word = ((), ())


def _joined(left: Letters, right: Letters) -> Letters:
    while left and right and left[-1] == right[0]:
        left, right = left[:-1], right[1:]
    return left + right


@cache
def times(left: Word, right: Word) -> Word:
    """Return the reduced product of two words.

    >>> times(((0, 1), ()), ((1,), (0,)))
    ((0,), (0,))
    """
    return _joined(left[0], right[0]), _joined(left[1], right[1])


def adjoint(word: Word) -> Word:
    """Return w†, the word backwards."""
    return word[0][::-1], word[1][::-1]


@cache
def real_name(word: Word) -> Word:
    """Return one name for w and w†, whose moments have the same real part."""
    return min(word, adjoint(word))


def words(per_party: int, total: int) -> list[Word]:
    """Return the words with at most `per_party` letters of each party and `total` in all, 1 first."""
    party: list[Letters] = [()]
    party += [tuple((first + i) % 2 for i in range(n)) for n in range(1, per_party + 1) for first in (0, 1)]
    return [(alice, bob) for alice, bob in product(party, party) if len(alice) + len(bob) <= total]


def alice_projector(x: int, a: int) -> Polynomial:
    """Return (1 + (-1)^a·A_x)/2."""
    return {ONE: 0.5, ((x,), ()): 0.5 - a}


def bob_projector(y: int, b: int) -> Polynomial:
    """Return (1 + (-1)^b·B_y)/2."""
    return {ONE: 0.5, ((), (y,)): 0.5 - b}


def multiplied(left: Polynomial, right: Polynomial) -> Polynomial:
    """Return the product of two polynomials."""
    result: Polynomial = defaultdict(float)
    for (u, c), (v, d) in product(left.items(), right.items()):
        result[times(u, v)] += c * d
    return {word: coefficient for word, coefficient in result.items() if coefficient}


CELL_PROJECTORS = tuple(multiplied(alice_projector(x, a), bob_projector(y, b)) for x, y, a, b in CELLS)
