import tomllib

import numpy as np
import pytest

from zerobell import InputError, bell, simulator

RECORD = [("channel", "u1"), ("time", "<u8"), ("unused", "<u2")]
TICK, ROUNDS = 78.125e-12, 70_000
ROWS = np.random.default_rng(0).integers(2, size=(ROUNDS, 4))


def seconds(path, channel):
    tags = np.fromfile(path, RECORD)
    assert (np.diff(tags["time"].astype(int)) >= 0).all()
    return TICK * tags["time"][tags["channel"] == channel]


def test_each_fault_has_the_size_that_was_asked_for(tmp_path):
    faults = {"jitter": 1e-9, "background": 5e3, "clock_offset": 1.234e-3, "clock_drift": 1e-4}
    alice, bob, toml = simulator.Taggers(**faults, missed_syncs=0.01).write(ROWS, tmp_path, seed=1)
    ours, theirs = seconds(alice, 6), seconds(bob, 6)
    assert ROUNDS - len(ours) == pytest.approx(700, abs=100)
    assert np.std((ours - ours[0] + 5e-6) % 1e-5) == pytest.approx(1e-9, rel=0.02)
    assert len(seconds(alice, 0)) - ROWS[:, 2].sum() == pytest.approx(5e3 * 0.7, abs=250)
    assert theirs[-1] == pytest.approx((ours[-1] + 1.234e-3) * (1 + 1e-4), abs=1e-8)
    assert tomllib.loads(toml.read_text())["bob"]["first_round"] == 123


def test_a_dead_detector_counts_at_the_rate_of_the_textbook(tmp_path):
    taggers = simulator.Taggers(background=1e5, dead_time=2e-5)
    clicks = seconds(taggers.write(0 * ROWS, tmp_path, seed=1)[0], 0)
    assert np.diff(clicks).min() > 2e-5 - TICK
    assert len(clicks) / 0.7 == pytest.approx(1e5 / (1 + 1e5 * 2e-5), rel=0.01)


def test_a_seed_gives_the_same_tags_in_any_batches_and_no_file_is_lost(tmp_path):
    taggers = simulator.Taggers(jitter=1e-9)
    content = taggers.write(ROWS, tmp_path, seed=1)[1].read_bytes()
    with pytest.raises(InputError, match="already exists"):
        taggers.write(ROWS[:9], tmp_path)
    batches = (bell.Rounds.from_columns(*part.T) for part in np.array_split(ROWS, 9))
    assert taggers.write(batches, tmp_path, seed=1, force=True)[1].read_bytes() == content


def test_bad_faults_and_rounds_are_refused(tmp_path):
    with pytest.raises(InputError, match="`jitter` must be from 0 to 5e-09"):
        simulator.Taggers(jitter=0.3)
    with pytest.raises(InputError, match="of 0 and 1"):
        simulator.Taggers().write(ROWS + 1, tmp_path)
    assert not any(tmp_path.iterdir())
