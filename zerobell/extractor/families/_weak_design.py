"""A weak design of overlap 1: m sets of seed positions with Σ_{j<i} 2^|S_i ∩ S_j| ≤ m for every i.

Sets come in blocks, and each block has seed positions of its own. Set i of a block is the graph, on t
points, of the polynomial over GF(q) whose coefficients are the base-q digits of i, for a prime q ≥ t.

Proof of the overlap. 2^|S_i ∩ S_j| counts the sets A of points on which the two polynomials agree. Group
the j < i by the highest digit d in which they differ from i, and by their digit there. Within a group the
difference runs through all q^d polynomials of degree d with one leading coefficient. Of these, q^(d - |A|)
vanish on A if |A| ≤ d, and none otherwise. So the group adds at most q^d·(1 + 1/q)^t < e·q^d, and the
earlier sets of the block add at most e·i. Each set of an earlier block adds 1, and so does each earlier set
when i < q, since constants never agree. `block_sizes` ends every block before the sum can pass m.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from zerobell.extractor.families._field import prime_factors

_ABOVE_E = Fraction(2719, 1000)


@dataclass(frozen=True)
class WeakDesign:
    sets: int
    set_size: int

    @property
    def prime(self) -> int:
        """The least prime q that is no smaller than a set."""
        return next(q for q in itertools.count(self.set_size) if prime_factors(q) == {q})

    def block_sizes(self) -> Iterator[int]:
        """Yield the number of sets in each block."""
        left, q = self.sets, self.prime
        while left:
            size = min(left, max(q, left // _ABOVE_E + 1))
            yield size
            left -= size

    @property
    def seed_bits(self) -> int:
        """The number of positions that the sets are drawn from."""
        q = self.prime
        return self.set_size * sum(min(size, q) for size in self.block_sizes())

    def __iter__(self) -> Iterator[NDArray[np.int64]]:
        q, points = self.prime, np.arange(self.set_size, dtype=np.int64)
        for block, size in enumerate(self.block_sizes()):
            for index in range(size):
                values, power, digits = np.zeros_like(points), np.ones_like(points), index
                while digits:
                    digits, digit = divmod(digits, q)
                    values, power = (values + digit * power) % q, power * points % q
                yield (block * q + values) * self.set_size + points
