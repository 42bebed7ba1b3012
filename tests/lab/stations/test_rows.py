import numpy as np
import pandas as pd
import pytest

from zerobell import InputError, RefusalError, lab
from zerobell.lab.importers import RoundStream


@pytest.fixture(scope="module")
def rows(bell_test):
    return bell_test(900)


@pytest.fixture(scope="module")
def numbered(rows):
    """Each side's columns round, setting and outcome."""
    return [np.column_stack([np.arange(900), rows[:, side], rows[:, 2 + side]]) for side in (0, 1)]


def read(alice, bob, **options):
    stream = RoundStream(lab.Stations(alice, bob), lab.ReadOptions(**options))
    return np.vstack([np.column_stack(batch.columns()[1:]) for batch in stream]).tolist()


def text(head, line, side):
    return head + "".join(line(*row) + "\n" for row in side.tolist())


@pytest.mark.parametrize(
    ("head", "line"),
    [
        ("setting,outcome\n", lambda n, x, a: f"{x},{a}"),
        ("", lambda n, x, a: f"{x} {a}"),
        ("", lambda n, x, a: f"{n},{x},{a}"),
        ("# A log\nResult;when;Basis;Trial no\n", lambda n, x, a: f"{1 - 2 * a:+};9:00;{x + 1};{n + 7}\r"),
    ],
)
def test_rows_are_read_in_a_labs_own_labels(save, rows, numbered, head, line):
    assert read(*(save(text(head, line, side)) for side in numbered)) == rows.tolist()


def test_files_arrays_and_iterators_go_together(save, rows, numbered):
    frame = pd.DataFrame({"y": rows[:, 1], "b": rows[:, 3]})
    assert read(save(numbered[0], "a.npy"), frame) == rows.tolist()
    assert read(iter(np.array_split(numbered[0], 7)), np.array_split(numbered[1], 5)) == rows.tolist()


def test_sides_that_begin_and_end_apart_are_joined_on_their_numbers(rows, numbered):
    alice, bob = np.array_split(numbered[0][:880], 40), np.array_split(numbered[1][50:], 3)
    assert read(alice, bob) == rows[50:880].tolist()


def test_a_round_that_one_side_lacks_is_refused_and_shifts_nothing(rows, numbered):
    bob = np.delete(numbered[1], 400, 0)
    with pytest.raises(RefusalError, match="from 399 to 401"):
        read(numbered[0], bob)
    assert read(numbered[0], bob, allow_gaps=True) == np.delete(rows, 400, 0).tolist()
    with pytest.raises(InputError, match="Bob has only 899 rows"):
        read(numbered[0][:, 1:], bob[:, 1:])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda side: side[::-1], "row 2 of Bob's data has 898"),
        (lambda side: side + np.array([1000, 0, 0]), "no round number in common"),
        (lambda side: side[:0], "has no rows"),
        (lambda side: {"channel": side[:, 1], "time": side[:, 0]}, "Time tags need a description"),
    ],
)
def test_bad_rows_are_named(numbered, change, words):
    with pytest.raises(InputError, match=words):
        read(numbered[0], change(numbered[1]))


def test_unnamed_columns_in_the_other_order_are_noticed(rows):
    with pytest.raises(InputError, match="Name each side's columns"):
        read(rows[:, [2, 0]], rows[:, [3, 1]])


def test_a_comment_marks_rows_as_simulated(save, numbered):
    files = [save(text("# simulated\nx,a\n", lambda n, x, a: f"{x},{a}", side)) for side in numbered]
    assert lab.inspect(lab.Stations(*files)).simulated
