import numpy as np
import pytest

from zerobell import RefusalError, lab

KEYS = {"tick": 1e-9, "sync": 6, "settings": [2, 4], "detectors": [0, 1]}


def test_free_running_tags_show_their_delay_and_their_pairs(samples, example, tmp_path):
    files = [[samples / f"free_{side}_{part}.dat" for part in "VC"] for side in ("alice", "bob")]
    seen = lab.survey(lab.Stations(*files, example("weihs")))
    assert seen.delay == pytest.approx(4e-9, abs=1e-10)
    paired = lab.inspect(lab.Stations(*files, seen.save(tmp_path)[1]))
    assert (paired.rounds, round(paired.chsh, 2), paired.local_realism_p) == (1200, 2.67, 1)
    assert "fair sampling" in paired.notes[-1]


def delaying_device(rounds):
    """Both sides know at which settings they would lose. There Alice clicks early, and Bob late."""
    rng = np.random.default_rng(0)
    x, y, bad_x, bad_y, coin = rng.integers(2, size=(5, rounds))
    cheats = rng.random(rounds) < 0.4
    outputs = coin ^ x & (1 - bad_y), coin ^ (1 - bad_x) & (y ^ 1 - bad_y)
    delays = -1 * (cheats & (x == bad_x)), 1 * (cheats & (y == bad_y))
    sides, start = [], 1000 * np.arange(rounds)
    for setting, output, delay in zip((x, y), outputs, delays, strict=True):
        times = np.column_stack([start, start + 10, start + 500 + 10 * delay])
        channels = np.column_stack([np.full(rounds, 6), 2 + 2 * setting, output])
        sides.append({"time": times.ravel(), "channel": channels.ravel()})
    return sides


def test_a_classical_device_fakes_a_violation_under_a_coincidence_window_and_gets_no_bits(tmp_path):
    sides = delaying_device(30_000)
    by_window = lab.Stations(*sides, KEYS | {"coincidence": 15e-9})
    # Of the rounds that would be lost, a quarter of all, 40% find no partner: S = 8·(0.75 / 0.9) - 4.
    assert lab.inspect(by_window).chsh == pytest.approx(8 / 3, abs=0.05)
    for use in (lab.certify, lab.read_counts, lambda record: lab.convert(record, tmp_path / "plain.csv")):
        with pytest.raises(RefusalError, match="free-running tags cannot be certified"):
            use(by_window)
    for window in ([480, 520], [495, 505], [495, 520]):
        with pytest.raises(RefusalError, match="show no violation"):
            lab.certify(lab.Stations(*sides, KEYS | {"window": window}))


def test_pairs_do_not_depend_on_batches_and_a_click_with_two_partners_has_none():
    rng = np.random.default_rng(0)
    sides = [np.column_stack([rng.integers(40, size=800).cumsum(), rng.integers(4, size=800)]) for _ in "ab"]
    near = abs(sides[0][:, :1] - sides[1][:, 0]) <= 5
    ours, theirs = np.nonzero(near & (near.sum(0) == 1) & (near.sum(1, keepdims=True) == 1))
    first, second = sides[0][ours, 1], sides[1][theirs, 1]
    expected = np.bincount(8 * (first >> 1) + 4 * (second >> 1) + 2 * (first & 1) + (second & 1))
    keys = {"tick": 1, "columns": ["time", "channel"], "channels": [[0, 1], [2, 3]], "coincidence": 5.5}
    pieces = np.array_split(sides[0], 90), np.array_split(sides[1], 7)
    assert lab.inspect(lab.Stations(*pieces, keys)).counts.counts == tuple(expected)
