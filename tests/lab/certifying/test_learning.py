import json
import math
from itertools import accumulate, product

import numpy as np
import pandas as pd
import pytest

from zerobell import InputError, RefusalError, certification, lab, protocol, simulator
from zerobell.protocol.files import with_checksums
from zerobell.protocol.planning.learning._recent import RecentCounts, Sample

N = 30_000
LOOSE = {"soundness": 1e-6}


def factor_of_each_round(result, fits):
    """Return, for every round, all that its factor was made from."""
    return [fits.get(stretch.plan) for stretch in result.stretches for _ in range(stretch.rounds)]


def test_the_length_and_the_bits_are_those_of_the_formula(fits, bell_test, seed, toeplitz_bits):
    rows = bell_test(N + 37)
    result = lab.certify(rows, hash_seed=seed, **LOOSE)
    ends = list(accumulate(stretch.rounds for stretch in result.stretches))
    opening, total = result.rounds - result.hashed_rounds, 2 - (1 + 1 / 0.02) * math.log2(1e6)
    for stretch, end in zip(result.stretches, ends, strict=True):
        if stretch.plan:
            n, scores = stretch.rounds, np.array(stretch.plan.scores, dtype=float)
            total += scores[rows[end - n : end] @ [8, 4, 2, 1]].sum()
            total -= math.log2(2 * n * (n + 1) * math.comb(n + 15, 15))
    assert (ends[-1], result.output_bits) == (N + 37, math.floor(total))
    assert 0 < opening < N / 20 < result.output_bits
    string = rows[opening:, 2:].ravel()
    expected = toeplitz_bits(string, np.fromfile(seed, np.uint8), result.output_bits)
    assert np.unpackbits(result.output)[:64].tolist() == expected


@pytest.mark.parametrize("goal", [{}, {"bits": 6000}])
def test_changing_a_round_changes_no_factor_that_scores_it_or_an_earlier_round(fits, bell_test, goal):
    rows = np.vstack([bell_test(N // 8), bell_test(N // 8, seed=1, win=0.76)])
    result = lab.certify(rows, **goal, **LOOSE)
    before = factor_of_each_round(result, fits)
    ends = list(accumulate(stretch.rounds for stretch in result.stretches))
    later_changed = 0
    for place in (0, ends[0] - 1, ends[0], ends[2], ends[-2] - 1, ends[-2]):
        one, rest = rows.copy(), rows.copy()
        one[place, 3] ^= 1
        rest[place:, 3] = bell_test(len(rows), seed=place)[place:, 3]
        for changed in (one, rest) if place >= result.rounds - result.hashed_rounds else (one,):
            after = factor_of_each_round(lab.certify(changed, **goal, **LOOSE), fits)
            assert after[: place + 1] == before[: place + 1]
            later_changed += after != before
    assert later_changed >= 5


def test_factors_depend_on_earlier_rounds_only_through_their_published_counts(fits, bell_test):
    rows = bell_test(N)
    result = lab.certify(rows, **LOOSE)
    ends = list(accumulate(stretch.rounds for stretch in result.stretches))
    shuffled = np.vstack([np.random.default_rng(0).permutation(part) for part in np.split(rows, ends[:-1])])
    assert factor_of_each_round(lab.certify(shuffled, **LOOSE), fits) == factor_of_each_round(result, fits)


STRATEGIES = np.array(
    [[4 * z + 2 * s[z // 2] + s[2 + z % 2] for z in range(4)] for s in product((0, 1), repeat=4)]
)
BEST = [cells for cells in STRATEGIES if sum(((c >> 1 ^ c) & 1) == (c >= 12) for c in cells) == 3]


def lost_setting(cells):
    return next(c // 4 for c in cells if ((c >> 1 ^ c) & 1) != (c >= 12))


@pytest.mark.parametrize(
    "memory", ["loses at the last setting", "loses at the commonest", "fills rare cells"]
)
@pytest.mark.parametrize("honest_opening", [0, 600])
def test_classical_devices_with_memory_get_no_bits(fits, bell_test, memory, honest_opening):
    """With an honest opening they are scored by a factor that expects a strong violation."""
    rows, losing, counts, last = bell_test(N // 3), np.array(list(map(lost_setting, BEST))), np.zeros(16), 0
    for row in rows[honest_opening:]:
        liking = {
            "loses at the last setting": losing == last,
            "loses at the commonest": counts.reshape(4, 4).sum(axis=1)[losing],
            "fills rare cells": -counts[BEST].sum(axis=1),
        }[memory]
        last = 2 * row[0] + row[1]
        cell = BEST[liking.argmax()][last]
        counts[cell] += 1
        row[2:] = cell >> 1 & 1, cell & 1
    if honest_opening:
        result = lab.certify(rows, **LOOSE)
        assert (result.accepted, result.output.size, "scored" in result.reason) == (False, 0, True)
    else:
        with pytest.raises(RefusalError, match="show no violation"):
            lab.certify(rows, **LOOSE)


@pytest.mark.parametrize("recycling", [[], ["--recycle-inputs"]])
def test_a_classical_record_is_an_honest_no(cli, save, bell_test, tmp_path, recycling):
    finished = cli("certify", save(bell_test(N, win=0.75)), *recycling, "--out", tmp_path / "out", "--json")
    assert (finished.status, finished.json["output_bits"]) == (1, 0)
    assert "show no violation" in finished.json["reason"]
    assert not any(tmp_path.iterdir())


def test_a_short_record_that_violates_is_too_short_and_not_classical(bell_test):
    with pytest.raises(RefusalError, match="240 rounds are too few"):
        lab.certify(bell_test(240, win=0.83))


def test_the_factor_follows_the_device_down_and_up_again(fits, bell_test):
    wins = [0.84, 0.78, 0.6, 0.84]
    result = lab.certify(np.vstack([bell_test(N, seed=k, win=win) for k, win in enumerate(wins)]), **LOOSE)
    plans = [stretch.plan for stretch in result.stretches for _ in range(stretch.rounds)]
    assert [round(plans[k * N + N // 2].expected.chsh, 2) for k in range(4)] == [2.72, 2.24, 0, 2.72]


def test_a_steady_device_is_never_taken_for_a_changing_one():
    rng, table = np.random.default_rng(0), np.tile([0.97, 0.01, 0.01, 0.01], 4) / 4
    table[12:] = np.array([0.95, 0.02, 0.029, 0.001]) / 4
    pool, scores = RecentCounts(), rng.normal(size=16)
    for counts in rng.multinomial(5000, table, 1000):
        pool = pool.after(counts, scores)
    assert (pool.changes, pool.tests, len(pool.parts) < 40) == (0, 5_000_000, True)


def test_the_error_of_the_violation_is_its_spread(bell_test):
    samples = [Sample(np.bincount(bell_test(2000, seed=k) @ [8, 4, 2, 1]) * 1.0) for k in range(200)]
    assert np.mean([sample.chsh for sample in samples]) == pytest.approx(8 * 0.84 - 4, abs=0.02)
    assert np.std([sample.chsh for sample in samples]) == pytest.approx(
        samples[0].error_of(samples[0].weights), rel=0.2
    )


def test_every_form_of_the_same_rounds_gives_the_same_bits(fits, save, bell_test, as_csv, seed):
    rows = bell_test(N)
    cuts = np.sort(np.random.default_rng(0).integers(N, size=40))
    frame = pd.DataFrame(rows, columns=list("xyab"))
    forms = [save(as_csv(rows)), rows, frame, iter(np.split(rows, cuts)), iter([frame[:9], frame[9:]])]
    assert len({lab.certify(form, hash_seed=seed, **LOOSE).output.tobytes() for form in forms}) == 1


def test_rounds_ends_an_endless_source(fits, bell_test):
    endless = (bell_test(999, seed=k) for k in range(10**9))
    assert lab.certify(endless, rounds=N, **LOOSE).rounds == N


def test_bits_stops_at_the_first_round_that_has_earned_them(fits, bell_test):
    rows = bell_test(N)
    result = lab.certify(iter(np.split(rows, 300)), bits=200, **LOOSE)
    sooner = lab.certify(rows[: result.rounds - 1], bits=200, **LOOSE)
    assert (result.output_bits, result.output.size, sooner.output_bits) == (200, 25, 0)
    assert "of the 200 bits" in sooner.reason
    assert result.rounds < 2500


def test_biased_coins_are_refused_until_they_are_declared(cli, fits, save, bell_test, tmp_path):
    rows = bell_test(N, bias=-0.2)
    given = [save(rows), "--soundness", 1e-6, "--out", tmp_path]
    refused = cli("certify", *given)
    assert (refused.status, "as --settings," in refused.words) == (1, True)
    found = cli("certify", *given, "--settings", "0.3,0.3", "--recycle-inputs", "--json").json
    surprise = -np.log2(np.where(rows[:, :2], 0.3, 0.7)).sum()
    assert surprise <= found["input_bits"] < 1.01 * surprise < found["output_bits"]
    assert "must stay secret" in found["warnings"][0]
    assert cli("verify", tmp_path, "--record", given[0], "--json").json["bits_checked"]


def test_a_transcript_states_its_coins_and_certifies_to_the_bits_of_its_run(fits, bell_test, seed, tmp_path):
    recycled = {"recycle_inputs": True, **LOOSE}
    plan = lab.certify(bell_test(N, bias=-0.2), settings=(0.3, 0.3), **recycled).plan
    device, path = simulator.TableDevice(plan.expected), tmp_path / "rounds.zbt"
    run = protocol.run(plan, device, seed=1, hash_seed=protocol.BitSource.file(seed), transcript=path)
    assert lab.certify(path, plan, hash_seed=seed).output.tobytes() == run.output.tobytes() != b""
    assert lab.certify(path, **recycled).plan.settings.chances == (0.3, 0.3)
    with pytest.raises(RefusalError, match="were drawn at"):
        lab.certify(path, settings=(0.301, 0.3), **recycled)


def test_a_spot_checking_record_needs_its_gamma_and_is_then_learned(fits, bell_test, as_csv, save, tmp_path):
    rows, tests = bell_test(2 * N), np.random.default_rng(1).random(2 * N) < 0.5
    rows[~tests, 3] ^= rows[~tests, 0] & rows[~tests, 1]
    rows[~tests, :2] = 1, 0
    record = save(as_csv(np.column_stack([tests, rows]), "test,x,y,a,b"))
    with pytest.raises(InputError, match="needs `gamma`"):
        lab.certify(record, kind="local", **LOOSE)
    result = lab.certify(record, kind="local", gamma=0.5, **LOOSE)
    assert (result.plan.device_inputs, len(result.public_counts), result.accepted) == ((1, 0), 18, True)
    result.save(tmp_path)
    assert lab.recheck(tmp_path, record).bits_checked


def test_a_variable_plan_takes_a_record_of_any_length(fits, bell_test, tmp_path):
    plan = lab.certify(bell_test(N), **LOOSE).plan
    for rounds in (N // 2, N + 37):
        rows = bell_test(rounds, seed=1)
        result = lab.certify(rows, plan)
        assert result.output_bits == plan.bits_for(np.bincount(rows @ [8, 4, 2, 1]).tolist()) > 0
        result.save(tmp_path / str(rounds))
        assert lab.recheck(tmp_path / str(rounds), rows).bits_checked


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--kind", "blind"], "--calibrate 0.1"),
        (["--class", "2a"], "--class shapes a plan"),
        (["--length", "fixed"], "--length shapes a plan"),
        (["--settings", "best"], "were drawn"),
        (["--extractor", "trevisan"], "toeplitz"),
        (["--bits", 0], "--bits"),
        (["--repeat"], "needs --bits"),
        (["--bits", 8, "--calibrate", 0.1], "--bits cannot go"),
    ],
)
def test_options_that_learning_cannot_serve_are_bad_input(cli, save, bell_test, tmp_path, options, words):
    finished = cli("certify", save(bell_test(99)), *options, "--out", tmp_path)
    assert (finished.status, words in finished.words) == (2, True)


@pytest.mark.parametrize("condition", ["a=0", "x=1"])
def test_rounds_chosen_by_a_setting_or_an_outcome_are_refused(
    cli, save, bell_test, as_csv, tmp_path, condition
):
    finished = cli("certify", save(as_csv(bell_test(N))), "--where", condition, "--out", tmp_path)
    assert (finished.status, "--where" in finished.words) == (1, True)


def more_wins(stored):
    for counts in (stored["stretches"][-1]["counts"], stored["counts"]):
        counts[0] += 1
        counts[1] -= 1


@pytest.mark.parametrize(
    "change",
    [
        more_wins,
        lambda stored: stored["stretches"].pop(),
        lambda stored: stored["stretches"].reverse(),
        lambda stored: stored["stretches"][-1].update(plan="../plan.json"),
        lambda stored: stored["stretches"][-1].update(score=1e9),
        lambda stored: stored.update(bits=8),
        lambda stored: stored.update(beta=0.5),
        lambda stored: stored.update(min_entropy=1e9),
        lambda stored: stored.update(assumptions=[]),
        lambda stored: stored.update(input_bits=0, net_bits=stored["output_bits"]),
    ],
)
def test_a_learned_result_that_does_not_follow_fails_with_fresh_checksums(fits, bell_test, tmp_path, change):
    lab.certify(bell_test(N // 10), bits=64, **LOOSE).save(tmp_path)
    stored = json.loads((tmp_path / "result.json").read_text())
    change(stored)
    files = {path.name: path for path in tmp_path.iterdir()}
    (tmp_path / "result.json").write_text(json.dumps(with_checksums(stored, files)))
    with pytest.raises(RefusalError):
        lab.recheck(tmp_path)


def test_a_stretch_with_a_false_certificate_fails(fits, bell_test, tmp_path):
    lab.certify(bell_test(N // 10), bits=64, **LOOSE).save(tmp_path)
    assert protocol.Result.load(tmp_path).output_bits == 64
    path = next((tmp_path / "plans").iterdir())
    plan = json.loads(path.read_text())
    plan["certificate"]["factor"]["scores"][0] += 1
    path.write_text(json.dumps(plan))
    with pytest.raises(certification.ProofError):
        lab.recheck(tmp_path)


def test_an_idle_end_is_neither_hashed_nor_shown_unless_it_signals(
    fits, bell_test, as_csv, save, seed, tmp_path
):
    good, tails = bell_test(N // 3), [bell_test(N, seed=k, win=0.5) for k in (1, 2)]
    first = lab.certify(rows := np.vstack([good, tails[0]]), hash_seed=seed, **LOOSE)
    assert N // 3 < first.rounds < N // 2
    first.save(tmp_path)
    assert lab.recheck(tmp_path, rows).bits_checked
    rows[first.rounds :] = tails[1][: len(rows) - first.rounds]
    second = lab.certify(rows, hash_seed=seed, **LOOSE)
    assert (second.to_dict(), second.output.tobytes()) == (first.to_dict(), first.output.tobytes())
    rows[-N // 4 :, 2] = rows[-N // 4 :, 1]
    leaky = lab.certify(save(as_csv(rows)), **LOOSE)
    assert (leaky.rounds, len(leaky.contradictions)) == (len(rows), 1)
