"""Faults that a stranger could plant, and those of an operator, who can sign anything."""

import hashlib
import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
from beacon.lab import rounds, stored, write_key

from zerobell import beacon
from zerobell.beacon import Pulse
from zerobell.beacon._pulse import links_after
from zerobell.beacon._signing import Signer
from zerobell.protocol.core._goal import Goal
from zerobell.protocol.core.results import _stretches
from zerobell.protocol.store import AnnouncedBlocks, SealedSeeds


def digest(path):
    return hashlib.sha512(path.read_bytes()).hexdigest()


def pulse_of(folder, index):
    return Pulse.from_dict({"pulse": stored(folder, index)})


def sign_again(folder, key, index, /, evidence=None, **changes):
    """Do what an operator can: list the files as they are now, and sign."""
    block, listed = folder / f"block-{index:06}", stored(folder, index, "evidence.json") | (evidence or {})
    listed["files"] = {name: digest(block / name) for name in listed["files"]}
    (block / "evidence.json").write_text(json.dumps(listed))
    pulse = replace(
        pulse_of(folder, index), evidence=bytes.fromhex(digest(block / "evidence.json")), **changes
    )
    pulse = replace(pulse, signature=Signer(folder, key, None, simulated=False).sign(pulse.message))
    (block / "pulse.json").write_text(json.dumps(pulse.to_dict()))


def flip(path, place=0):
    content = bytearray(path.read_bytes())
    content[place] ^= 0x80
    path.write_bytes(content)


def test_an_honest_chain_passes_and_says_what_is_open(cli, honest):
    found = cli("beacon", "audit", honest, "--certificate", honest / "certificate.pem", "--json")
    counts = [found.json[name] for name in ("pulses", "blocks", "recomputed", "gaps", "abandoned", "stored")]
    assert (found.status, counts, found.json["soundness"]) == (0, [6, 6, 6, 1, 0, 6], pytest.approx(6e-6))
    assert any("rounds were real" in point for point in found.json["unchecked"])
    assert "pinned" not in found.out
    assert "no certificate was pinned" in cli("beacon", "audit", honest).words


def test_a_changed_value_fails_however_much_is_changed_with_it(cli, copy, key):
    path, value = copy / "block-000006" / "pulse.json", bytes(range(64))
    changed = replace(original := pulse_of(copy, 6), value=value)
    path.write_text(path.read_text().replace(original.value.hex().upper(), value.hex()))
    found = cli("beacon", "audit", copy)
    assert (found.status, "pulse 6 fails" in found.words, "outputValue" in found.words) == (1, True, True)
    path.write_text(json.dumps(changed.to_dict()))
    assert "signature" in beacon.audit(copy).reason
    sign_again(copy, key, 6)
    assert "promised" in beacon.audit(copy).reason


@pytest.mark.parametrize("index", [1, 3, 6])
def test_a_removed_pulse_fails(copy, index):
    shutil.rmtree(copy / f"block-{index:06}")
    assert beacon.audit(copy).reason == f"pulse {index} fails: block-{index:06}/pulse.json is missing."


def test_reordered_pulses_fail_even_with_new_numbers(copy, key):
    for old, new in ((2, 0), (3, 2), (0, 3)):
        (copy / f"block-{old:06}").rename(copy / f"block-{new:06}")
    assert "pulse 3 stands in its place" in beacon.audit(copy).reason
    sign_again(copy, key, 2, index=2)
    assert "does not link" in beacon.audit(copy).reason


@pytest.mark.parametrize(("status", "words"), [(0, "not the one that pulse 3 promised"), (1, "promised")])
def test_a_value_that_is_drawn_again_fails(run, key, tmp_path, status, words):
    rows = rounds(20_000)
    run(rows, pulses=2)
    other, used = shutil.copytree(run.folder, tmp_path / "other"), 0
    for folder, index in ((other, 1), (other, 2), (other / "private", 3)):
        used += stored(folder, index, "result.json")["rounds"]
    now = run.clock.now
    run(rows, pulses=1)
    run.clock.now = now
    run(np.vstack([rows[:used], rounds(9000, seed=1)]), directory=other, pulses=2)
    shutil.copytree(other / "block-000004", run.folder / "block-000004")
    sign_again(
        run.folder, key, 4, links=links_after([pulse_of(run.folder, k) for k in (2, 3)]), status=status
    )
    assert beacon.audit(other).valid
    assert words in beacon.audit(run.folder).reason


@pytest.mark.parametrize("what", ["plan", "hash seed"])
@pytest.mark.parametrize("honest_pulses", [0, 2])
def test_a_plan_or_a_seed_that_was_not_announced_fails(run, other_plan, monkeypatch, what, honest_pulses):
    rows, attempt = rounds(20_000), AnnouncedBlocks.attempt
    if honest_pulses:
        run(rows, pulses=honest_pulses)
    if what == "plan":
        monkeypatch.setattr(
            AnnouncedBlocks, "attempt", lambda self, _, *rest: attempt(self, other_plan, *rest)
        )
    else:
        monkeypatch.setattr(SealedSeeds, "read", lambda *_: np.random.default_rng(0).bytes(8192))
    run(rows, pulses=2)
    first = 4 if honest_pulses else 1
    assert (
        beacon.audit(run.folder).reason
        == f"pulse {first} fails: its {what} is not the one that was announced."
    )


def test_a_block_that_went_on_after_it_had_earned_its_bits_fails_by_its_rounds(run, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Goal, "approach", lambda goal, ahead: min(len(ahead), 4000))
        run(rounds(20_000), pulses=1, publish_rounds=True)
    assert "go on after they have earned the bits" in beacon.audit(run.folder).reason


def test_bits_that_the_public_rounds_do_not_give_fail(run, key):
    run(rounds(9000), pulses=1, publish_rounds=True)
    flip(output := run.folder / "block-000001" / "output.bin")
    sign_again(run.folder, key, 1)
    assert "not its block's output" in beacon.audit(run.folder).reason
    sign_again(run.folder, key, 1, value=output.read_bytes())
    assert "give other bits" in beacon.audit(run.folder).reason


def test_a_block_that_did_not_earn_its_bits_fails(run, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(_stretches, "stretches_bits", lambda scored: 512 * (sum(scored[0].counts) >= 300))
        patch.setattr(Goal, "approach", lambda goal, ahead: min(len(ahead), 300))
        patch.setattr(Goal, "near", True)
        run(rounds(9000), pulses=1)
    assert "pulse 1 fails" in (reason := beacon.audit(run.folder).reason)
    assert "accepted" in reason


def test_every_changed_or_missing_file_of_evidence_fails(copy):
    paths = [*copy.glob("block-000002/*"), *copy.glob("plans/*"), *copy.glob("openings/*")]
    assert len(paths) == 11
    for path in paths:
        flip(path, 5)
        assert not beacon.audit(copy).valid, path
        flip(path, 5)
        aside = path.rename(copy / "aside")
        assert "is missing" in beacon.audit(copy).reason
        aside.rename(path)
    assert beacon.audit(copy).valid


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"status": 2}, "disagree about a gap"),
        ({"time": 0}, "not a period later"),
        ({"source": bytes(64)}, "its source is not"),
        ({"source_status": 1}, "external status"),
        ({"source_status": 2}, "contradict the guarantee"),
        ({"evidence": {"announces": []}}, "must announce"),
        ({"evidence": {"last_gap": None}}, "last gap"),
        ({"evidence": {"opening": {"number": 1, "sha512": ""}}}, "must have an opening"),
        ({"evidence": {"note": "unchecked"}}, "unknown key"),
    ],
)
def test_a_signed_pulse_that_breaks_a_rule_fails(copy, key, changes, words):
    sign_again(copy, key, 6, **changes)
    assert words in beacon.audit(copy).reason


def test_another_key_fails_within_a_chain_against_a_pin_and_against_an_earlier_audit(run, honest, tmp_path):
    run(rounds(30_000), pulses=6, signing_key=write_key(tmp_path / "other.pem"))
    assert beacon.audit(run.folder).valid
    assert "another key" in beacon.audit(run.folder, certificate=honest / "certificate.pem").reason
    assert beacon.audit(honest, state=tmp_path / "state.json").valid
    assert "since the last audit" in beacon.audit(run.folder, state=tmp_path / "state.json").reason
    shutil.copytree(honest / "block-000006", run.folder / "block-000006", dirs_exist_ok=True)
    assert "pulse 6 fails: it names another certificate" in beacon.audit(run.folder).reason


def test_an_audit_goes_on_from_its_state_and_sees_a_chain_that_was_cut_back(run, tmp_path, monkeypatch):
    rows, state = rounds(30_000), tmp_path / "state.json"
    for pulses in (1, 1, 1, 3):
        run(rows, pulses=pulses)
        assert (found := beacon.audit(run.folder, state=state)).counts["blocks"] == pulses
    assert "rounds are not public" in " ".join(found.unchecked)
    earlier = shutil.copytree(run.folder, tmp_path / "earlier")
    shutil.rmtree(run.folder / "block-000002")
    assert (beacon.audit(run.folder, state=state).valid, beacon.audit(run.folder).valid) == (True, False)
    run(rows, pulses=1, directory=shutil.copytree(earlier, tmp_path / "later"))
    assert beacon.audit(tmp_path / "later", state=state).counts["pulses"] == 1
    assert "had reached 7" in beacon.audit(earlier, state=state).reason
    # The first new block was announced before the place at which the audit goes on.
    monkeypatch.setattr(SealedSeeds, "read", lambda *_: np.random.default_rng(0).bytes(8192))
    run(rows, pulses=1, directory=tmp_path / "later")
    assert beacon.audit(tmp_path / "later", state=state).valid
    run(rows, pulses=1, directory=tmp_path / "later")
    assert "pulse 9 fails: its hash seed" in beacon.audit(tmp_path / "later", state=state).reason


def test_what_is_no_beacon_is_bad_input(cli, honest, tmp_path):
    for arguments in (
        [tmp_path],
        [tmp_path / "absent"],
        [honest / "blocks.json", "--certificate", honest / "certificate.pem"],
        [honest, "--certificate", honest / "blocks.json"],
        [honest, "--state", honest / "blocks.json"],
    ):
        assert cli("beacon", "audit", *arguments).status == 2


def test_verify_says_what_only_an_audit_checks_and_what_it_has_no_use_for(cli, honest):
    words = cli("verify", honest, "--where", "a=1").words
    assert ("'zerobell beacon audit' checks" in words, "--where has no effect" in words) == (True, True)
