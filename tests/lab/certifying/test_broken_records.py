"""Slips that must end in a refusal, and edits that `verify` must not pass."""

import json
import re
import shutil
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from zerobell import RefusalError, lab, protocol
from zerobell.bell import Rounds
from zerobell.protocol.core import ScoredRounds, Stretch
from zerobell.protocol.core.results._ends import StretchEnd
from zerobell.protocol.files import with_checksums
from zerobell.protocol.rounds._recorded import Recorded

N = 6000
LOOSE = ("--soundness", 1e-6)
BEACON = ("--bits", 512, "--repeat", *LOOSE)
ZEROS = np.zeros((2000, 4), np.int8)


def edit(folder, change):
    stored = json.loads((folder / "result.json").read_text())
    change(stored)
    files = {path.name: path for path in folder.iterdir()}
    (folder / "result.json").write_text(json.dumps(with_checksums(stored, files)))


def named_round(words):
    return int(re.search(r"from round ([\d,]+) on", words)[1].replace(",", ""))


@pytest.fixture
def plan(fits, bell_test):
    return lab.certify(bell_test(N, seed=9), soundness=1e-6).plan


@pytest.mark.parametrize(
    "fault", [ZEROS, ZEROS[:200], np.tile([[0, 0, 0, 0], [0, 1, 1, 1], [1, 0, 1, 1]], (667, 1))]
)
def test_a_series_stops_at_stuck_settings_and_keeps_only_the_blocks_before(
    cli, fits, save, bell_test, as_csv, tmp_path, fault
):
    rows = np.vstack([bell_test(N), fault, bell_test(N, seed=1)])
    done = cli("certify", record := save(as_csv(rows)), *BEACON, "--out", tmp_path, "--json")
    assert (done.status, N - 64 < named_round(done.json["reason"]) <= N + 1) == (1, True)
    assert N - 1500 < done.json["rounds"] <= N
    assert cli("verify", tmp_path, "--record", record).status == 0
    assert f"from round {named_round(done.json['reason']):,} on" in cli("inspect", record).words


@pytest.mark.parametrize("route", ["plan", "learned", "calibrated"])
def test_a_tail_of_zeros_gives_no_single_result_and_the_advice_works(plan, bell_test, route):
    rows = np.vstack([bell_test(N), ZEROS])
    how = {"plan": {"plan": plan}, "learned": {"soundness": 1e-6}, "calibrated": {"calibrate": 0.1}}[route]
    with pytest.raises(RefusalError, match="Remove the rounds from that one on") as refusal:
        lab.certify(iter([rows]), **how)
    assert lab.certify(rows[: named_round(str(refusal.value)) - 1], plan).accepted


def test_verify_applies_the_tests_that_made_no_such_result(plan, bell_test, tmp_path, monkeypatch):
    rows = np.vstack([bell_test(N), ZEROS[:400]])
    with monkeypatch.context() as careless:
        careless.setattr(Recorded, "_admit", lambda *_: None)
        careless.setattr(Recorded, "confirm", lambda *_: None)
        lab.certify(rows, plan).save(tmp_path)
    with pytest.raises(RefusalError, match="settings are not random"):
        lab.recheck(tmp_path, rows)


def test_settings_in_batches_are_called_that(cli, save, bell_test, tmp_path):
    rows = bell_test(4 * N)
    done = cli("certify", save(rows[np.argsort(rows[:, :2] @ [2, 1], kind="stable")]), "--out", tmp_path)
    assert (done.status, "batches" in done.words, "0.000%" in done.words) == (1, True, False)


@pytest.mark.parametrize("options", [LOOSE, BEACON])
def test_a_box_beyond_quantum_theory_gets_no_bits(cli, save, bell_test, tmp_path, options):
    done = cli("certify", save(bell_test(N, win=1)), *options, "--out", tmp_path)
    assert (done.status, "outside the quantum set" in done.words, list(tmp_path.iterdir())) == (1, True, [])


@pytest.fixture(scope="module")
def signalling(save, bell_test, as_csv):
    rows = bell_test(3 * N, win=0.85)
    leaks = (np.arange(len(rows)) % 8 == 0) & (rows[:, 2] != rows[:, 1])
    rows[leaks, 2:] ^= 1
    return save(as_csv(rows))


@pytest.mark.parametrize("options", [LOOSE, BEACON])
def test_signalling_is_said_first_and_repeated_by_verify(cli, fits, signalling, tmp_path, options):
    done = cli("certify", signalling, *options, "--out", tmp_path)
    assert (done.status, done.out.startswith("The data contradict the guarantee")) == (0, True)
    assert "Accepted" not in done.out
    assert cli("verify", tmp_path).out.startswith("The data contradict the guarantee")
    checked = cli("verify", tmp_path, "--json").json
    assert (checked["contradicted"], "signal" in checked["warnings"][0]) == (True, True)
    last = max(tmp_path.glob("block-*"), default=tmp_path)
    assert cli("verify", last, "--json").json["contradicted"]
    edit(last, lambda stored: stored.update(contradicted=False, warnings=stored["warnings"][1:]))
    assert cli("verify", tmp_path).status == 1


def test_strict_refuses_signalling_and_the_report_is_not_green(cli, fits, signalling, tmp_path):
    done = cli("certify", signalling, *LOOSE, "--strict", "--out", tmp_path)
    assert (done.status, "--strict" in done.words, list(tmp_path.iterdir())) == (1, True, [])
    cli("certify", signalling, *LOOSE, "--out", tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert ('<body class="doubted">' in page, "Accepted" in page, "✗ failed" in page) == (True, False, True)


def test_notes_and_options_reach_the_report_as_text(cli, fits, save, bell_test, tmp_path):
    given = [save(bell_test(N)), *LOOSE, "--out", tmp_path, "--note", "<b>site=hall <script>=2"]
    assert cli("certify", *given, "--note", "no sign").status == 2
    stored = cli("certify", *given, "--json").json["provenance"]
    assert (stored["facts"], stored["options"]["soundness"]) == ({"<b>site": "hall <script>=2"}, "1e-06")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert ("hall &lt;script&gt;=2" in page, "<script" in page, "S over time" in page) == (True, False, True)
    assert cli("verify", tmp_path).status == 0


def test_a_copied_block_fails_with_its_numbers_renewed(fits, bell_test, tmp_path):
    blocks = lab.certify_blocks(bell_test(N), tmp_path, bits=512, soundness=1e-6).blocks
    copy = shutil.copytree(blocks[-1].folder, tmp_path / f"block-{len(blocks) + 1:06}")

    def renew(stored):
        stored.update(block=len(blocks) + 1, start=stored["start"] + stored["rounds"])
        stored.update(earlier_counts=None, steady_counts=None)

    edit(copy, renew)
    assert lab.recheck(copy).result.accepted
    with pytest.raises(RefusalError, match=f"rounds of block {len(blocks)} again"):
        lab.recheck(tmp_path)


def test_an_opening_cannot_be_replaced_by_a_start(fits, bell_test):
    course = lab.certify(bell_test(N), soundness=1e-6, recycle_inputs=True).course
    scored = tuple(stretch for stretch in course.stretches if stretch.plan)
    with pytest.raises(ValueError, match="only a later block"):
        ScoredRounds(scored, start=course.stretches[0].rounds)


def cut(plan, rows, ends):
    cells = rows @ [8, 4, 2, 1]
    counts = (np.bincount(cells[a:b], minlength=16).tolist() for a, b in pairwise([0, *ends]))
    return tuple(Stretch(plan, tuple(each)) for each in counts)


@pytest.mark.parametrize("steady", [None, (0,) * 16])
def test_a_record_cannot_be_cut_afterwards_around_its_runs_of_wins(plan, bell_test, steady):
    with pytest.raises(ValueError, match=r"rule ends none there|shorter than any"):
        ScoredRounds(cut(plan, bell_test(N), range(30, N, 30)), steady=steady)


def test_ends_that_the_rule_allows_but_did_not_choose_fail_against_the_record(plan, bell_test, tmp_path):
    rows = bell_test(N)
    whole = lab.certify(rows, plan)
    course = ScoredRounds(cut(plan, rows, [256, 512, 1024, 2048, 4096, N]), steady=(0,) * 16)
    seed = protocol.BitSource.seeded(1).take_bits(2 * N + course.output_bits - 1)
    output = np.zeros(-(-course.output_bits // 8), np.uint8)
    replace(whole, course=course, output=output, hash_seed=seed).save(tmp_path)
    assert any("only their lengths are bounded" in point for point in lab.recheck(tmp_path).unchecked)
    with pytest.raises(RefusalError, match=r"stretch 2 .* does not end where the rule ends it"):
        lab.recheck(tmp_path, rows)


def test_a_stretch_ends_soon_after_a_change_however_the_rounds_arrive(bell_test):
    steady = np.bincount(bell_test(10**5, seed=1) @ [8, 4, 2, 1]).tolist()
    rounds, ends = Rounds.from_columns(*np.vstack([bell_test(50_000), bell_test(N, win=0.5)]).T), set()
    for size in (100, 777, 10**6):
        end = StretchEnd(steady, 1.0)
        while not end.reached:
            end.approach(rounds.part(end.rounds, end.rounds + size))
        ends.add(end.rounds)
    assert (len(ends), 50_000 < ends.pop() < 50_600) == (1, True)


def test_a_block_is_checked_against_exactly_its_own_rounds(cli, fits, save, bell_test, tmp_path):
    rows = bell_test(N)
    block = lab.certify_blocks(rows, tmp_path, bits=512, soundness=1e-6).blocks[2]
    own, shifted = (save(rows[block.start + k :][: block.rounds]) for k in (0, 1))
    checked = cli("verify", block.folder, "--record", own, "--json").json
    assert (checked["bits_checked"], "earlier blocks" in " ".join(checked["unchecked"])) == (True, True)
    assert cli("verify", block.folder, "--record", shifted).status == 1


def test_advice_names_nothing_that_is_then_refused(cli, save, bell_test, tmp_path):
    for option in (("--kind", "blind"), ("--class", "2a")):
        done = cli("certify", save(bell_test(99)), *BEACON, *option, "--out", tmp_path)
        assert (done.status, "--calibrate" in done.words) == (2, False)
    short = cli("certify", save(bell_test(240, win=0.83)), "--out", tmp_path).words
    assert ("fix in advance" in short, "more rounds" in short) == (True, False)


def test_a_short_seed_is_told_a_length_that_is_enough(plan, save, bell_test):
    rows, rng = bell_test(N), np.random.default_rng(0)
    with pytest.raises(ValueError, match="bytes are enough") as refusal:
        lab.certify(rows, plan, hash_seed=save(rng.bytes(99)))
    enough = int(re.search(r"([\d,]+) bytes are enough", str(refusal.value))[1].replace(",", ""))
    assert lab.certify(rows, plan, hash_seed=save(rng.bytes(enough))).accepted


def test_a_file_that_leaves_the_plain_form_is_read_on_by_the_importer(plan, save, bell_test, as_csv, seed):
    text = as_csv(rows := bell_test(200_000))
    plain, odd = (
        lab.certify(save(t), plan, hash_seed=seed) for t in (text, text[:-2] + b"%d.0\n" % rows[-1, 3])
    )
    assert plain.output.tobytes() == odd.output.tobytes() != b""
    assert ["importer" in " ".join(result.provenance.notes) for result in (plain, odd)] == [False, True]


@pytest.mark.parametrize(("columns", "order"), [([0, 1], "big"), ([1, 0], "little"), ([1], "big")])
@pytest.mark.parametrize("options", [("--source-bias", 0.05), ("--bits", 512, "--repeat")])
def test_the_bits_that_drew_the_settings_are_no_seed(cli, save, bell_test, tmp_path, columns, order, options):
    rows = bell_test(4000)
    source = save(np.packbits(rows[:, columns], bitorder=order).tobytes(), "source.bin")
    refused = cli("certify", save(rows), "--hash-seed", source, *options, "--out", tmp_path / "out")
    assert (refused.status, "drew the record's settings" in refused.words) == (2, True)


@pytest.mark.parametrize("cycle", [(0, 1), (0, 0, 1), (0, 1, 1, 0, 1, 0, 0)])
def test_a_cycle_is_told_by_its_own_period(bell_test, cycle):
    rows = bell_test(4000).copy()
    rows[1000:3000, 0] = np.resize(cycle, 2000)
    with pytest.raises(RefusalError, match=f"repeats itself after {len(cycle)} values"):
        lab.certify(rows)


def test_a_record_in_other_labels_than_its_plan_is_told_so(plan, bell_test):
    flipped, classical = bell_test(N) ^ [0, 0, 0, 1], bell_test(N) & [1, 1, 0, 0]
    notes = [lab.certify(rows, plan).provenance.notes[0] for rows in (flipped, classical)]
    assert ["other labels" in note for note in notes] == [True, False]
