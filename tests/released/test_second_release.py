"""What commit a2f6a96 stored and offered, with what it made of those files in v2/facts.json."""

import gzip
import hashlib
import json
import shutil
from pathlib import Path

import pytest
from released.surface import key_paths, signatures
from released.test_released import flags
from released.test_released_surface import serves

from zerobell import certification, lab, protocol
from zerobell.cli._parser import COMMANDS

V2 = Path(__file__).parent / "v2"
FACTS = json.loads((V2 / "facts.json").read_text())
ANSWERS = json.loads((V2 / "commands.json").read_text())
RECORDS = {"learned": "record.csv", "series": "record.csv", "calibrated": "long.csv"}


@pytest.fixture
def v2(tmp_path, monkeypatch):
    """Work in a copy of those files, unpacked."""
    shutil.copytree(V2, tmp_path, dirs_exist_ok=True)
    for path in list(tmp_path.rglob("*.gz")):
        path.with_suffix("").write_bytes(gzip.decompress(path.read_bytes()))
        path.unlink()
    monkeypatch.chdir(tmp_path)
    return tmp_path


def digest(path):
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()


def test_a_guessing_bound_gives_its_rate(v2):
    stored = json.loads(Path("guessing-certificate.json").read_text())
    assert stored["version"] == 2
    assert certification.Certificate.load("guessing-certificate.json").corollary.rate == stored["rate"]


@pytest.mark.parametrize("name", FACTS["bits"])
def test_a_plan_gives_the_same_bits_from_a_seed_and_from_its_transcript(name, v2, cli):
    plan = ("--plan", f"{name}/plan.json")
    assert cli("run", *plan, "--seed", 1, "--out", "run").status == 0
    cli("certify", f"{name}.zbt", *plan, "--hash-seed", f"{name}/hash-seed.bin", "--out", "again")
    assert digest("run/output.bin") == digest("again/output.bin") == FACTS["bits"][name]


@pytest.mark.parametrize("name", FACTS["output_bits"])
def test_a_result_follows_from_its_record(name, v2, cli):
    found = cli("verify", name, "--record", RECORDS.get(name, f"{name}.zbt"), "--json").json
    assert (found["bits_checked"], found["output_bits"]) == (True, FACTS["output_bits"][name])


def test_a_learned_result_can_be_saved_again_and_still_follows(v2):
    protocol.Result.load("learned").save("again")
    assert digest("again/output.bin") == digest("learned/output.bin")
    assert lab.recheck("again", "record.csv").bits_checked


def test_a_series_resumes_after_its_blocks_and_after_their_seeds(v2, cli):
    before = {path: path.read_bytes() for path in Path("series").glob("block-*/*")}
    options = ("--soundness", 1e-6, "--bits", 512, "--repeat", "--hash-seed", "seed.bin")
    blocks = cli("certify", "record.csv", *options, "--out", "series", "--json").json["blocks"]

    assert len(blocks) > FACTS["output_bits"]["series"] / 512 > 1
    assert {path: path.read_bytes() for path in before} == before
    assert [block["start"] for block in blocks[1:]] == [b["start"] + b["rounds"] for b in blocks[:-1]]
    used = 0
    for block in blocks:
        seed = Path(block["folder"], "hash-seed.bin").read_bytes()
        assert seed[:-1] == Path("seed.bin").read_bytes()[used : used + len(seed) - 1]
        used += len(seed)
    assert lab.recheck("series", "record.csv").bits_checked


def test_a_journal_outlives_the_version_number(v1, cli, monkeypatch):
    monkeypatch.setattr("zerobell.studies._journal.version", lambda package: "7.0.0")
    Path("journal.jsonl").write_text(Path("journal.jsonl").read_text().replace("[52, 52]", "[7, 7]"))
    study = ("biased-plan.json", "--runs", 200, "--seed", 1, "--workers", 1, "--visibility", 0.982)
    assert cli("completeness", *study, "--journal", "journal.jsonl", "--json").json["aborts"] == 7


def test_every_attribute_call_and_flag_is_still_offered(cli, capsys):
    old, new = json.loads((V2 / "signatures.json").read_text()), signatures()
    assert [name for name in old if name not in new] == []
    assert {name: (old[name], new[name]) for name in old if not serves(new[name], old[name])} == {}
    offered = {flag for command in COMMANDS for flag in flags(command, cli, capsys)}
    assert set((V2 / "flags.txt").read_text().splitlines()) - offered == set()


@pytest.mark.parametrize("command", ANSWERS)
def test_a_command_keeps_its_exit_status_and_json_keys(command, v2, cli):
    finished = cli(*command.split(), "--json")
    assert finished.status == ANSWERS[command]["status"]
    assert set(ANSWERS[command]["keys"]) - key_paths(finished.json) == set()
