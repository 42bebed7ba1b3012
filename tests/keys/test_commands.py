import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from zerobell import InputError, lab, protocol
from zerobell.cli import main
from zerobell.protocol.files import with_checksums

CHECKER = Path(__file__).parents[2] / "checker"


@pytest.fixture(scope="module")
def ran(key_plan, tmp_path_factory):
    folder = tmp_path_factory.mktemp("key")
    key_plan.save(folder / "plan.json")
    places = {"--plan": "plan.json", "--out": "run", "--transcript": "records"}
    assert main(["run", "--seed", "1", *(f"{flag}={folder / name}" for flag, name in places.items())]) == 0
    return folder


@pytest.fixture(scope="module")
def check_result():
    sys.path.insert(0, str(CHECKER))
    try:
        import check_result
    finally:
        sys.path.remove(str(CHECKER))
    return check_result.check_result


def test_a_run_writes_equal_keys_and_each_partys_own_record(ran):
    result = protocol.Result.load(ran / "run")
    assert (
        (ran / "run/alice.key").read_bytes() == (ran / "run/bob.key").read_bytes() == result.output.tobytes()
    )
    assert f"{result.output_bits:,} bits of key" in (ran / "run/report.html").read_text(encoding="utf-8")
    heads = [(ran / "records" / name).read_text().split("\n")[:2] for name in ("alice.csv", "bob.csv")]
    assert heads == [["# simulated", "x,a"], ["# simulated", "y,b"]]


def test_both_checkers_remake_the_key_from_the_records(ran, cli, check_result, tmp_path):
    records = [ran / "records" / name for name in ("bob.csv", "alice.csv")]
    assert cli("verify", ran / "run", "--json", "--record", *records).json["bits_checked"]
    assert cli("verify", ran / "run", "--json", "--bob", records[0], "--alice", records[1]).json[
        "bits_checked"
    ]
    assert "recomputed" in check_result(ran / "run", *records)
    folder = shutil.copytree(ran / "run", tmp_path / "run")
    (folder / "bob.key").write_bytes(bytes((folder / "bob.key").stat().st_size))
    for words in ("differ", "not what the record"):
        assert words in cli("verify", folder, "--record", *records).words
        with pytest.raises(ValueError, match=words):
            check_result(folder, *records)
        shutil.copy(folder / "bob.key", folder / "alice.key")


@pytest.mark.parametrize("key", ["output_bits", "tries", "syndrome_bits", "leaked_bits", "net_bits", None])
def test_both_checkers_refuse_a_key_whose_figures_do_not_follow(ran, cli, check_result, tmp_path, key):
    folder = shutil.copytree(ran / "run", tmp_path / "run", ignore=shutil.ignore_patterns("*.key"))
    stored = json.loads((folder / "result.json").read_text(encoding="utf-8"))
    if key:
        stored[key] += 1
    else:
        stored = {
            k: v
            for k, v in stored.items()
            if k not in ("tries", "syndrome_bits", "leaked_bits", "efficiency")
        }
    files = {name: folder / name for name in ("plan.json", "hash-seed.bin")}
    (folder / "result.json").write_text(json.dumps(with_checksums(stored, files)))
    assert cli("verify", folder).status == 1
    with pytest.raises(ValueError, match=r"follows|must state its tries"):
        check_result(folder)


def test_both_checkers_take_a_key_with_preprocessing_and_own_settings(
    station_plan, cli, check_result, tmp_path
):
    station_plan.save(tmp_path / "plan.json")
    run = cli("run", "--plan", tmp_path / "plan.json", "--seed", 1, "--out", tmp_path / "run", "--json").json
    assert 1 < run["efficiency"] < 1.15
    assert cli("verify", tmp_path / "run", "--json").json["output_bits"] == run["output_bits"]
    assert f"Valid. {run['output_bits']:,} bits of key" in check_result(tmp_path / "run")


def test_two_processes_make_one_key_over_loopback_and_only_once(ran, secret, cli, tmp_path):
    records = shutil.copytree(ran / "records", tmp_path / "records")

    def arguments(name):
        return [
            "key",
            records / f"{name}.csv",
            "--plan",
            ran / "plan.json",
            "--auth",
            secret(f"{name}.secret"),
        ]

    command = [
        sys.executable,
        "-m",
        "zerobell",
        *arguments("alice"),
        "--listen",
        "0",
        "--out",
        tmp_path / "A",
    ]
    with subprocess.Popen(command, stderr=subprocess.PIPE, stdout=subprocess.DEVNULL, text=True) as alice:
        address = alice.stderr.readline().removeprefix("Listening on ").rstrip(".\n")
        assert address.startswith("127.0.0.1:")
        assert cli(*arguments("bob"), "--connect", address, "--out", tmp_path / "B").status == 0
        assert alice.wait() == 0
    assert (tmp_path / "A/key.bin").read_bytes() == (tmp_path / "B/key.bin").read_bytes() != b""
    again = cli(*arguments("bob"), "--listen", 0, "--out", tmp_path / "C")
    assert (again.status, (tmp_path / "C").exists()) == (1, False)
    assert "through the protocol already" in again.words


def test_a_party_that_nobody_joins_times_out_and_keeps_its_record(ran, secret, cli, tmp_path):
    record = shutil.copy(ran / "records/alice.csv", tmp_path)
    given = ["--plan", ran / "plan.json", "--auth", secret("secret"), "--out", tmp_path / "A"]
    assert "timed out" in cli("key", record, *given, "--listen", 0, "--timeout", 0.01).words
    assert "must be PORT or HOST:PORT" in cli("key", record, *given, "--listen", "here").words
    assert not list(tmp_path.glob("*.spent"))


def test_preprocessing_gives_a_key_rate_past_the_threshold_without_it(cli):
    """Under depolarising noise, a key from S alone ends at an error rate of 7.15% (Acín et al., 2007)."""
    none, best = (
        cli("rate", "--kind", "key", "--qber", 0.079, "--nodes", 8, "--json", *more).json
        for more in (["--preprocessing", 0], ["--preprocessing", 0.2])
    )
    assert none["rate"] == 0 < best["rate"] < 0.02
    assert best["rate"] == pytest.approx(best["entropy_rate"] - best["correction_rate"])


def test_a_sweep_varies_a_keys_link(cli, tmp_path):
    options = [
        "--kind",
        "key",
        "--chsh",
        2.7,
        "--asymptotic",
        "--nodes",
        4,
        "--preprocessing",
        0,
        "--workers",
        1,
    ]
    rows = cli("sweep", "--vary", "qber=0,0.02", *options, "--out", tmp_path, "--json").json["points"]
    assert rows[0]["rate"] - rows[1]["rate"] == pytest.approx(0.141441, abs=1e-6)


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("plan --qber 0.01", "needs --kind key"),
        ("rate --preprocessing 0.1", "belongs to --kind key"),
        ("plan --kind key --length fixed", "--length does not go with --kind key"),
        ("plan --kind key --all-test", "--all-test must go"),
        ("plan --kind key --chsh 2.6 --efficiency 0.9", "Leave out the other device options"),
        ("rate --kind key --chsh 3", "from 0 to 2√2"),
        ("rate --kind key --inputs 00", "02 or 12"),
        ("rate --kind key --drift 0.1", "only as steady"),
        ("run --kind key --jitter 1e-9", "--jitter does not go with --kind key"),
        ("run --kind key --transcript rounds.csv", "must name a folder"),
        ("rate --kind key --chsh 2.7 --class 2a", "--class only names an ideal device"),
        ("rate --kind key --counts table.csv --where a=1", "--where does not apply to a key's table"),
        ("plan --kind key --until-expansion --bits 9", "--until-expansion and --bits each set"),
        ("completeness --kind key", "takes two parties"),
    ],
)
def test_options_that_do_not_go_together_are_refused(cli, command, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    finished = cli(*command.split())
    assert finished.status == 2
    assert words in finished.words


def test_a_key_expands_once_it_is_longer_than_the_secret_that_it_spends(cli):
    link = ["--kind", "key", "--chsh", 2.8, "--preprocessing", 0, "--nodes", 2]
    found = cli("plan", *link, "--until-expansion", "--json").json
    assert 8 * 64 < found["output_bits"] < 600
    assert found["net_rate"] > 0


@pytest.mark.parametrize("command", ["plan", "run"])
def test_a_refusal_is_in_the_labs_units_too(cli, command, tmp_path, monkeypatch):
    def too_short(*_, **__):
        raise protocol.NothingToCertifyError("No key at this size.", 72_000)

    monkeypatch.setattr("zerobell.keys.plan", too_short)
    call = [command, "--kind", "key", "--rounds", 1000, "--pulse-rate", 10, "--out", tmp_path / "out"]
    assert cli(*call, "--json").json["seconds"] == 100
    assert "(--hours 2)" in cli(*call).words


def test_a_keys_plan_certifies_no_randomness(key_plan):
    with pytest.raises(InputError, match="this plan is for a key"):
        lab.certify([[0, 1, 1, 0]], key_plan)
