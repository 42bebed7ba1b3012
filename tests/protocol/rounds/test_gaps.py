from collections import Counter
from fractions import Fraction
from itertools import pairwise, product

import numpy as np
import pytest

from zerobell.protocol.rounds.sampler._gaps import GapSampler, GapTable


def geometric(chances, longest):
    unmarked = 1 - sum(chances)
    return [chance * unmarked**gap for gap in range(longest) for chance in chances] + [unmarked**longest]


class OutOfBitsError(Exception):
    pass


def two_steps(table, bits):
    """Return the first two steps that a string of bits gives to one lane."""
    left = list(bits)

    def words(size):
        if size > 2 * len(left):
            raise OutOfBitsError
        return np.array([left.pop(0) for _ in range(size // 2)], ">u2").view(np.uint8)

    sampler, steps = GapSampler(table, words, lanes=1, word_bits=1), []
    while len(steps) < 2:
        steps += sampler.draw().tolist()
    return tuple(steps)


@pytest.mark.parametrize("chances", [(0.7,), (0.55, 0.3)])
def test_every_string_of_bits_together_gives_two_independent_geometric_steps(chances):
    # Tickets of 3 bits make uneven splits and the rounding's entry common. At 32 bits they are rare.
    chances = tuple(map(Fraction, chances))
    table = GapTable(chances, precision=3)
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
    law = geometric(chances, table.longest)
    assert undecided < 0.01
    for first, second in product(range(len(law)), repeat=2):
        assert found[first, second] <= law[first] * law[second] <= found[first, second] + undecided


@pytest.mark.parametrize(
    "chances",
    [(0.5,), (1 / 3,), (0.1,), (0.027,), (1 - 2**-53,), (5e-324,), (0.1, 0.2, 0.02), (Fraction(1, 7),) * 3],
)
def test_widths_and_remainders_add_up_to_the_geometric_law_exactly(chances):
    chances = tuple(map(Fraction, chances))
    table = GapTable(chances)
    *widths, spare = np.diff(table.edges).tolist()
    total = table.remainder_ends[-1] or 1
    shares = [Fraction(end - start, total) for start, end in pairwise([0, *table.remainder_ends])]
    law = [(width + spare * share) / 2**32 for width, share in zip(widths, shares, strict=True)]
    assert law == geometric(chances, table.longest)
