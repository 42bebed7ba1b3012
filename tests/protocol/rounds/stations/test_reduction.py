import numpy as np
import pytest
from hypothesis import given, strategies as st

from zerobell import InputError, RefusalError


def without(tags, time):
    return tags[tags["time"] != time]


def added(tags, *events):
    return np.sort(np.append(tags, np.array(list(events), tags.dtype)), order="time")


@given(
    missed=st.lists(st.sets(st.integers(2, 298), max_size=30), min_size=2, max_size=2),
    cuts=st.lists(st.integers(0, 800), max_size=8),
    drift=st.floats(-0.01, 0.01),
)
def test_missed_syncs_drift_and_batches_change_no_round(tags_of, rows_of, truth, missed, cuts, drift):
    missed = [{number for number in each if number > 8 or number % 2} for each in missed]
    alice, bob = tags_of(*truth.T[::2], missed=missed[0]), tags_of(*truth.T[1::2], missed=missed[1])
    bob["time"] = np.rint(bob["time"] * (1 + drift)) + 10**15
    assert rows_of(np.split(alice, sorted(cuts)), np.array_split(bob, 1 + len(cuts))) == truth.tolist()


def test_the_period_follows_a_clock_that_ends_a_tenth_faster(record_of):
    syncs = np.linspace(1000, 1100, 200_000).cumsum().astype(int)
    tags = {"time": np.column_stack([syncs, syncs + 100]).ravel(), "channel": np.tile([6, 2], len(syncs))}
    missing = {name: np.delete(column, 2 * 199_000) for name, column in tags.items()}
    assert sum(map(len, record_of([missing], [tags]))) == 200_000


def test_a_missed_sync_is_placed_by_earlier_tags_alone(tags_of, rows_of):
    """Halfway between its neighbours, it would lie 25 ticks later, and the click before the window."""
    alice = tags_of([0] * 20, [0] * 10 + [1] + [0] * 9, missed=[10])
    alice["time"][alice["time"] >= 16_000] += 50
    assert rows_of(alice, tags_of([0] * 20, [0] * 20))[10] == [0, 0, 1, 0]


@pytest.mark.parametrize(
    ("clicks", "output"),
    [
        ([(39, 1)], 0),
        ([(40, 1)], 1),
        ([(59, 1), (41, 1)], 1),
        ([(60, 1)], 0),
        ([(150, 1)], 1),
        ([(50, 0)], 0),
        ([(50, 1), (150, 0)], 0),
        ([(50, 1), (100, 0)], 1),
        ([(50, -3)], 0),
    ],
)
def test_output_1_is_a_click_of_the_second_detector_alone_in_a_window(tags_of, rows_of, clicks, output):
    quiet = tags_of([1] * 3, [0] * 3).astype([("time", "i8"), ("channel", "i4")])
    alice = added(quiet, *((6000 + delay, channel) for delay, channel in clicks))
    keys = {"detectors": [0, 1], "window": [[40, 60], [140, 160]], "ignore": [-3]}
    assert [row[2] for row in rows_of(alice, quiet, **keys)] == [0, output, 0]


def test_each_side_skips_its_own_syncs_and_then_the_opening(sides, rows_of, truth):
    alice, bob = sides
    rows = rows_of(without(alice, 5010), bob[bob["time"] > 7500], alice={"first_round": 3}, opening=10)
    assert rows == truth[13:].tolist()
    with pytest.raises(InputError, match="Alice has 300 rounds, and first_round and opening leave out 300"):
        rows_of(*sides, opening=300)


def test_the_record_ends_with_the_shorter_side_and_without_a_round_that_has_only_begun(sides, rows_of, truth):
    alice, bob = sides
    assert rows_of(alice, bob[bob["time"] <= 105_000]) == truth[:100].tolist()


def test_tags_long_after_the_last_sync_belong_to_no_round(sides, rows_of, truth):
    late = [(305_010, 2), (305_050, 0), (10**9, 4)]
    assert rows_of(added(sides[0], *late), sides[1]) == truth.tolist()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda tags: added(tags, (105_500, 6)), r"Bob's sync at tag \d+ of Bob comes 0.5 periods.*extra"),
        (lambda tags: added(tags, (105_001, 6)), "extra sync"),
        (lambda tags: without(tags, 105_010), "Bob has no setting in round 101"),
        (lambda tags: added(tags, (105_020, 2), (105_021, 4)), "Bob has more than one setting in round 101"),
        (lambda tags: added(tags[tags["time"] < 106_000], (107_500, 6)), "2.5 periods.*in doubt"),
        (lambda tags: added(tags[tags["time"] < 106_000], (1_105_000, 6)), "in doubt: at most 128"),
        (lambda tags: added(tags, (105_500, 9)), r"tag \d+ of Bob is on channel 9"),
    ],
)
@pytest.mark.parametrize("pieces", [1, 7])
def test_a_fault_is_named_once_the_rounds_before_it_are_out(sides, record_of, change, words, pieces):
    given = []
    with pytest.raises((InputError, RefusalError), match=words):
        given.extend(map(len, record_of(sides[0], np.array_split(change(sides[1]), pieces))))
    assert sum(given) == 100


def test_a_missed_second_sync_needs_the_period(tags_of, rows_of, sides, truth):
    alice = tags_of(*truth.T[::2], missed=[1])
    with pytest.raises(RefusalError, match=r"more than one setting|gives period"):
        rows_of(alice, sides[1])
    with pytest.raises(RefusalError, match="Unless the description gives period"):
        rows_of(alice, sides[1], unclear_settings="generator")
    assert rows_of(alice, sides[1], period=1000) == truth.tolist()


def test_only_the_generator_may_drop_a_round_and_the_record_says_so(sides, record_of, rows_of, truth):
    alice, bob = without(sides[0], 15_010), added(sides[1], (25_020, 2))
    assert rows_of(alice, bob, unclear_settings="generator") == np.delete(truth, [10, 20], 0).tolist()
    assert "generator alone" in record_of(alice, bob, unclear_settings="generator").assumed[-1]
    assert "generator" not in str(record_of(alice, bob).assumed)
    with pytest.raises(RefusalError, match="Alice has neither a sync nor a setting in round 11"):
        rows_of(without(alice, 15_000), bob, unclear_settings="generator")


def test_heralds_keep_no_beat_and_a_missed_one_shifts_nothing(sides, rows_of, truth):
    waits = np.random.default_rng(1).integers(10**6, size=400).cumsum()
    for tags in sides:
        tags["time"] += waits[tags["time"] // 1000]
    assert rows_of(*sides, period="irregular") == truth.tolist()
    with pytest.raises(RefusalError, match='period = "irregular"'):
        rows_of(*sides)
    with pytest.raises(RefusalError, match="more than one setting in round 5"):
        rows_of(without(sides[0], 10_000 + waits[10]), sides[1], period="irregular")


def test_both_sides_must_mark_the_same_tests(tags_of, record_of):
    alice = tags_of([1, 0, 1], [0] * 3, extra=[(6005, 7)])
    [batch] = filter(lambda batch: len(batch) > 1, record_of(alice, alice.copy(), test=7))
    assert (batch.tests.tolist(), batch.inputs) == ([1], (1, 1))
    with pytest.raises(RefusalError, match="only one side marks round 2"):
        list(record_of(alice, without(alice, 6005), test=7))


def test_a_side_with_no_sync_is_named(sides, rows_of):
    with pytest.raises(InputError, match="Bob has no tag on the channel of the sync, 6"):
        rows_of(sides[0], sides[1][sides[1]["channel"] != 6])
