import io
import os
import re
import sys
import tracemalloc
from itertools import islice, repeat
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from zerobell import InputError, RefusalError
from zerobell.lab import ReadOptions, inspect, read_counts
from zerobell.lab.importers import RoundStream


def streamed(data, **options):
    with RoundStream(data, ReadOptions(**options)) as stream:
        return np.hstack([batch.columns() for batch in stream])[1:].T


def frame(rounds):
    return pd.DataFrame(rounds, columns=list("xyab"))


def npy(array):
    np.save(content := io.BytesIO(), array)
    return content.getvalue()


@pytest.fixture
def pipe(monkeypatch):
    """The writing end of standard input."""
    reading, writing = os.pipe()
    with os.fdopen(reading, "rb") as source, os.fdopen(writing, "wb", buffering=0) as sink:
        monkeypatch.setattr(sys, "stdin", SimpleNamespace(buffer=source, isatty=lambda: False))
        yield sink


@pytest.mark.parametrize(
    "given",
    [
        np.array,
        np.transpose,
        frame,
        pd.DataFrame,
        lambda rounds: tuple(rounds.T),
        lambda rounds: rounds.tolist(),
        lambda rounds: {"settings": rounds[:, :2], "outcomes": rounds[:, 2:]},
        lambda rounds: frame(rounds).to_dict("records"),
        lambda rounds: dict(zip("xyab", rounds.T, strict=True)),
        lambda rounds: frame(rounds * [1, 1, -2, -2] + 1).astype(str)[list("bayx")],
        lambda rounds: np.split(rounds, [0, 1, 5, 8, 300]),
        lambda rounds: map(frame, np.split(rounds, [1, 1, 300])),
        lambda rounds: map(tuple, rounds.tolist()),
    ],
)
def test_rounds_in_memory_come_back_in_order(bell_test, given):
    rounds = bell_test(500)
    assert np.array_equal(streamed(given(rounds)), rounds)
    assert inspect(given(rounds)).counts.counts == tuple(np.bincount(rounds @ [8, 4, 2, 1]))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (lambda rounds: iter([]), "at least one"),
        (lambda rounds: 7, "of type int"),
        (lambda rounds: [rounds, rounds[:, :3]], "same columns"),
        (lambda rounds: [frame(rounds), frame(rounds)[list("abxy")]], "same columns"),
        (lambda rounds: [rounds, rounds + 5], "row 501: x is"),
        (lambda rounds: frame(rounds).astype("Int64").shift(), "row 1: x is"),
        (lambda rounds: np.ma.masked_equal(rounds, 0), "masked"),
        (lambda rounds: rounds[:, [2, 3, 0, 1]], "signal grossly"),
    ],
)
def test_faulty_rounds_in_memory_get_their_cause(bell_test, given, message):
    with pytest.raises(InputError, match=message):
        streamed(given(bell_test(500)))


def test_the_counts_that_pandas_makes_go_by_their_labels(bell_test):
    rounds = frame(bell_test(500))
    assert (
        read_counts(rounds.value_counts())
        == read_counts(rounds.groupby(list("bayx")).size())
        == read_counts(rounds)
    )


def test_a_long_array_is_read_across_its_storage_order(save, bell_test):
    rounds = bell_test(300_000)
    assert np.array_equal(streamed(save(np.ascontiguousarray(rounds.T))), rounds)


@pytest.mark.parametrize("binary", [False, True])
def test_a_pipe_gives_its_rounds_as_they_arrive(pipe, bell_test, as_csv, binary):
    rounds = bell_test(600)
    pipe.write(npy(rounds[:400]) if binary else as_csv(rounds[:400]))
    blocks = iter(RoundStream("-"))
    first = next(blocks)
    pipe.write(npy(rounds[400:]) if binary else as_csv(rounds[400:], ""))
    pipe.close()
    assert len(first) == 400
    assert np.array_equal(np.hstack([batch.columns() for batch in (first, *blocks)])[1:].T, rounds)


def test_a_workbook_may_be_piped(pipe, forms):
    pipe.write((forms / "wide_table.xlsx").read_bytes())
    pipe.close()
    assert read_counts("-").trials == 4000


def test_an_endless_source_is_read_in_bounded_memory(bell_test):
    stream = RoundStream(repeat(bell_test(2**16)))
    tracemalloc.start()
    rounds = sum(len(block) for block in islice(stream, 300))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (rounds, peak < 4 * 2**20) == (300 * 2**16, True)


def test_rounds_are_held_back_until_their_labels_are_plain(save):
    path = save("x,y,a,b\n" + "1,1,1,1\n" * 50_000 + "2,2,-1,-1\n")
    assert streamed(path)[[0, -1]].tolist() == [[0, 0, 0, 0], [1, 1, 1, 1]]


def test_a_late_label_never_changes_what_earlier_rounds_meant():
    chunks = [np.tile([1, 1, 0, 0], (2**20, 1)).astype("i1"), np.array([[2, 1, 0, 0]])]
    with pytest.raises(InputError, match="`setting_labels`"):
        streamed(chunks, columns="x,y,a,b")
    assert streamed(chunks, columns="x,y,a,b", setting_labels="1,2")[[0, -1], 0].tolist() == [0, 1]


def test_what_is_no_record_is_refused(save, forms):
    batches = [save("0 1\n1 1\n", f"x{x}y{y}.txt") for x in "01" for y in "01"]
    for data, message in ((forms / "polariser_grid.csv", "count table"), (batches, "batches")):
        with pytest.raises(RefusalError, match=message):
            streamed(data)


@pytest.mark.parametrize("lost", ["0,0", ",", "NaN,7"])
@pytest.mark.parametrize(
    ("spelled", "given"), [("01", "ok=1"), (("False", "True"), "OK = 1"), (("-", "psi"), "5=Psi")]
)
def test_a_filter_keeps_its_rows_whatever_the_others_hold(save, bell_test, lost, spelled, given):
    rounds, kept = bell_test(6000), np.arange(6000) % 3 == 0
    lines = [
        f"{x},{y},{f'{a},{b}' if ok else lost},{spelled[ok]}\n"
        for x, y, a, b, ok in np.c_[rounds, kept].tolist()
    ]
    path = save("x,y,a,b,ok\n" + "".join(lines))
    assert np.array_equal(streamed(path, where=given), rounds[kept])
    assert np.array_equal(streamed(pd.read_csv(path), where=given), rounds[kept])
    assert "2,000 of 6,000 rows" in " ".join(inspect(path, options=ReadOptions(where=given)).notes)


@pytest.mark.parametrize(
    "options",
    [
        {"where": "Alice=1"},
        {"where": "a=1"},
        {"where": "2=0"},
        {"where": "test=1"},
        {"where": "detected=1", "columns": "x,y,a,b,detected"},
        {"where": "test=1", "columns": "x,y,a,b,skip"},
    ],
)
def test_a_stream_refuses_a_filter_on_the_rounds_own_values(save, bell_test, as_csv, options):
    path = save(as_csv(np.c_[bell_test(300), np.ones(300, int)], "x,y,Alice,Bob,test"))
    with pytest.raises(RefusalError, match="`where` filters on"):
        streamed(path, **options)


@pytest.mark.parametrize(
    ("where", "message"), [("flag=1", "the columns are 'x'"), ("heralded=5", "no row of")]
)
def test_a_filter_that_fits_nothing_gets_its_cause(forms, where, message):
    with pytest.raises(InputError, match=message):
        streamed(forms / "heralded_flag.csv", where=where)


def test_parts_against_their_names_are_refused_unless_the_user_insists(save, bell_test, as_csv):
    parts = np.split(bell_test(900), 3)
    paths = [save(as_csv(parts[0]), "run_1.csv")]
    paths += [
        save(as_csv(part), name, beside=paths[0])
        for part, name in zip(parts[1:], ("run_10.csv", "run_2.csv"), strict=True)
    ]
    with pytest.raises(InputError, match=r"run_10.csv is given before .*run_2.csv.*`keep_order=True`"):
        next(iter(RoundStream(paths)))
    assert np.array_equal(streamed(paths, keep_order=True), np.vstack(parts))
    assert len(streamed([paths[0], paths[2], paths[1]])) == 900
    assert "order given" in " ".join(inspect(paths).notes)


@pytest.mark.parametrize(
    ("numbers", "in_order"),
    [
        (np.arange(8000), True),
        (np.arange(8000) % 4000, True),
        (np.roll(np.arange(8000), 4000), False),
        (np.r_[0:4000, 3990:7990], False),
        (np.r_[0:7000, 7500:8000, 7000:7500], False),
    ],
)
def test_rounds_against_their_numbers_are_refused_unless_the_user_insists(save, bell_test, numbers, in_order):
    whole = frame(bell_test(8000)).assign(trial=numbers)
    paths = [save(whole[:4000].to_csv(index=False)), save(whole[4000:].to_csv(index=False))]
    for data in (paths, whole):
        if not in_order:
            with pytest.raises(InputError, match="'trial' goes back"):
                streamed(data)
        assert len(streamed(data, keep_order=not in_order, allow_gaps=numbers[7000] == 7500)) == 8000


@pytest.fixture
def reduced(bell_test):
    """Numbered rounds, and which of them a herald keeps: 1, 3, 4, 5, 6, 9 and so on."""
    return frame(bell_test(40_000)).assign(
        trial=range(40_000), ready=np.resize([0, 1, 0, 1, 1, 1, 1, 0, 0, 1], 40_000)
    )


def both_ways(save, rounds):
    return rounds, save(rounds.to_csv(index=False))


def test_gaps_in_the_rounds_numbers_are_refused_unless_they_are_accounted_for(save, reduced):
    kept = reduced[reduced.ready == 1]
    for whole, gapped in zip(both_ways(save, reduced), both_ways(save, kept), strict=True):
        for options in ({}, {"keep_order": True}, {"where": "ready=1"}):
            with pytest.raises(RefusalError, match=r"'trial' goes from 1 to 3.*`allow_gaps=True`"):
                streamed(gapped, **options)
        for data, options, word in (
            (gapped, {"allow_gaps": True}, "missing"),
            (whole, {"where": "ready=1"}, "ready=1"),
        ):
            stream = RoundStream(data, ReadOptions(**options))
            assert sum(map(len, stream)) == len(kept)
            assert [word in sentence for sentence in stream.assumed] == [True]
            assert not re.search("[0-9]{2}", " ".join(stream.notes))
        found = inspect(gapped)
        assert (found.local_realism_p, "from 1 to 3" in found.notes[-1]) == (1, True)


@pytest.mark.parametrize("spell", [str, "{:09}".format, "run_{}".format, "{}.0".format])
def test_one_late_gap_is_found_however_the_numbers_are_written(save, reduced, spell):
    rounds = reduced.assign(trial=reduced.trial.map(spell))
    stream = RoundStream(save(rounds.to_csv(index=False)))
    assert (sum(map(len, stream)), stream.assumed) == (40_000, ())
    with pytest.raises(RefusalError, match="from 38999 to 39001"):
        streamed(save(rounds.drop(39_000).to_csv(index=False)))


def test_a_gap_between_parts_is_found(save, reduced):
    with pytest.raises(RefusalError, match="from 99 to 200"):
        streamed([save(reduced[start : start + 100].to_csv(index=False)) for start in (0, 200)])
