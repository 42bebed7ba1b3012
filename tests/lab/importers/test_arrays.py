import gzip
from itertools import product

import numpy as np
import pytest
from hypothesis import given, strategies as st

from zerobell import InputError
from zerobell.bell import Inputs, Kind, Rounds
from zerobell.lab import ReadOptions, inspect, read_counts
from zerobell.protocol.rounds._schedule import Schedule
from zerobell.protocol.rounds._transcript import writing_transcript


def counted(rounds):
    return tuple(np.bincount(rounds @ [8, 4, 2, 1], minlength=16))


@given(
    size=st.integers(100, 3000),
    dtype=st.sampled_from(["i1", ">i4", "<i8", "f4", "f8"]),
    arrange=st.sampled_from(
        [np.array, np.asfortranarray, np.transpose, lambda rows: np.ascontiguousarray(rows.T)]
    ),
    signs=st.booleans(),
    zipped=st.booleans(),
)
def test_an_array_of_rounds_reads_the_same_however_it_is_stored(
    save, bell_test, size, dtype, arrange, signs, zipped
):
    rounds = bell_test(size, seed=size)
    path = save(arrange((rounds * [1, 1, -2, -2] + 1 if signs else rounds).astype(dtype)), "rounds.npy")
    assert read_counts(save(gzip.compress(path.read_bytes())) if zipped else path).counts == counted(rounds)


def test_named_fields_may_come_in_any_order(save, bell_test):
    rounds = bell_test(500)
    x, y, a, b = rounds.T
    fields = np.rec.fromarrays([np.arange(500.0), b, a.astype(bool), y, x], names="time,B,A,Y,X")
    assert read_counts(save(fields)).counts == counted(rounds)


@pytest.mark.parametrize("shape", [(16,), (4, 4), (2, 2, 2, 2), "long", "wide"])
def test_an_array_of_counts_is_read(save, bell_test, shape):
    counts = np.array(counted(bell_test(5000)))
    if isinstance(shape, str):
        labels = list(product((0, 1), repeat=4 if shape == "long" else 2))
        table = np.column_stack([labels, counts.reshape(len(labels), -1)])
    else:
        table = np.asfortranarray(counts.reshape(shape), float)
    assert read_counts(save(table)).counts == tuple(counts)


def test_a_fifth_column_must_be_named(save, bell_test):
    rounds, tests = bell_test(500), np.arange(500) < 400
    path = save(np.column_stack([rounds, tests]))
    with pytest.raises(InputError, match="`columns"):
        read_counts(path)
    assert read_counts(path, options=ReadOptions(columns="x,y,a,b,test")).counts == counted(rounds[tests])


@pytest.mark.parametrize("bad", [np.nan, 0.5, 7])
def test_a_bad_entry_is_named_by_its_row(save, bell_test, bad):
    rounds = bell_test(500).astype(float)
    rounds[321, 2] = bad
    with pytest.raises(InputError, match="row 322: a is"):
        read_counts(save(rounds))


def test_pickles_and_damaged_arrays_are_refused(save, bell_test):
    whole = save(bell_test(500)).read_bytes()
    for content, message in [
        (np.array([{"00": 1}]), "never loaded"),
        (whole[:-1], "cut short"),
        (whole + whole, "goes on"),
        (whole[:40], "not a valid"),
    ]:
        with pytest.raises(InputError, match=message):
            read_counts(save(content))


@pytest.mark.parametrize(
    ("size", "name"), [(200, "t.bin"), (333, "t.bin.gz"), (801, "t.csv"), (999, "t.csv.gz")]
)
def test_a_transcript_gives_its_test_rounds_and_stays_marked_as_simulated(save, bell_test, size, name):
    rounds, tests, inputs = bell_test(size, seed=size), np.arange(size) % 3 > 0, Inputs(1, 0)
    rounds[~tests, :2] = inputs
    path = save("").with_name(name)
    with writing_transcript(path, Schedule(size, 0.6, inputs, Kind.GLOBAL), simulated=True) as write:
        for part in (slice(77), slice(77, None)):
            write(Rounds.from_columns(*rounds[part].T, tests[part]))
    seen = inspect(path)
    assert (seen.counts.counts, seen.rounds, seen.simulated) == (counted(rounds[tests]), size, True)
