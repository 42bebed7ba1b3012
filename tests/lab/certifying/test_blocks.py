import json
import shutil
import subprocess
import sys
import time

import numpy as np
import pytest

from zerobell import InputError, RefusalError, lab, protocol

N = 12_000
BEACON = {"bits": 512, "soundness": 1e-6}


class KilledError(Exception):
    pass


def kill_after(count):
    def each(block):
        if block.course.block == count:
            raise KilledError

    return each


def outputs(folder):
    return [path.read_bytes() for path in sorted(folder.glob("block-*/output.bin"))]


def test_blocks_hash_rounds_that_follow_one_another_with_fresh_seeds(
    cli, fits, save, bell_test, seed, toeplitz_bits, tmp_path
):
    record = save(rows := bell_test(N))
    options = ["--bits", 512, "--repeat", "--soundness", 1e-6, "--hash-seed", seed, "--out", tmp_path]
    found = cli("certify", record, *options, "--json").json
    key, end = np.fromfile(seed, np.uint8), 0
    for entry in found["blocks"]:
        stored = json.loads((tmp_path / entry["folder"] / "result.json").read_text())
        end += entry["rounds"]
        string = rows[end - stored["hashed_bits"] // 2 : end, 2:].ravel()
        bits = np.unpackbits(np.fromfile(tmp_path / entry["folder"] / "output.bin", np.uint8))
        assert (len(bits), bits[:64].tolist()) == (512, toeplitz_bits(string, key, 512))
        key = key[-(-stored["hash_seed_bits"] // 8) :]
    count = len(found["blocks"])
    assert (found["rounds"], found["output_bits"]) == (end, 512 * count)
    assert (count > 5, N - end < N / 5, found["soundness"]) == (True, True, pytest.approx(count * 1e-6))
    assert "only up to its own end" in found["warnings"][0]
    assert len(list(tmp_path.glob("plans/*"))) == 1
    checked = cli("verify", tmp_path, "--record", record, "--json").json
    assert (checked["bits_checked"], checked["output_bits"]) == (True, 512 * count)
    assert lab.recheck(tmp_path / "block-000003", record).bits_checked


@pytest.mark.parametrize("form", [np.asarray, lambda rows: iter(np.split(rows, 12))], ids=["stored", "live"])
def test_the_same_call_resumes_to_the_blocks_of_an_unbroken_one(fits, bell_test, seed, tmp_path, form):
    rows = bell_test(N)
    lab.certify_blocks(form(rows), tmp_path / "whole", hash_seed=seed, **BEACON)
    with pytest.raises(KilledError):
        lab.certify_blocks(form(rows), tmp_path / "cut", hash_seed=seed, each=kill_after(2), **BEACON)
    (tmp_path / "cut" / ".block-0.partial").mkdir()
    for _ in range(2):
        lab.certify_blocks(form(rows), tmp_path / "cut", hash_seed=seed, **BEACON)
        assert outputs(tmp_path / "cut") == outputs(tmp_path / "whole")
    assert not list((tmp_path / "cut").glob(".*"))


def test_a_live_source_that_starts_afresh_goes_on_and_is_known_when_replayed(fits, bell_test, tmp_path):
    first, second = bell_test(N // 2), bell_test(N // 2, seed=1)
    counts = [
        len(lab.certify_blocks(iter([rows]), tmp_path, **BEACON).blocks) for rows in (first, second) * 2
    ]
    assert 0 < counts[0] < counts[1] == counts[2] == counts[3]
    checked = lab.recheck(tmp_path, second)
    assert (checked.blocks_in_record, checked.bits_checked) == (counts[1] - counts[0], False)


def test_nothing_resumes_where_a_round_might_be_hashed_twice(fits, bell_test, tmp_path):
    rows = bell_test(N // 2)
    series = lab.certify_blocks(rows, tmp_path, **BEACON)
    before, edited = outputs(tmp_path), rows.copy()
    edited[series.rounds - 1, 2] ^= 1
    for record, more, words in [
        (rows[999:], {}, "begins with other rounds"),
        (edited, {}, "differ from those of block"),
        (rows, {"bits": 256}, "another `bits`"),
    ]:
        with pytest.raises(InputError, match=words):
            lab.certify_blocks(record, tmp_path, **BEACON | more)
    with pytest.raises(InputError, match="blocks"):
        series.last.save(tmp_path, force=True)
    shutil.rmtree(series.blocks[-1].folder)
    with pytest.raises(RefusalError, match="is missing"):
        lab.certify_blocks(rows, tmp_path, **BEACON)
    assert outputs(tmp_path) == before[:-1]


def test_a_block_that_is_shown_twice_fails(fits, bell_test, tmp_path):
    series = lab.certify_blocks(bell_test(N // 2), tmp_path, **BEACON)
    shutil.copytree(series.blocks[-1].folder, tmp_path / f"block-{len(series.blocks) + 1:06}")
    with pytest.raises(RefusalError, match="does not hold block"):
        lab.recheck(tmp_path)


def test_settings_that_stop_being_random_end_the_series_and_keep_its_blocks(fits, bell_test, tmp_path):
    stuck = bell_test(10 * N, seed=1, bias=-0.5)
    series = lab.certify_blocks(np.vstack([bell_test(N // 2), stuck]), tmp_path, **BEACON)
    assert (series.rounds < N / 2 + 200, "settings" in series.reason) == (True, True)
    assert len(outputs(tmp_path)) == len(series.blocks) > 1


def test_a_fixed_length_cannot_stop_early(spot_run, tmp_path):
    with pytest.raises(InputError, match="fixed length"):
        lab.certify_blocks(spot_run.binary, tmp_path, spot_run.plan, bits=8)


def test_a_pipe_is_certified_as_it_arrives_and_a_kill_loses_no_block(fits, bell_test, as_csv, tmp_path):
    lab.certify(bell_test(N), soundness=1e-6).plan.save(plan := tmp_path / "plan.json")
    rows, out = bell_test(N, seed=1), tmp_path / "out"
    command = [sys.executable, "-m", "zerobell", "certify", "-", "--plan", plan, "--bits", "512", "--repeat"]
    with subprocess.Popen([*command, "--out", out], stdin=subprocess.PIPE) as beacon:
        beacon.stdin.write(as_csv(rows[: N // 2]))
        beacon.stdin.flush()
        deadline = time.monotonic() + 120
        while len(outputs(out)) < 2 and beacon.poll() is None and time.monotonic() < deadline:
            time.sleep(0.02)
        beacon.kill()
    saved = outputs(out)
    series = lab.certify_blocks(rows, out, protocol.Plan.load(plan), bits=512)
    assert (len(saved) >= 2, outputs(out)[: len(saved)]) == (True, saved)
    assert (len(series.blocks) > len(saved), lab.recheck(out, rows).bits_checked) == (True, True)
