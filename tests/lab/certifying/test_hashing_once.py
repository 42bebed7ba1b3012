"""Whatever a user does to a series, no round is in two blocks, and no bit of a seed serves twice."""

import subprocess
import sys
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from zerobell import InputError, RefusalError, lab
from zerobell.protocol.hashing._sink import Sink
from zerobell.protocol.rounds import _admission

N = 4000
BEACON = {"bits": 512, "soundness": 1e-6}
FLAGS = ("--bits", 512, "--repeat", "--soundness", 1e-6)


class KilledError(Exception):
    pass


def test_the_same_command_resumes_without_a_folder(cli, fits, save, bell_test, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = bell_test(2 * N)
    first, other, grown = save(rows[:N]), save(bell_test(N, seed=1)), save(rows)
    found = [cli("certify", record, *FLAGS, "--json").json for record in (first, first, other, grown)]
    assert [Path(each["folder"]).name[16:] for each in found] == ["", "", "-2", ""]
    assert found[0]["blocks"] == found[1]["blocks"] == found[3]["blocks"][: len(found[0]["blocks"])]
    assert found[3]["rounds"] > N
    middle = cli("certify", save(rows[N // 2 :]), *FLAGS)
    assert (middle.status, "have come before" in middle.words, len(list(tmp_path.iterdir()))) == (1, True, 2)


@pytest.mark.parametrize("recycled", [False, True])
def test_two_pipes_and_then_the_file_of_both_hash_nothing_twice(fits, bell_test, tmp_path, recycled):
    rows, options = bell_test(2 * N), BEACON | {"recycle_inputs": recycled, "bits": 512 + 1024 * recycled}
    for part in np.split(rows, 2):
        lab.certify_blocks(iter([part]), tmp_path, **options)
    series = lab.certify_blocks(rows, tmp_path, **options)
    assert (series.rounds <= 2 * N, series.reason is not None) == (True, True)
    assert lab.recheck(tmp_path, rows).bits_checked
    assert bool(list(tmp_path.glob("block-*/marks.json"))) != recycled


def test_verify_finds_rounds_that_two_sources_share(fits, bell_test, tmp_path, monkeypatch):
    rows = bell_test(2 * N)
    with monkeypatch.context() as careless:
        careless.setattr(_admission.Repeats, "learn", lambda *_: None)
        for record in (iter([rows[:N]]), iter([rows[N:]]), rows):
            series = lab.certify_blocks(record, tmp_path, **BEACON)
    assert series.rounds > 2 * N
    assert any("different sources" in point for point in lab.recheck(tmp_path).unchecked)
    with pytest.raises(RefusalError, match="hashed twice"):
        lab.recheck(tmp_path, rows)


def test_a_seed_file_that_runs_out_goes_on_when_made_longer_under_any_name(fits, bell_test, save, tmp_path):
    rows, key = bell_test(2 * N), np.random.default_rng(1).bytes(9000)
    with pytest.raises(InputError, match=r"left, after the \d+ bytes that are used. Give a longer file"):
        lab.certify_blocks(rows, tmp_path, hash_seed=save(key[:900], "a.bin"), **BEACON)
    with pytest.raises(InputError, match="have served as the hash seed"):
        lab.certify_blocks(rows, tmp_path, hash_seed=save(key[7:], "b.bin"), **BEACON)
    series, used = lab.certify_blocks(rows, tmp_path, hash_seed=save(key, "c.bin"), **BEACON), 0
    for block in series.blocks:
        seed = Path(block.folder, "hash-seed.bin").read_bytes()
        assert key.index(seed[:-1]) == used
        used += len(seed)
    assert used > 1800


def test_a_second_process_is_turned_away_and_harms_nothing(fits, save, bell_test, tmp_path):
    record, seen = save(bell_test(N)), []

    def intrude(block):
        if not seen:
            (tmp_path / ".block-0.partial").mkdir()
            command = [
                sys.executable,
                "-m",
                "zerobell",
                "certify",
                record,
                *map(str, FLAGS),
                "--out",
                tmp_path,
            ]
            seen.append(subprocess.run(command, capture_output=True, text=True))

    series = lab.certify_blocks(record, tmp_path, each=intrude, **BEACON)
    assert (seen[0].returncode, "another process" in seen[0].stderr) == (2, True)
    assert ((tmp_path / ".block-0.partial").exists(), len(series.blocks) > 1) == (True, True)


def test_a_second_call_without_a_folder_waits_even_for_the_first_block(
    fits, bell_test, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    rows, refusals = bell_test(N), []

    def intrude(stage, *_):
        if stage == "Scoring the rounds" and not refusals:
            with pytest.raises(InputError, match="another process") as refusal:
                lab.certify_blocks(rows, None, **BEACON)
            refusals.append(refusal)

    series = lab.certify_blocks(rows, None, progress=intrude, **BEACON)
    assert (len(refusals), [path.name for path in tmp_path.iterdir()]) == (1, ["zerobell-certify"])
    assert lab.certify_blocks(rows, None, **BEACON).blocks == series.blocks


def test_a_stray_copy_is_no_missing_block(fits, bell_test, tmp_path):
    blocks = lab.certify_blocks(bell_test(N), tmp_path, **BEACON).blocks
    (tmp_path / "block-000001.bak").mkdir()
    assert lab.recheck(tmp_path).series.blocks == blocks


@pytest.mark.parametrize("walk", range(4))
def test_a_random_walk_of_slips_hashes_no_round_and_no_seed_bit_twice(
    fits, save, bell_test, tmp_path, monkeypatch, walk
):
    """Each block's hashed rounds are found by their outcomes in the one true record."""
    rng, rows, hashed = np.random.default_rng(walk), bell_test(6 * N, seed=walk), {}
    outcomes, key = (rows[:, 2:] @ [2, 1]).astype(np.uint8).tobytes(), rng.bytes(20_000)
    real_sink_add, pieces = Sink.add, []

    def watched_add(sink, batch):
        if not sink.rounds:
            pieces.clear()
        pieces.append(batch.outputs.tobytes())
        real_sink_add(sink, batch)

    def saved(block):
        hashed[block.course.block] = outcomes.index(b"".join(pieces)), block.hashed_rounds
        if rng.random() < 0.1:
            with pytest.raises(InputError, match="another process"):
                lab.certify_blocks(rows, tmp_path, **BEACON)
        if rng.random() < 0.25:
            raise KilledError

    monkeypatch.setattr(Sink, "add", watched_add)
    for step in range(1, 13):
        start = rng.choice([0, 0, N, 2 * N, 3 * N, rng.integers(4 * N)]) * (step > 1)
        part = rows[start : start + rng.integers(N // 2, N + 200 * step)]
        seed = save(key[rng.choice([0, 0, 0, 5]) : rng.integers(1000 * step, 20_000)], f"seed-{step}.bin")
        record = iter(np.array_split(part, 7)) if start or rng.random() < 0.5 else save(part)
        with suppress(KilledError, InputError, RefusalError):
            lab.certify_blocks(record, tmp_path, hash_seed=seed, each=saved, **BEACON)

    series = lab.recheck(tmp_path).series
    seeds = [Path(block.folder, "hash-seed.bin").read_bytes() for block in series.blocks]
    assert len(series.blocks) == len(hashed) > 3
    for spans in (hashed.values(), [(key.index(seed[:-1]), len(seed)) for seed in seeds]):
        assert all(start + size <= later for (start, size), (later, _) in pairwise(sorted(spans)))
