from collections import Counter
from itertools import pairwise, product

import numpy as np
import pytest
from hypothesis import given, strategies as st

from zerobell import RefusalError
from zerobell.bell import Inputs, Kind
from zerobell.protocol.engine._accumulator import Accumulator
from zerobell.protocol.engine._block import Block
from zerobell.protocol.engine._schedule import Schedule

INPUTS = Inputs(0, 1)
TESTS = [(1, *cell) for cell in product((0, 1), repeat=4)]
GENERATION = [(0, *INPUTS, a, b) for a, b in product((0, 1), repeat=2)]


def block(rows, inputs=INPUTS):
    return Block.from_columns(*np.reshape(rows, (-1, 5)).T, inputs=inputs)


@pytest.mark.parametrize("kind", list(Kind))
@given(
    rows=st.lists(st.sampled_from(TESTS + 4 * GENERATION), min_size=1, max_size=70),
    cuts=st.lists(st.integers(0, 70), max_size=5),
)
def test_string_and_counts_are_as_documented_however_the_rounds_are_cut(kind, rows, cuts):
    kept = Accumulator(Schedule(len(rows), 0.5, INPUTS, kind))
    for start, end in pairwise([0, *sorted(cuts), 70]):
        kept.add(block(rows[start:end]))

    alice = [a for *_, a, _ in rows]
    bits = {
        Kind.GLOBAL: [bit for row in rows for bit in row[3:]],
        Kind.BLIND: alice,
        Kind.LOCAL: alice + [b for test, *_, b in rows if test],
    }[kind]
    padding = [0] * (kept.schedule.hashed_bits - len(bits))
    assert kept.hashed_string().tolist() == np.packbits(bits + padding).tolist()
    assert [*kept.test_counts, *kept.generation_counts] == [Counter(rows)[row] for row in TESTS + GENERATION]


@pytest.mark.parametrize(
    ("rounds", "gamma", "rows", "inputs", "reason"),
    [
        (3, 0.5, GENERATION, INPUTS, "more than the plan's 3"),
        (5, 0.5, GENERATION, INPUTS, "there are 4, and the plan is for 5"),
        (4, 1, GENERATION, INPUTS, "an all-test plan"),
        (160, 0.01, TESTS * 10, INPUTS, "too many for γ = 0.01"),
        (1, 0.5, [(0, 1, 1, 0, 0)], INPUTS, "has inputs 11"),
        (1, 0.5, [(0, 1, 1, 0, 0)], Inputs(1, 1), "generation inputs are 11"),
    ],
)
def test_rounds_that_the_schedule_cannot_have_made_are_refused(rounds, gamma, rows, inputs, reason):
    kept = Accumulator(Schedule(rounds, gamma, INPUTS, Kind.LOCAL))
    with pytest.raises(RefusalError, match=reason):  # noqa: PT012 (either step may refuse)
        kept.add(block(rows, inputs))
        kept.hashed_string()
