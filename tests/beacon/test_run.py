import json
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from itertools import count

import numpy as np
import pytest
from beacon.lab import START, rounds, stored, write_key
from cryptography import x509

from zerobell import InputError, RefusalError, beacon, lab, protocol
from zerobell.beacon import _intake, _refits
from zerobell.protocol.store import _announced


def published(folder):
    return [path.read_bytes() for path in sorted(folder.glob("block-*/pulse.json"))]


def endless(seed=0):
    return (rounds(2000, seed=(seed, k)) for k in count())


@pytest.fixture(autouse=True)
def _short_backlog(monkeypatch):
    """These sources are infinitely fast."""
    monkeypatch.setattr(_intake, "_MOST_WAITING", 2000)


def test_the_bits_are_the_toeplitz_hash_of_the_rounds_and_the_folder_is_a_series(honest):
    rows, end = rounds(30_000), 0
    for index in range(1, 7):
        result = stored(honest, index, "result.json")
        end += result["rounds"]
        string = rows[end - result["hashed_bits"] // 2 : end, 2:].ravel()
        seed = np.fromfile(honest / f"block-{index:06}" / "hash-seed.bin", np.uint8)
        key = np.unpackbits(seed)[: len(string) + 511].astype(int)
        bits = [key[(i - np.arange(len(string))) % len(key)] @ string % 2 for i in range(512)]
        assert np.packbits(bits).tobytes().hex().upper() == stored(honest, index)["localRandomValue"]
    assert lab.recheck(honest, rows).blocks_in_record == 6
    with pytest.raises(InputError, match="holds a beacon"):
        lab.certify_blocks(rows, honest, bits=512)


def test_all_that_tells_of_a_held_block_is_private(honest):
    assert {path.name for path in honest.iterdir()} == {
        *(f"block-{index:06}" for index in range(1, 7)),
        *("blocks.json", "blocks.lock", "certificate.pem", "openings", "plans", "private"),
    }
    assert (honest / "private" / "block-000007" / "marks.json").exists()
    assert sys.platform == "win32" or not (honest / "private").stat().st_mode & 0o077


def test_a_restart_keeps_the_promise_and_marks_the_gap(run):
    rows = rounds(20_000)
    run(rows, pulses=2)
    promised = (run.folder / "private" / "block-000003" / "output.bin").read_bytes()
    run.clock.now += 10
    issued = run(rows)
    third = stored(run.folder, 3)
    assert (third["localRandomValue"], third["statusCode"]) == (promised.hex().upper(), 2)
    assert (issued.gaps, issued.reason, run(rows).pulses) == (1, None, 0)
    assert lab.recheck(run.folder, rows).blocks_in_record == issued.pulses + 2 > 5


@pytest.mark.parametrize("gone", ["block-000003", "private/block-000004"])
def test_no_value_is_drawn_again_once_its_block_is_deleted(run, gone):
    run(rows := rounds(20_000), pulses=3)
    shutil.rmtree(run.folder / gone)
    before = published(run.folder)
    with pytest.raises(RefusalError, match="Put it back"):
        run(rows)
    assert published(run.folder) == before


def test_a_clock_that_steps_back_never_gives_two_pulses_one_time(run):
    times, said = [], []

    def each(pulse):
        assert pulse.time <= run.clock.now * 1000
        times.append(pulse.time - START)
        run.clock.now -= 2.3

    run(rows := rounds(20_000), pulses=3, each=each, log=said.append)
    run(rows, pulses=1, each=each)
    assert (times, "clock has gone back" in said[0]) == ([0, 1000, 2000, 3000], True)


def test_rounds_that_came_before_an_announcement_are_skipped(run):
    sent, at_pulse = [0], {}

    def source():
        for batch in endless():
            yield batch
            sent[0] += len(batch)

    run(source(), pulses=5, each=lambda pulse: at_pulse.update({pulse.index: sent[0]}))
    for index in (3, 4, 5):
        result = stored(run.folder, index, "result.json")
        assert result["start"] + result["stretches"][0]["rounds"] >= at_pulse[index - 2] > 0
    assert beacon.audit(run.folder).counts["stored"] == 0


def test_a_pipe_is_read_while_a_plan_is_fitted(run, plan, monkeypatch):
    written = threading.Event()

    def source():
        yield from (rounds(2000, seed=k) for k in range(50))
        written.set()
        yield from endless(1)

    class Slow:
        def __init__(self, job):
            self.deadline = time.monotonic() + 60

        def plan(self, seconds):
            assert time.monotonic() < self.deadline
            return plan if written.wait(0.001) else None

        def stop(self):
            pass

    monkeypatch.setattr(_refits, "Fit", Slow)
    assert run(source(), plan=None, pulses=1).pulses == 1
    assert stored(run.folder, 1, "result.json")["stretches"][0]["rounds"] >= 98_000


def test_a_refit_sees_only_public_counts_and_scores_only_blocks_that_are_announced_later(run, fits):
    public = []

    def each(pulse):
        public.append(
            np.sum([stored(run.folder, k, "result.json")["counts"] for k in range(1, pulse.index + 1)], 0)
        )

    run(rounds(30_000), plan=None, pulses=8, each=each)
    opening = np.sum([stored(run.folder, 1, "result.json")["stretches"][0]["counts"]], 0)
    assert len(fits) >= 3
    assert fits[0].sum() <= opening.sum()
    for shown in fits[1:]:
        assert any(np.array_equal(shown - fits[0], counts - opening) for counts in public)
    plans = [stored(run.folder, k, "result.json")["stretches"][-1]["plan"] for k in range(1, 9)]
    assert (len(set(plans[:3])), len(set(plans)), beacon.audit(run.folder).valid) == (1, 2, True)


def with_outage(before=9000, after=15_000):
    return np.vstack([rounds(before), rounds(12_000, seed=1, win=0.6), rounds(after, seed=2)])


def test_a_device_that_fails_and_returns_gets_a_new_opening_after_the_promise_is_kept(run, fits):
    held = []
    run(
        with_outage(),
        plan=None,
        log=lambda line: held.extend(run.folder.glob("private/block-*") if "Learn" in line else ()),
    )
    found = beacon.audit(run.folder)
    assert (found.valid, found.counts["unpromised"], found.counts["abandoned"], held) == (True, 1, 1, [])
    assert found.soundness == pytest.approx((found.counts["blocks"] + 1) * 1e-6)
    assert any("were not promised" in point for point in found.unchecked)


def test_a_given_plan_waits_for_the_device_and_breaks_no_promise(run):
    run(with_outage())
    found = beacon.audit(run.folder)
    assert (found.valid, found.counts["unpromised"], found.counts["abandoned"] > 0) == (True, 0, True)


def test_a_plan_for_another_device_does_not_flood_the_log(run):
    said = []
    assert run(rounds(200_000, win=0.76), log=said.append).pulses == 0
    assert [line.split()[0] for line in said] == ["A", "10"]
    assert "Check that the plan is for this device" in said[1]


def test_a_simulation_plays_the_device_that_its_plan_expects(run):
    assert run(None, simulate=True, pulses=1, clock=time, period=0.1).pulses == 1
    assert "the planned device" in (run.folder / "block-000001/result.json").read_text(encoding="utf-8")


def test_settings_that_stick_make_a_gap_and_no_pulse(run):
    stuck, said = np.zeros((2000, 4), np.int8), []

    def source():
        for batch in endless():
            yield stuck if len(published(run.folder)) >= 2 and len(said) < 2 else batch

    run(source(), pulses=6, log=said.append, publish_rounds=True)
    found = beacon.audit(run.folder)
    assert (found.valid, found.counts["alarms"] >= 2, found.counts["gaps"] > 0) == (True, True, True)
    assert "the settings are not random" in said[0]
    for index in range(1, 7):
        counts = stored(run.folder, index, "result.json")["stretches"][-1]["counts"]
        assert counts[0] < sum(counts) / 6


def test_settings_that_fail_from_the_start_or_in_a_file_stop_the_beacon(run, tmp_path):
    stuck = np.zeros((9000, 4), np.int8)
    assert "not random" in run(iter([stuck])).reason
    issued = run(np.vstack([rounds(9000), stuck]), directory=tmp_path / "file")
    assert ("not random" in issued.reason, issued.pulses > 0) == (True, True)


def test_rounds_that_come_again_are_refused_long_after(run, monkeypatch):
    monkeypatch.setattr(_announced, "REMEMBERED", 3)
    rows = rounds(60_000)
    run(rows, pulses=12)
    before = published(run.folder)
    for index in (1, 8, 12):
        start = stored(run.folder, index, "result.json")["start"]
        assert f"those of block {index}." in run(iter([rows[start + 7 :]])).reason
    assert published(run.folder) == before


def test_a_file_must_be_the_same_record(run):
    run(rows := rounds(20_000), pulses=2)
    edited = rows.copy()
    edited[3000, 2] ^= 1
    for record in (edited, rows[:3000], rows[99:]):
        with pytest.raises(InputError, match="not the record of the blocks"):
            run(record)


def test_the_rounds_that_an_opening_was_fitted_to_are_never_scored(run, fits):
    rows = rounds(20_000)
    assert "of the 2 blocks" in run(rows[:3000], plan=None).reason
    assert not list(run.folder.glob("private/block-*"))
    run(rows, plan=None, pulses=1)
    assert stored(run.folder, 1, "result.json")["stretches"][0]["rounds"] > fits[0].sum() > 0
    assert [path.name for path in run.folder.glob("openings/*")] == ["block-000001-1.json"]


def test_rounds_that_signal_are_marked_in_the_pulse_or_refused(run, tmp_path):
    rows = rounds(60_000, win=0.85)
    # Flipping both outcomes keeps the wins, and lets Alice's follow y.
    rows[(rows[:, 1] == 1) & (rows[:, 2] == 1) & (np.random.default_rng(1).random(len(rows)) < 0.2), 2:] ^= 1
    issued = run(rows, pulses=8)
    assert (issued.last.contradicted, "signal" in issued.warnings[0]) == (True, True)
    assert "contradict" in beacon.audit(run.folder).reason
    assert "signal" in run(rows, directory=tmp_path / "strict", strict=True).reason


@pytest.mark.skipif(not hasattr(os, "fork"), reason="each life of the beacon is a fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("live", [False, True])
def test_the_chain_audits_after_kills_at_random_moments(run, fits, live):
    rng, rows, seen, kills = np.random.default_rng(27), with_outage(9000, 60_000), [], 0
    run(endless() if live else rows[:9000], plan=None, pulses=1)
    beacon.audit(run.folder)
    for life in range(16):
        run.clock.now += rng.integers(-2, 20)
        left = [rng.integers(1, 120)]
        if not (child := os.fork()):

            def die(event, _, left=left):
                left[0] -= event in ("os.rename", "os.link", "os.remove", "os.mkdir", "os.chmod")
                if not left[0] and event != "os.kill":
                    os.kill(os.getpid(), signal.SIGKILL)

            try:
                sys.addaudithook(die)
                os._exit(
                    bool(run(endless(life + 1) if live else rows, plan=None, publish_rounds=True).reason)
                )
            finally:
                os._exit(2)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        assert status in (0, -signal.SIGKILL)
        kills += bool(status)
        now = published(run.folder)
        assert now[: len(seen)] == seen
        seen = now
    run(endless(99) if live else rows, plan=None, pulses=6)
    found = beacon.audit(run.folder)
    assert (found.reason, kills > 12, len(seen) > 4) == (None, True, True)
    assert found.counts["unpromised"] == (0 if live else 1)


def test_the_command_makes_a_private_key_reads_a_pipe_and_ends_while_that_is_silent(plan, tmp_path):
    plan.save(tmp_path / "plan.json")
    command = [sys.executable, "-m", "zerobell", "beacon", "run", "-", "--plan", "plan.json", "--out", "out"]
    options = {
        "stdin": subprocess.PIPE,
        "stdout": subprocess.PIPE,
        "stderr": subprocess.PIPE,
        "cwd": tmp_path,
    }
    deadline, out = time.monotonic() + 120, tmp_path / "out"
    with subprocess.Popen([*command, "--period", "0.1", "--pulses", "1", "--json"], **options) as process:
        process.stdin.write(b"# simulated\nx,y,a,b\n")
        for batch in endless():
            if (out / "private" / "block-000002").exists() or process.poll() or time.monotonic() > deadline:
                break
            np.savetxt(process.stdin, batch, "%d", ",")
            process.stdin.flush()
            time.sleep(0.05)
        assert process.wait(60) == 0, process.stderr.read()
        said = json.loads(process.stdout.read())
    assert (said["pulses"], said["simulated"], said["last"]["external"]["statusCode"]) == (1, True, 1)
    assert (
        b"SIMULATED"
        in x509.load_pem_x509_certificate((out / "certificate.pem").read_bytes()).tbs_certificate_bytes
    )
    assert sys.platform == "win32" or not (out / "private" / "key.pem").stat().st_mode & 0o077


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"period": 2}, "`period` of 1"),
        ({"hash_seed": protocol.BitSource.seeded(1)}, "mix simulated"),
        ({"signing_key": None}, "Give it as `signing_key`"),
        ({"plan": None, "soundness": 1e-3}, "another `soundness`"),
    ],
)
def test_a_chain_keeps_its_terms(run, copy, more, words):
    with pytest.raises(InputError, match=words):
        run(rounds(30_000), **more)


def test_a_users_certificate_must_be_that_of_the_key(run, honest, tmp_path):
    given = honest / "certificate.pem"
    with pytest.raises(InputError, match="is not the key of"):
        run(rounds(9000), certificate=given, signing_key=write_key(tmp_path / "other.pem"))
    run(rounds(9000), certificate=given, pulses=1)
    assert beacon.audit(run.folder, certificate=given).valid
    assert not list(run.folder.rglob("key.pem"))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "either a record"),
        (["--simulate", "--period", 0.05], "--period must be"),
        (["--simulate", "--source-bias", 0.01], "Leave out --source-bias"),
        (["--simulate", "--bits", 256], "512 bits"),
        (["--simulate", "--kind", "blind"], "blind"),
        (["--simulate", "--url", "beacon.example.org"], "--url must be"),
        (["--simulate", "--hash-seed", "seed.bin"], "would read the --hash-seed file again"),
        (["--simulate", "--where", "a=1"], "--where says how to read a record"),
        (["absent.csv"], "absent.csv"),
    ],
)
def test_bad_arguments_leave_nothing_behind(cli, tmp_path, monkeypatch, arguments, words):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "seed.bin").write_bytes(np.random.default_rng(0).bytes(4096))
    found = cli("beacon", "run", *arguments, "--out", "beacon")
    assert (found.status, words in found.words, (tmp_path / "beacon").exists()) == (2, True, False)
