import gzip
import itertools
from functools import cache

import numpy as np
import pytest

from zerobell import InputError, lab, protocol, simulator
from zerobell.protocol.rounds import TranscriptReader, _play

HONEST = simulator.ideal("chsh")
ROUNDS = 30_000


@cache
def plan():
    options = {"gamma": 0.4, "soundness": 1e-2, "inputs": "00", "nodes": 3}
    return protocol.plan(HONEST.behaviour, kind="local", rounds=ROUNDS, **options)


class Bench:
    """An honest Bell test with one method, which fails after so many rounds."""

    def __init__(self, lasts=ROUNDS, failure=TimeoutError):
        self.rounds, self._lasts, self._failure = [], lasts, failure
        self._limits = HONEST.behaviour.array.reshape(2, 2, 4).cumsum(axis=2)[..., :3]
        self._luck = iter(np.random.default_rng(1).random(ROUNDS))

    def measure(self, x, y):
        if len(self.rounds) == self._lasts:
            raise self._failure("the detector is silent")
        a, b = divmod(self._limits[x, y].searchsorted(next(self._luck)), 2)
        self.rounds.append([x, y, a, b])
        return a, b


def rounds_in(path):
    with (gzip.open if path.suffix == ".gz" else open)(path, "rb") as stream:
        if ".csv" in path.name:
            return np.loadtxt(stream, int, delimiter=",", skiprows=1)[:, 1:].tolist()
        return np.hstack([block.columns() for block in TranscriptReader(stream, path)])[1:].T.tolist()


def test_one_method_makes_a_device_whose_bits_are_not_called_simulated(tmp_path, monkeypatch):
    # The inputs come from the operating system, and with some draws even an honest device aborts.
    monkeypatch.setattr("os.urandom", np.random.default_rng(0).bytes)
    result = protocol.run(plan(), bench := Bench(), transcript=tmp_path / "t")
    assert (result.accepted, result.simulated, result.provenance.device) == (True, False, "Bench")
    assert rounds_in(tmp_path / "t") == bench.rounds


def test_start_may_return_a_session_that_measures_both_sides_at_once():
    class Started:
        simulated = False

        def start(self, rng, rounds):
            return Bench(rounds)

    assert protocol.run(plan(), Started(), seed=1).accepted


@pytest.mark.parametrize(
    ("name", "failure"),
    [("t.zbt", TimeoutError), ("t.zbt.gz", KeyboardInterrupt), ("t.csv", OSError), ("t.csv.gz", ValueError)],
)
def test_a_device_that_fails_in_its_last_rounds_leaves_all_the_earlier_ones(tmp_path, name, failure):
    with pytest.raises(failure, match="silent") as caught:
        protocol.run(plan(), bench := Bench(29_989, failure), transcript=tmp_path / name)
    assert "29,989 rounds played so far are kept" in caught.value.__notes__[0]
    assert [path.name for path in tmp_path.iterdir()] == [name]
    assert (tmp_path / name).stat().st_mode & 0o777 == 0o600
    assert rounds_in(tmp_path / name) == bench.rounds
    assert lab.inspect(tmp_path / name).counts.trials > 11_000


def test_a_transcript_that_was_cut_short_says_so_and_an_empty_one_is_not_written(tmp_path):
    for lasts in (0, 7):
        with pytest.raises(TimeoutError):
            protocol.run(plan(), Bench(lasts), transcript=tmp_path / "t")
    with (tmp_path / "t").open("rb") as stream:
        header = TranscriptReader(stream, "t").header
    assert (header.rounds, header.planned_rounds) == (7, ROUNDS)


def test_a_slow_device_reports_progress_every_second_and_loses_no_round(tmp_path, monkeypatch):
    monkeypatch.setattr(_play, "time", type("Clock", (), {"monotonic": itertools.count(0, 2**-9).__next__}))
    seen = []
    bench, path = Bench(), tmp_path / "t"
    protocol.run(plan(), bench, transcript=path, progress=lambda *report: seen.append(report))
    assert max(np.diff([0, *(done for stage, done, _ in seen if "Playing" in stage)])) == 2**9 + 1
    assert rounds_in(path) == bench.rounds


def test_an_object_of_neither_shape_is_told_what_it_lacks():
    with pytest.raises(InputError, match=r"must have a method measure\(x, y\)"):
        protocol.run(plan(), HONEST.behaviour)
