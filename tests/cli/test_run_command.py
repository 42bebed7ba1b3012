import json
import os
import signal
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from zerobell import protocol, simulator

USUAL_KEYS = {"accepted", "rounds", "counts", "output_bits", "input_bits", "net_bits"}
QUICK = ("--class", "chsh", "--kind", "local", "--inputs", "00", "--nodes", "3")


@pytest.fixture(scope="module")
def plan_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("plan") / "plan.json"
    behaviour = simulator.ideal("chsh").behaviour
    protocol.plan(behaviour, kind="local", rounds=10**5, gamma=0.4, inputs="00", nodes=3).save(path)
    return path


@pytest.fixture
def run(cli, plan_file, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: cli("run", "--plan", plan_file, "--seed", 1, *arguments)


def files(folder="."):
    return sorted(str(path.relative_to(folder)) for path in Path(folder).rglob("*"))


def test_runs_take_fresh_folders_repeat_their_bits_and_say_that_they_are_no_secret(run):
    first, second = run(), run("--json")
    assert (first.status, second.status) == (0, 0)
    assert files("zerobell-run") == ["hash-seed.bin", "output.bin", "plan.json", "report.html", "result.json"]
    assert Path("zerobell-run/output.bin").read_bytes() == Path("zerobell-run-2/output.bin").read_bytes()
    assert Path("zerobell-run/output.bin").stat().st_size == -(-second.json["output_bits"] // 8)
    assert second.json.keys() >= USUAL_KEYS
    for text in (first.out, second.out, Path("zerobell-run/result.json").read_text()):
        assert "no secret" in text
        # At γ = 0.4 the inputs cost 1.77 bits a round, and local randomness gives less than 1.
        assert "did not expand" in text


def test_an_abort_writes_its_reason_and_its_transcript_but_no_bits(run):
    done = run("--visibility", 0.8, "--out", "out", "--transcript", "out/rounds", "--json")
    assert (done.status, done.json["accepted"], done.json["output_bits"]) == (1, False, 0)
    assert "below the floor" in done.json["reason"]
    assert files("out") == ["plan.json", "report.html", "result.json", "rounds"]
    assert json.loads(Path("out/result.json").read_text())["reason"] == done.json["reason"]


@pytest.mark.parametrize("name", ["rounds.zbt", "rounds.zbt.gz", "rounds.csv", "rounds.csv.gz"])
def test_a_transcript_certifies_to_the_same_bits(run, cli, name):
    run("--out", "out", "--transcript", name)
    done = cli(
        "certify", name, "--plan", "out/plan.json", "--hash-seed", "out/hash-seed.bin", "--out", "again"
    )
    assert "no secret" in done.out
    assert Path("again/output.bin").read_bytes() == Path("out/output.bin").read_bytes()
    assert Path(name).stat().st_mode & 0o777 == 0o600


def test_the_users_own_files_give_the_inputs_and_the_hash_seed(run):
    rng = np.random.default_rng(1)
    Path("inputs").write_bytes(rng.bytes(25_000))
    Path("seed").write_bytes(seed := rng.bytes(25_000))
    done = run("--input-source", "inputs", "--hash-seed", "seed", "--out", "out", "--json")
    assert seed.startswith(Path("out/hash-seed.bin").read_bytes()[:-1])

    # The count is exact: that many bits suffice, and a byte fewer runs dry.
    os.truncate("inputs", done.json["input_bits"] // 8)
    assert run("--input-source", "inputs", "--json").json["counts"] == done.json["counts"]
    os.truncate("inputs", done.json["input_bits"] // 8 - 1)
    dry = run("--input-source", "inputs", "--out", "dry", "--transcript", "dry/rounds")
    assert (dry.status, "ran dry" in dry.err, Path("dry").exists()) == (2, True, False)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--out", "done"), "already holds a result"),
        (("--out", "bits"), "holds output.bin"),
        (("--out", "short"), "it is a file"),
        (("--out", ""), "is empty"),
        (("--transcript", "short"), "already exists"),
        (("--transcript", "nowhere/rounds"), "does not exist"),
        (("--out", "new", "--transcript", "new/output.bin"), "the result's own files"),
        (("--hash-seed", "short", "--transcript", "short", "--force"), "a file that this run reads"),
        (("--hash-seed", "text"), "holds text"),
        (("--input-source", "text"), "holds text"),
        (("--hash-seed", "short"), "--hash-seed must have"),
        (("--hash-seed", "absent"), "cannot read absent"),
        (("--input-source", "short"), "would run dry"),
        (("--input-source", "short", "--hash-seed", "./short"), "must be independent"),
        (("--rounds", "1e6"), "--rounds shapes a plan"),
        (("--class", "2a"), "--class shapes a plan"),
        (("--all-test",), "--all-test shapes a plan"),
    ],
)
def test_bad_input_is_refused_before_the_first_round_and_destroys_nothing(run, arguments, message):
    content = np.random.default_rng(1).bytes(100)
    mine = [Path("done/result.json"), Path("bits/output.bin"), Path("short")]
    for path in mine:
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content)
    Path("text").write_text(np.random.default_rng(1).bytes(10**5).hex())
    before = files()
    done = run(*arguments)
    assert (done.status, message in done.err, "Playing" in done.err) == (2, True, False)
    assert files() == before
    assert all(path.read_bytes() == content for path in mine)


def test_a_job_too_large_for_memory_is_refused_before_the_first_round(cli, tmp_path):
    done = cli("run", *QUICK, "--rounds", "1e15", "--gamma", "1e-4", "--out", tmp_path / "out")
    assert (done.status, "Playing" in done.err, files(tmp_path)) == (2, False, [])
    assert "error: --rounds 1,000,000,000,000,000 needs" in done.err


def test_force_replaces_a_result_and_its_transcript_and_leaves_no_stale_bits(run):
    options = ("--out", "out", "--transcript", "rounds")
    assert run(*options).status == 0
    first = Path("rounds").read_bytes()
    assert run(*options, "--visibility", 0.8, "--force").status == 1
    assert files("out") == ["plan.json", "report.html", "result.json"]
    assert Path("rounds").read_bytes() != first


def test_a_variable_length_follows_the_device_and_exits_1_when_it_earns_nothing(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shape = ("--class", "chsh", "--settings", "0.3,0.4", "--length", "variable", "--recycle-inputs")
    good = cli("run", *shape, "--rounds", "1e4", "--seed", 1, "--out", "good", "--transcript", "t", "--json")
    assert good.status == 0
    mean = protocol.Plan.load("good/plan.json").output_bits
    assert good.json["output_bits"] == pytest.approx(mean, rel=0.1)
    assert good.json["hashed_bits"] == 4 * good.json["rounds"]
    header = json.loads(Path("t").read_bytes().split(b"\n")[0])
    assert (header["chances"], header["recycle_inputs"]) == ([0.3, 0.4], True)

    cli("certify", "t", "--plan", "good/plan.json", "--hash-seed", "good/hash-seed.bin", "--out", "same")
    assert Path("same/output.bin").read_bytes() == Path("good/output.bin").read_bytes()

    again = ("run", "--plan", "good/plan.json", "--seed", 1, "--json")
    # The next run may earn more, and must not find that out after its rounds.
    short = cli(*again, "--hash-seed", "good/hash-seed.bin")
    assert (short.status, "Playing" in short.err) == (2, False)
    assert 0 < cli(*again, "--visibility", 0.95).json["output_bits"] < good.json["output_bits"]
    empty = cli(*again, "--visibility", 0, "--out", "empty")
    assert (empty.status, empty.json["output_bits"], "output.bin" in files("empty")) == (1, 0, False)


def test_nothing_to_certify_is_an_honest_no_with_the_usual_keys(cli, tmp_path):
    done = cli("run", *QUICK, "--visibility", 0.7, "--out", tmp_path / "out", "--json")
    assert (done.status, done.json["accepted"], files(tmp_path)) == (1, False, [])
    assert done.json.keys() >= USUAL_KEYS | {"reason"}


@pytest.mark.parametrize(("table", "status"), [("pironio2010", 0), ("ibm_kingston_q0_q1", 1)])
def test_the_ion_trap_expands_and_a_table_with_no_violation_does_not(
    cli, shared_data, tmp_path, table, status
):
    counts = shared_data / "counts" / f"{table}.csv"
    done = cli("run", "--counts", counts, "--rounds", "1e8", "--seed", 1, "--out", tmp_path, "--json")
    assert done.status == status
    assert (done.json["net_bits"] > 0) == (status == 0)


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGTERM, signal.SIGHUP])
def test_a_stopped_run_leaves_nothing_like_a_result_and_does_not_block_the_next(run, plan_file, stop):
    # A pipe that is never written to holds the run still, with its rounds played and its transcript whole.
    os.mkfifo("pipe")
    options = ["--out", "out", "--transcript", "out/rounds"]
    command = [sys.executable, "-m", "zerobell", "run", "--plan", plan_file, "--seed", "1", *options]
    # Tests that were started by nohup would pass on its deafness to a hang-up.
    listening = partial(signal.signal, signal.SIGHUP, signal.SIG_DFL)
    with (
        subprocess.Popen(
            [*command, "--hash-seed", "pipe", "--json"], stderr=subprocess.PIPE, preexec_fn=listening
        ) as process,
        Path("pipe").open("r+b", buffering=0),
    ):
        assert any(b"Drawing the hash seed" in line for line in process.stderr)
        process.send_signal(stop)
        process.wait(timeout=60)
    assert all(name.startswith(".") for name in files("out"))
    assert Path("out").exists() == (stop == signal.SIGKILL)
    assert run(*options).status == 0
