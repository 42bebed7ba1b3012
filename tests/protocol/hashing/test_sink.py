from collections import Counter
from itertools import pairwise, product

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from zerobell import RefusalError
from zerobell.bell import Inputs, Kind, Rounds
from zerobell.protocol import BitSource
from zerobell.protocol.hashing._sink import Sink
from zerobell.protocol.rounds import Schedule

INPUTS = Inputs(0, 1)
TESTS = [(1, *cell) for cell in product((0, 1), repeat=4)]
GENERATION = [(0, *INPUTS, a, b) for a, b in product((0, 1), repeat=2)]
STRINGS = [*product(Kind, [False]), (Kind.LOCAL, True), (Kind.GLOBAL, True)]


def block(rows):
    test, *columns = np.reshape(rows, (-1, 5)).T
    return Rounds.from_columns(*columns, test=test)


def hashed_string(schedule, blocks):
    """Return a sink and its string, which the seed 1, 0, 0, … leaves as it is."""
    length = schedule.hashed_bits
    with Sink(schedule, np.packbits(np.arange(2 * length) == 0)) as sink:
        for each in blocks:
            sink.add(each)
        return sink, np.unpackbits(sink.extract(length)[0], count=length).tolist()


def documented_string(rows, schedule):
    def padded(bits, each):
        return bits + [0] * (each * schedule.most_tests - len(bits))

    tests = [row for row in rows if row[0]]
    alice = [a for *_, a, _ in rows]
    bits = {
        Kind.GLOBAL: [bit for row in rows for bit in row[3:]],
        Kind.BLIND: alice,
        Kind.LOCAL: alice + padded([b for *_, b in tests], 1),
    }[schedule.kind]
    if schedule.recycle_inputs:
        bits += [row[0] for row in rows] * (schedule.gamma < 1)
        bits += padded([bit for row in tests for bit in row[1:3]], 2)
    return bits


@pytest.mark.parametrize(("kind", "recycled"), STRINGS)
@settings(max_examples=25)
@given(
    rows=st.lists(st.sampled_from(TESTS + 4 * GENERATION), min_size=1, max_size=70),
    cuts=st.lists(st.integers(0, 70), max_size=5),
    all_test=st.booleans(),
)
def test_string_and_counts_are_as_documented_however_the_rounds_are_cut(kind, recycled, rows, cuts, all_test):
    rows = [(1, *row[1:]) for row in rows] if all_test else rows
    schedule = Schedule(len(rows), 1 if all_test else 0.5, INPUTS, kind, recycle_inputs=recycled)
    blocks = [block(rows[start:end]) for start, end in pairwise([0, *sorted(cuts), 70])]
    sink, string = hashed_string(schedule, blocks)
    assert string == documented_string(rows, schedule)
    assert [*sink.test_counts, *sink.generation_counts] == [Counter(rows)[row] for row in TESTS + GENERATION]


@pytest.mark.parametrize(("kind", "histories"), [(Kind.GLOBAL, 20**2), (Kind.LOCAL, 18**2)])
def test_a_recycled_string_tells_all_histories_apart(kind, histories):
    # Local randomness leaves out only Bob's output in a generation round.
    schedule = Schedule(2, 0.5, INPUTS, kind, recycle_inputs=True)
    pairs = product(TESTS + GENERATION, repeat=2)
    assert len({tuple(hashed_string(schedule, [block(rows)])[1]) for rows in pairs}) == histories


@pytest.mark.parametrize(
    ("rounds", "gamma", "rows", "exact", "reason"),
    [
        (3, 0.5, GENERATION, True, "more than the plan's 3"),
        (5, 0.5, GENERATION, True, "there are 4, and the plan is for 5"),
        (4, 1, GENERATION, False, "some are no tests"),
        (160, 0.01, TESTS * 10, True, "too many for γ = 0.01"),
        (10**6, 0.01, TESTS * 10, False, "too many for γ = 0.01"),
        (1, 0.5, [(0, 1, 1, 0, 0), GENERATION[0]], False, "both 01 and 11"),
        (1, 0.5, [(0, 1, 1, 0, 0)], False, "generation inputs are 11"),
    ],
)
def test_rounds_that_the_schedule_cannot_have_made_are_refused(rounds, gamma, rows, exact, reason):
    schedule = Schedule(rounds, gamma, INPUTS, Kind.LOCAL)
    with pytest.raises(RefusalError, match=reason), Sink(schedule, BitSource.seeded(1), exact=exact) as sink:  # noqa: PT012
        sink.add(block(rows))
        sink.extract(1)


def test_a_string_is_hashed_only_once():
    with Sink(Schedule(1, 1, INPUTS, Kind.GLOBAL), BitSource.seeded(1)) as sink:
        sink.add(block(TESTS))
        sink.extract(4)
        with pytest.raises(ValueError, match="hashed already"):
            sink.extract(4)


@pytest.mark.parametrize("kept", [1, 3, 9, 14])
def test_rounds_that_are_taken_back_leave_nothing_in_the_string(kept):
    rows, schedule = (TESTS + GENERATION)[::-1], Schedule(kept, 0.5, INPUTS, Kind.LOCAL)
    with Sink(schedule, np.packbits(np.arange(2 * schedule.hashed_bits) == 0)) as sink:
        sink.add(block(rows[:kept]))
        undo = sink.bookmark()
        sink.add(block([TESTS[-1]] * 11))
        undo()
        string = np.unpackbits(sink.extract(schedule.hashed_bits)[0], count=schedule.hashed_bits)
    assert string.tolist() == documented_string(rows[:kept], schedule)
