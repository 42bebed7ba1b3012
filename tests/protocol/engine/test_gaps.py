from collections import Counter
from fractions import Fraction
from itertools import pairwise, product

import numpy as np
import pytest

from zerobell.protocol.engine._gaps import GapSampler, GapTable


def geometric(gamma, longest):
    chance = Fraction(gamma)
    return [chance * (1 - chance) ** gap for gap in range(longest)] + [(1 - chance) ** longest]


class OutOfBitsError(Exception):
    pass


def two_steps(table, bits):
    """Return the first two steps that a string of bits gives to one lane."""
    left = iter(bits)

    def words(count):
        if (bit := next(left, None)) is None:
            raise OutOfBitsError
        return np.uint8([0, bit])

    sampler, steps = GapSampler(table, words, lanes=1, word_bits=1), []
    while len(steps) < 2:
        steps += sampler.draw().tolist()
    return tuple(steps)


def test_every_string_of_bits_together_gives_two_independent_geometric_steps():
    # Tickets of 3 bits make uneven splits and the rounding's entry common. At 32 bits they are rare.
    table = GapTable((Fraction(0.7),), precision=3)
    found, undecided, prefixes = Counter(), 0, [()]
    while prefixes:
        bits = prefixes.pop()
        try:
            found[two_steps(table, bits)] += Fraction(1, 2 ** len(bits))
        except OutOfBitsError:
            if len(bits) < 19:
                prefixes += [(*bits, 0), (*bits, 1)]
            else:
                undecided += Fraction(1, 2 ** len(bits))
    law = geometric(0.7, table.longest)
    assert undecided < 0.003
    for first, second in product(range(table.longest + 1), repeat=2):
        assert found[first, second] <= law[first] * law[second] <= found[first, second] + undecided


@pytest.mark.parametrize("gamma", [0.5, 1 / 3, 0.1, 0.027, 1 - 2**-53, 5e-324])
def test_widths_and_remainders_add_up_to_the_geometric_law_exactly(gamma):
    table = GapTable((Fraction(gamma),))
    *widths, spare = np.diff(table.edges).tolist()
    total = table.remainder_ends[-1] or 1
    shares = [Fraction(end - start, total) for start, end in pairwise([0, *table.remainder_ends])]
    law = [(width + spare * share) / 2**32 for width, share in zip(widths, shares, strict=True)]
    assert law == geometric(gamma, table.longest)
