"""Binary fields of any size.

Where 2 generates the units modulo a prime p, 1 + x + ... + x^(p-1) is irreducible over GF(2). It divides
x^p - 1, so a product in GF(2^(p-1)) is a cyclic convolution, and no search for a modulus is needed. Sums of
products are kept modulo x^p - 1, and reduced once. Such a p is 3 or 5 modulo 8, so its extra bit is spare.
"""

import itertools
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from zerobell.extractor.bits._bits import Packed, bytes_for, window
from zerobell.extractor.kernel._convolution import convolution_bytes, convolve

# From this degree on, one product is long enough to keep the kernel busy.
_LONG = 2**20


def prime_factors(number: int) -> set[int]:
    """Return the primes that divide a number."""
    factors, trial = set(), 2
    while trial * trial <= number:
        if number % trial:
            trial += 1
        else:
            factors.add(trial)
            number //= trial
    return factors | {number} if number > 1 else factors


def _two_is_primitive(p: int) -> bool:
    # By Lucas's test, an order of p - 1 also proves that p is prime.
    return pow(2, p - 1, p) == 1 and all(pow(2, (p - 1) // q, p) != 1 for q in prime_factors(p - 1))


@dataclass(frozen=True)
class Field:
    """GF(2^degree). Bit i of a string is the coefficient of x^i."""

    degree: int

    @staticmethod
    @lru_cache
    def of_at_least(degree: int) -> "Field":
        """Return the smallest field of this kind that has so many bits, and room for a byte.

        >>> Field.of_at_least(128)
        Field(degree=130)
        """
        return Field(next(d for d in itertools.count(max(degree, 8)) if _two_is_primitive(d + 1)))

    def multiply(self, left: Packed, right: Packed, threads: int) -> Packed:
        """Return the product of two elements, modulo x^p - 1."""
        p = self.degree + 1
        return convolve(left, p, right, p, p, threads)

    def add_scaled(self, sums: Packed, rows: Packed, factor: Packed, threads: int) -> None:
        """Add each row, times one factor, to its row of `sums`, modulo x^p - 1."""
        if self.degree >= _LONG:
            for total, row in zip(sums, rows, strict=True):
                total ^= self.multiply(row, factor, threads)
            return
        # Short rows share one product, spaced so that their results do not overlap.
        p = self.degree + 1
        spaced = np.zeros((len(rows), bytes_for(2 * p)), np.uint8)
        spaced[:, : rows.shape[1]] = rows
        bits = 8 * spaced.size
        products = convolve(spaced.ravel(), bits, factor, p, bits, threads).reshape(spaced.shape)
        sums ^= window(products, 0, p) ^ window(products, p, p)

    def scaling_bytes(self, rows: int) -> int:
        """Return about how much memory `add_scaled` takes for so many rows."""
        if self.degree >= _LONG:
            return convolution_bytes(self.degree, self.degree)
        spaced_bits = 2 * rows * (self.degree + 8)
        return 3 * bytes_for(spaced_bits) + convolution_bytes(self.degree, spaced_bits)

    def reduced(self, element: Packed) -> Packed:
        """Go from modulo x^p - 1 to the field, where x^(p-1) is the sum of all lower powers."""
        return window(~element if window(element, self.degree, 1).any() else element, 0, self.degree)
