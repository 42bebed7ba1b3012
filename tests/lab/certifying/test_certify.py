import json
from types import SimpleNamespace

import numpy as np
import pytest

from zerobell import InputError, RefusalError, lab, protocol

N = 60_000
QUICK = {"kind": "blind", "nodes": 4, "soundness": 1e-6}


@pytest.fixture(scope="module")
def fitted(save, bell_test):
    """An all-test plan, and the record that it was fitted to."""
    record = save(bell_test(N, seed=1))
    plan = protocol.plan(lab.read_counts(record), rounds=N, gamma=1, abort_probability=1e-6, **QUICK)
    plan.save(path := record.with_name("plan.json"))
    return SimpleNamespace(record=record, plan=plan, path=path)


@pytest.mark.parametrize("form", ["binary", "csv"])
def test_a_transcript_certifies_to_the_bits_of_its_run(cli, spot_run, tmp_path, form):
    given = ["--plan", spot_run.folder / "plan.json", "--hash-seed", spot_run.folder / "hash-seed.bin"]
    finished = cli("certify", getattr(spot_run, form), *given, "--out", tmp_path, "--json")
    assert finished.status == 0
    assert (tmp_path / "output.bin").read_bytes() == spot_run.result.output.tobytes() != b""
    assert {path.name for path in tmp_path.iterdir()} > {"result.json", "plan.json", "report.html"}
    assert "no secret" in finished.json["warnings"][0]


def test_fresh_rounds_give_the_hash_of_their_outcomes_and_the_assumptions(
    cli, fitted, save, bell_test, seed, toeplitz_bits, tmp_path
):
    rounds = bell_test(N, seed=2)
    parts = save(rounds[:1234]), save(rounds[1234:])
    finished = cli("certify", *parts, "--plan", fitted.path, "--hash-seed", seed, "--out", tmp_path)
    stored = json.loads((tmp_path / "result.json").read_text())
    bits = np.unpackbits(np.fromfile(tmp_path / "output.bin", np.uint8))
    assert bits[:64].tolist() == toeplitz_bits(
        rounds[:, 2], np.fromfile(seed, np.uint8), stored["output_bits"]
    )
    assert (stored["simulated"], stored["input_bits"]) == (False, 2 * N)
    assert all(
        words in finished.words for words in ("isolated", "fixed before the data", "hash seed is uniform")
    )


def test_data_that_no_isolated_devices_give_is_refused_or_flagged(fitted, save, bell_test, as_csv):
    honest, box, leaky = bell_test(N), bell_test(N, win=1), bell_test(N)
    leaky[::5, 2] = leaky[::5, 1]
    results = [lab.certify(save(as_csv(rows)), fitted.plan) for rows in (honest, leaky)]
    assert ["signal" in " ".join(result.warnings) for result in results] == [False, True]
    with pytest.raises(RefusalError, match=r"S = 4\.000"):
        lab.certify(box, fitted.plan)


def test_a_worse_device_aborts_with_a_report_and_no_bits(cli, fitted, save, bell_test, tmp_path):
    finished = cli("certify", save(bell_test(N, win=0.8)), "--plan", fitted.path, "--out", tmp_path, "--json")
    assert (finished.status, finished.json["output_bits"]) == (1, 0)
    assert {path.name for path in tmp_path.iterdir()} == {"result.json", "plan.json", "report.html"}


def test_the_fitted_data_is_refused_even_when_shuffled_and_relabelled(fitted, save):
    disguised = np.random.default_rng(0).permutation(np.load(fitted.record)) ^ np.int8([0, 1, 1, 0])
    for record in (fitted.record, save(disguised)):
        with pytest.raises(RefusalError, match="fitted to this very data"):
            lab.certify(record, fitted.plan)


def test_a_count_table_is_an_honest_no_that_leaves_nothing_behind(cli, fitted, save, tmp_path):
    finished = cli(
        "certify", save(str([3750] * 16)), "--plan", fitted.path, "--out", tmp_path / "out", "--json"
    )
    assert (finished.status, finished.json["accepted"]) == (1, False)
    assert "count table" in finished.json["reason"]
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("draw", "reason"),
    [
        (lambda draw: draw(N - 1), "59,999 rounds"),
        (lambda draw: (rounds := draw(N))[np.argsort(rounds[:, :2] @ [2, 1], kind="stable")], "batches"),
        (lambda draw: np.tile(draw(N // 2), (2, 1)), "near round 30,064 have come before"),
        (lambda draw: draw(N, bias=0.1), "`settings_bias`.*a mean over the record bounds neither"),
    ],
)
def test_rounds_that_the_plan_is_not_for_are_refused(fitted, save, bell_test, draw, reason):
    with pytest.raises(RefusalError, match=reason):
        lab.certify(save(draw(bell_test)), fitted.plan)


def test_a_fixed_plan_takes_the_first_rounds_of_a_longer_record_and_says_so(
    fitted, save, bell_test, seed, tmp_path
):
    rounds = bell_test(N + 37, seed=5)
    whole, first = (lab.certify(save(rows), fitted.plan, hash_seed=seed) for rows in (rounds, rounds[:N]))
    assert whole.output.tobytes() == first.output.tobytes() != b""
    assert "the first 60,000 rounds, so any others" in " ".join(whole.provenance.notes)
    whole.save(tmp_path)
    assert lab.recheck(tmp_path, save(rounds)).bits_checked


def test_a_shorter_plan_still_knows_the_record_that_it_was_fitted_to(fitted):
    shorter = protocol.plan(lab.read_counts(fitted.record), rounds=N - 9, gamma=1, **QUICK)
    with pytest.raises(RefusalError, match="fitted to this very data"):
        lab.certify(fitted.record, shorter)


def test_only_force_replaces_a_result(cli, fitted, save, bell_test, tmp_path):
    given = ["--plan", fitted.path, "--out", tmp_path]
    assert cli("certify", save(bell_test(N, seed=6)), *given).status == 0
    bits, failing = (tmp_path / "output.bin").read_bytes(), save(bell_test(N, win=0.8))
    again = cli("certify", failing, *given)
    assert (again.status, "--force" in again.err, (tmp_path / "output.bin").read_bytes()) == (2, True, bits)
    assert cli("certify", failing, *given, "--force").status == 1
    assert not lab.recheck(tmp_path).result.accepted


def test_a_few_opening_rounds_are_too_few_to_calibrate_and_say_nothing_of_the_device(save, bell_test):
    with pytest.raises(RefusalError, match="24 rounds are too few to calibrate"):
        lab.certify(save(bell_test(240, win=0.81)), calibrate=0.1)


def test_a_file_for_each_setting_is_refused_as_batches(save):
    with pytest.raises(RefusalError, match="batches"):
        lab.certify([save("0 1\n", f"a{x}b{y}.txt") for x in "01" for y in "01"], calibrate=0.1)


def test_a_spot_checking_record_must_follow_its_plan(spot_run, save, as_csv):
    rounds = np.loadtxt(spot_run.csv, np.int8, delimiter=",", skiprows=2)
    stray, fewer = rounds.copy(), rounds.copy()
    stray[np.flatnonzero(rounds[:, 0] == 0)[-1], 1] ^= 1
    fewer[np.flatnonzero(rounds[:, 0])[::10], :3] = (0, *spot_run.plan.device_inputs)
    for content, reason in [
        (as_csv(stray, "test,x,y,a,b"), "generation inputs"),
        (as_csv(fewer, "test,x,y,a,b"), "γ = 0.25 gives about 75,000"),
        (as_csv(rounds[:, 1:]), "no test column"),
    ]:
        with pytest.raises(RefusalError, match=reason):
            lab.certify(save(content), spot_run.plan)


def test_a_short_hash_seed_is_told_how_many_bits_are_needed(fitted, save, bell_test, seed):
    with pytest.raises(InputError, match=f"{N + fitted.plan.output_bits - 1:,} bits"):
        lab.certify(save(bell_test(N)), fitted.plan, hash_seed=save(seed.read_bytes()[:999]))


def test_calibration_plans_from_the_opening_rounds_alone_and_hashes_only_the_rest(
    save, bell_test, seed, toeplitz_bits, tmp_path
):
    opening, rest = bell_test(N // 4), bell_test(N, seed=3)
    record = save(np.vstack([opening, rest]))
    result = lab.certify(record, calibrate=0.2, hash_seed=seed, **QUICK)
    other = lab.certify(save(np.vstack([opening, bell_test(N, seed=4, win=0.75)])), calibrate=0.2, **QUICK)
    assert (result.rounds, result.accepted, other.accepted) == (N, True, False)
    assert (other.plan.tests, other.plan.output_bits) == (result.plan.tests, result.output_bits)
    assert result.counts == lab.read_counts(save(rest))
    expected = toeplitz_bits(rest[:, 2], np.fromfile(seed, np.uint8), result.output_bits)
    assert np.unpackbits(result.output)[:64].tolist() == expected
    result.save(tmp_path)
    assert lab.recheck(tmp_path, record).bits_checked


def test_calibration_takes_gamma_from_a_transcript_and_never_guesses_it(cli, spot_run, tmp_path):
    options = ["--calibrate", 0.3, "--kind", "local", "--nodes", 4, "--soundness", 1e-6, "--out", tmp_path]
    assert "needs --gamma" in cli("certify", spot_run.csv, *options).words
    assert "was run with γ = 0.25" in cli("certify", spot_run.binary, *options, "--gamma", 0.2).err
    assert cli("certify", spot_run.binary, *options).status == 0
    plan = protocol.Plan.load(tmp_path / "plan.json")
    assert (plan.rounds, plan.gamma, plan.device_inputs) == (210_000, 0.25, spot_run.plan.device_inputs)


@pytest.mark.parametrize(
    "options",
    [["--calibrate", 0], ["--calibrate", 1], ["--calibrate", 1e-9], ["--calibrate", 0.1, "--rounds", 9]],
)
def test_calibration_options_are_checked(cli, fitted, tmp_path, options):
    finished = cli("certify", fitted.record, *options, "--out", tmp_path)
    assert (finished.status, "--calibrate" in finished.err) == (2, True)


def test_a_saved_plan_cannot_be_reshaped(cli, fitted, tmp_path):
    finished = cli("certify", fitted.record, "--plan", fitted.path, "--analysis", "renyi", "--out", tmp_path)
    assert (finished.status, "frozen" in finished.err) == (2, True)
