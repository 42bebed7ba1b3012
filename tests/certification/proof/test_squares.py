"""The expansion by whole arrays, against Python's own integers."""

from collections import Counter
from fractions import Fraction

import numpy as np
import pytest

from zerobell.bell import CELLS, Kind
from zerobell.certification.proof._blocks import Level, Outcome, outcome_blocks
from zerobell.certification.proof._squares import UNIT, expanded

LARGEST = Level((5, 10), (5, 10), (5, 10))
BIGGEST_ENTRY = np.nextafter(2.0**64, 0)


@pytest.mark.parametrize("kind", Kind)
def test_squares_of_every_size_are_expanded_exactly(kind):
    rng = np.random.default_rng(0)
    blocks, expected = outcome_blocks(Outcome(kind, CELLS[6]), Level((2, 2), (2, 2), (1, 2))), Counter()
    shapes = [(block.size, block.size) for block in blocks]
    roots = [rng.uniform(-1, 1, shape) * 2.0 ** rng.integers(-70, 65, shape) for shape in shapes]
    for block, root in zip(blocks, roots, strict=True):
        whole = np.array([[int(entry * 2**64) for entry in row] for row in np.tril(root)], dtype=object)
        gram = whole @ whole.T
        for i, j, moment, coefficient in block.terms:
            expected[moment] += Fraction(gram[i, j], 2**128) * Fraction(coefficient) * (1 if i == j else 2)
    assert {moment: UNIT * amount for moment, amount in expanded(blocks, roots).items()} == expected


def test_the_largest_blocks_and_entries_overflow_nothing():
    for block in outcome_blocks(Outcome(Kind.GLOBAL, CELLS[0]), LARGEST):
        assert (block.size <= 242, len(block.terms) < 2**15) == (True, True)
        quarters = Counter()
        for i, j, moment, coefficient in block.terms:
            quarters[moment] += (i + 1) * int(4 * coefficient) * (1 if i == j else 2)
        found = expanded([block], [np.full((block.size, block.size), BIGGEST_ENTRY)])
        assert found == {moment: (int(BIGGEST_ENTRY) << 64) ** 2 * n for moment, n in quarters.items()}
