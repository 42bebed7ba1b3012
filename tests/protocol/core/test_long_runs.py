"""Runs whose string and seed are too long to be held in memory."""

import gc
import re
import shutil
import tracemalloc
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest

from zerobell import InputError, extractor, protocol, simulator
from zerobell.bell import Inputs, Kind
from zerobell.protocol import BitSource, Result
from zerobell.protocol.core import seed_bits
from zerobell.protocol.core._room import sink_for
from zerobell.protocol.hashing._sink import Sink
from zerobell.protocol.rounds import Schedule, play

# A weak violation keeps the output short, and so the hash quick.
DEVICE = simulator.ideal("chsh").with_visibility(0.75)
ROUNDS = 7 * 10**7 + 1


@cache
def plan(method="toeplitz", rounds=ROUNDS):
    options = {"gamma": 0.01, "inputs": "00", "nodes": 3, "soundness": 1e-3}
    return protocol.plan(DEVICE.behaviour, kind="local", rounds=rounds, extractor=method, **options)


def blocks(schedule):
    return play(schedule, DEVICE, BitSource.seeded(1), np.random.SeedSequence(2), batch_rounds=2**18 - 1)


def pretend_free(monkeypatch, size):
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=size))


@pytest.mark.parametrize(
    ("method", "seed_last"), [("toeplitz", False), ("toeplitz", True), ("almost-universal", False)]
)
def test_a_streamed_or_spooled_string_gives_the_hash_of_the_whole(tmp_path, method, seed_last):
    chosen, source = plan(method), BitSource.seeded(3)
    string, alice, bob = np.zeros(chosen.schedule.hashed_bits, np.uint8), 0, ROUNDS
    feed = SimpleNamespace(seed_last=seed_last, other_bytes=0)
    with sink_for(chosen, None, feed, source, tmp_path, lambda *_: None) as sink:
        assert (source.spent == 0) == seed_last
        for block in blocks(chosen.schedule):
            sink.add(block)
            string[alice : (alice := alice + len(block))] = block.outputs >> 1
            string[bob : (bob := bob + block.tests.size)] = block.test_outputs & 1
        output, seed = sink.extract(chosen.output_bits)
    whole_seed = extractor.Bits(BitSource.seeded(3).take_bits(seed_bits(chosen)))
    whole = extractor.extract(
        string, whole_seed, chosen.output_bits, method=method, error=chosen.extractor_error
    )
    assert output.tobytes() == bytes(whole)
    assert seed.tobytes() == bytes(whole_seed)


def test_a_long_seed_is_saved_without_a_copy_and_its_working_file_goes_with_the_result(tmp_path):
    result = protocol.run(plan(), DEVICE, seed=1, scratch=tmp_path)
    (working,) = tmp_path.iterdir()
    for name in ("first", "second"):
        result.save(tmp_path / name)
    assert working.samefile(tmp_path / "first" / "hash-seed.bin")
    assert not working.samefile(tmp_path / "second" / "hash-seed.bin")
    seed = result.hash_seed.tobytes()
    del result
    gc.collect()
    assert not working.exists()
    assert all(Result.load(tmp_path / name).hash_seed.tobytes() == seed for name in ("first", "second"))


def test_an_abort_or_an_interruption_leaves_no_working_file(tmp_path):
    assert not protocol.run(plan(), simulator.classical("0000"), seed=1, scratch=tmp_path).accepted

    def interrupt(stage, done, total):
        if "Playing" in stage:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        protocol.run(plan(), DEVICE, scratch=tmp_path, progress=interrupt)
    assert not list(tmp_path.iterdir())


def test_rounds_of_unknown_number_wait_on_the_disk_in_a_file_with_no_name(tmp_path):
    schedule = Schedule(15 * 10**7, 0.01, Inputs(0, 0), Kind.GLOBAL)
    tracemalloc.start()
    try:
        with Sink(schedule, BitSource.seeded(1), scratch=tmp_path) as sink:
            for block in blocks(schedule):
                sink.add(block)
            assert not list(tmp_path.iterdir())
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < schedule.hashed_bits / 8 / 2


def test_a_seed_too_long_for_the_disk_is_refused_before_the_first_round_and_the_advice_works(monkeypatch):
    pretend_free(monkeypatch, 10**7)
    inputs = BitSource.seeded(1)
    with pytest.raises(InputError, match=r"has 10.0 MB free.*almost-universal") as refusal:
        protocol.run(plan(rounds=10**8), DEVICE, input_source=inputs)
    assert inputs.spent == 0
    fewer = int(float(re.search(r"at most (\S+) rounds", str(refusal.value))[1]))
    assert protocol.run(plan(rounds=fewer), DEVICE, seed=1).accepted
    assert protocol.run(plan("almost-universal", 10**8), DEVICE, seed=1).accepted


def test_a_transcript_too_long_for_the_disk_is_refused(tmp_path, monkeypatch):
    pretend_free(monkeypatch, 10**8)
    with pytest.raises(InputError, match=r"`transcript` needs 700\.0 MB"):
        protocol.run(plan(), DEVICE, transcript=tmp_path / "rounds.csv")


def test_a_seed_file_that_would_do_for_the_other_family_is_told_so(tmp_path):
    (tmp_path / "seed").write_bytes(np.random.default_rng(1).bytes(2 * 10**6))
    with pytest.raises(InputError, match=r"This one would do for .*almost-universal"):
        protocol.run(plan(), DEVICE, hash_seed=BitSource.file(tmp_path / "seed"))
    seed = BitSource.file(tmp_path / "seed")
    assert protocol.run(plan("almost-universal"), DEVICE, seed=1, hash_seed=seed).accepted
