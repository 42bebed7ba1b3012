"""More files of release 0.1.0, with what that release made of them in v1/facts.json."""

import hashlib
import json
import shutil
from pathlib import Path

import pytest

from zerobell import certification, lab, protocol, simulator

FACTS = json.loads((Path(__file__).parent / "v1" / "facts.json").read_text())


def digest(path):
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()


@pytest.mark.parametrize("name", ["local-geat", "local-renyi", "blind", "biased"])
def test_a_plan_and_seed_give_the_same_bits(name, v1, cli):
    assert cli("run", "--plan", f"{name}-plan.json", "--seed", 1, "--out", "run").status == 0
    assert digest("run/output.bin") == FACTS["bits"][name]


def test_a_plan_of_1e15_rounds_opens(v1):
    assert protocol.Plan.load("long-plan.json").output_bits == 923_050_670_942_543


@pytest.mark.parametrize("name", ["behaviour", "edge", "wbc"])
def test_a_certificate_gives_its_rate(name, v1, cli):
    path = v1 / f"{name}-certificate.json"
    stored = json.loads(path.read_text())
    assert list(certification.Certificate.load(path).claim.table) == stored["tradeoff"]["table"]
    assert 0 <= stored["rate"] - cli("verify", path, "--json").json["rate"] <= 1e-12


def test_a_record_gives_the_same_bits_and_its_stored_result_follows(v1, cli):
    cli(
        "certify",
        "record.csv",
        "--plan",
        "result/plan.json",
        "--hash-seed",
        "result/hash-seed.bin",
        "--out",
        "new",
    )
    assert digest("new/output.bin") == FACTS["bits"]["certified"]
    shutil.copy("certified-result.json", "result/result.json")
    shutil.copy("new/output.bin", "result")
    assert lab.recheck("result", ["record.csv"]).bits_checked


def test_a_stored_abort_opens(v1):
    shutil.copy("aborted-result.json", "result/result.json")
    for name in ("output.bin", "hash-seed.bin"):
        (v1 / "result" / name).unlink()
    assert not lab.recheck("result").result.accepted


def test_a_file_and_seed_give_the_same_hash(v1, cli):
    source = ("record.csv", "--input-format", "packed", "--input-bits", 1000)
    length = ("--min-entropy", 200, "--error", 1e-6)
    cli("extract", *source, *length, "--hash-seed", "result/hash-seed.bin", "--out", "bits.bin")
    assert digest("bits.bin") == FACTS["bits"]["extracted"]


def test_a_device_file_gives_the_same_behaviour(v1):
    device = simulator.load_setup("device.toml").degrade(simulator.ideal("chsh"))
    assert list(device.behaviour.table) == pytest.approx(FACTS["device"], abs=1e-12)


@pytest.fixture
def _same_release(monkeypatch):
    """A journal is bound to the release that began it."""
    monkeypatch.setattr("zerobell.studies._journal.version", lambda package: "0.1.0")


def edit(path, old, new):
    """Change a stored answer, so that it shows whether the journal was used."""
    text = Path(path).read_text()
    assert old in text
    Path(path).write_text(text.replace(old, new))


@pytest.mark.usefixtures("v1", "_same_release")
def test_a_study_resumes_from_its_journal(cli):
    edit("journal.jsonl", "[52, 52]", "[7, 7]")
    study = ("biased-plan.json", "--runs", 200, "--seed", 1, "--workers", 1, "--visibility", 0.982)
    assert cli("completeness", *study, "--journal", "journal.jsonl", "--json").json["aborts"] == 7


@pytest.mark.usefixtures("v1", "_same_release")
def test_a_sweep_resumes_from_its_journal(cli):
    edit("sweep-journal.jsonl", '"aborts": 20', '"aborts": 7')
    Path("sweep").mkdir()
    shutil.copy("sweep-journal.jsonl", "sweep/journal.jsonl")
    study = ("--plan", "biased-plan.json", "--vary", "visibility=0.97,0.99", "--runs", 20, "--seed", 1)
    assert cli("sweep", *study, "--workers", 1, "--out", "sweep", "--json").json["points"][0]["aborts"] == 7
