import json
import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from oracle import Strategy
from scipy import stats

from zerobell import InputError, bell, lab
from zerobell.certification import ProofError
from zerobell.certification.attacks._attack import _unpacked
from zerobell.certification.attacks._qubits import Qubits, random_vectors
from zerobell.certification.attacks._search import search
from zerobell.protocol import Plan, plan
from zerobell.simulator import ideal

SCRAMBLE = bell.Relabelling(1, 1, (0, 1), (1, 0))


@cache
def paper_s():
    return plan(ideal("2a").with_visibility(0.999).behaviour, game="2a", rounds=1e7, analysis="renyi")


@cache
def scrambled(kind, **options):
    device = SCRAMBLE.apply(ideal("2c").with_visibility(0.99).behaviour)
    return plan(device, game="2c", kind=kind, rounds=1e6, analysis="renyi", nodes=4, **options)


PLANS = {
    "global": paper_s,
    "local": lambda: scrambled("local", inputs="10"),
    "biased coins": lambda: scrambled("global", settings=(0.3, 0.6), settings_bias=0.01),
}


def test_the_paper_s_run_nets_what_another_program_finds():
    """A cutting-plane search with a separate proof gives 1.130."""
    assert 1.12 < paper_s().net_rate < 1.14
    assert paper_s().abort_probability <= 1e-3


def test_the_beacon_s_table_gives_more_than_the_beacon_s_method(shared_data):
    counts = lab.read_counts([shared_data / "counts" / "curby_march.csv"])
    made = plan(counts, gamma=1, rounds=1.5e7, length="variable", settings_bias=1e-3, soundness=2**-64)
    assert made.output_bits > 110_000


def results(made, p, q):
    """Return (μ, F, inputs and hashed outputs) for each result, from the abort test itself."""
    (test,) = made.tests
    factors = 2 ** (made.beta * np.array(test.weights))
    rounds = [
        (made.gamma * (p if x else 1 - p) * (q if y else 1 - q), (x, y, a, b)) for x, y, a, b in bell.CELLS
    ]
    outputs = {16: [], 18: [(0,), (1,)], 20: [(0, 0), (0, 1), (1, 0), (1, 1)]}[len(factors)]
    rounds += [(1 - made.gamma, (*made.device_inputs, *hashed)) for hashed in outputs]
    return [(share, factor, result) for (share, result), factor in zip(rounds, factors, strict=True)]


def worst_found(made, terms, rng):
    def slack(batch):
        both, alice = (batch.petz_powers(made.beta, kind) for kind in (bell.Kind.GLOBAL, bell.Kind.LOCAL))
        total = sum(
            share * factor * (both if len(r) == 4 else alice)[:, bell.Cell(*(*r, 0)[:4]).position]
            for share, factor, r in terms
        )
        return (1 - total) / made.beta

    vectors, _ = search(slack, random_vectors(rng, 16))
    return [Strategy.like(strategy) for strategy in _unpacked(Qubits(vectors[:2]))]


@pytest.mark.parametrize("which", PLANS)
def test_the_factor_holds_for_renyi_powers_computed_in_qutip(which):
    made, rng, slacks = PLANS[which](), np.random.default_rng(3), []
    alice, bob = ({coin - made.settings_bias, coin + made.settings_bias} for coin in made.settings.chances)
    for terms in (results(made, p, q) for p in alice for q in bob):
        worst = worst_found(made, terms, rng)
        others = [worst[0].nudged(rng, size) for size in (1e-3, 0.03)] + [
            Strategy.random(rng) for _ in range(4)
        ]
        for strategy in worst + others:
            petz, sandwiched = sum(
                mu * f * np.array(strategy.renyi_powers(made.beta, *r)) for mu, f, r in terms
            )
            assert sandwiched <= petz + 1e-11
            slacks.append((1 - petz) / made.beta)
    assert -1e-7 <= min(slacks) < 0.02


def length_at(score, made, rounds, order):
    """Return m(v) of docs/renyi.md, before it is rounded down."""
    lists = math.comb(rounds + len(made.scores) - 1, rounds)
    return score - (1 + 1 / order) * math.log2(1 / made.soundness) - math.log2(lists) + 2


@pytest.mark.parametrize("which", PLANS)
def test_the_output_length_follows_from_the_threshold(which):
    made = PLANS[which]()
    assert made.output_bits == math.floor(length_at(made.tests[0].threshold, made, made.rounds, made.beta))


def test_a_family_that_is_not_two_universal_goes_by_the_min_entropy():
    made = scrambled("blind", inputs="10", extractor="almost-universal")
    order, (test,) = made.beta / (1 + made.beta), made.tests
    penalty = (math.log2(2 / made.smoothness**2) + (1 + order) * math.log2(1 / made.soundness)) / order
    entropy = test.threshold - penalty - len(test.weights) * math.log2(made.rounds + 1)
    assert made.min_entropy == pytest.approx(entropy, abs=1e-4)
    assert 0 < made.output_bits <= entropy + 2 * math.log2(2 * made.extractor_error)
    with pytest.raises(InputError, match="not shown to hash"):
        replace(made, smoothness=0.0, extractor_error=made.soundness)


def typical_counts(made, rounds, seed=0):
    table = made.expected.array
    tests = made.gamma * np.repeat(np.array(made.settings.shares, float), 4) * table
    law = [*tests, *((1 - made.gamma) * table.reshape(4, 4)[made.device_inputs.position])]
    return np.random.default_rng(seed).multinomial(rounds, law) @ made.publication.T.astype(int)


@pytest.mark.parametrize(("rounds", "weight"), [(10**6, 1 / 2), (999_999, 1 / (2 * 999_999 * 10**6))])
def test_a_variable_length_follows_from_the_score_and_pays_for_its_number_of_rounds(rounds, weight):
    made = replace(PLANS["biased coins"](), tests=(), length="variable")
    counts = typical_counts(made, rounds)
    score = counts @ np.array(PLANS["biased coins"]().tests[0].weights)
    expected = length_at(score, made, rounds, made.beta) + math.log2(weight)
    assert made.bits_for(counts.tolist()) == math.floor(expected) > 0


def test_a_variable_plan_states_the_mean_and_spread_of_its_lengths():
    made = replace(PLANS["local"](), tests=(), length="variable")
    lengths = [made.bits_for(typical_counts(made, made.rounds, seed).tolist()) for seed in range(400)]
    assert np.mean(lengths) == pytest.approx(made.output_bits, abs=made.output_spread / 5)
    assert np.std(lengths) == pytest.approx(made.output_spread, rel=0.15)


def test_recycled_inputs_earn_their_surprise_at_the_likeliest_bias():
    plain = replace(PLANS["biased coins"](), tests=(), length="variable")
    gains = np.array(replace(plain, recycle_inputs=True).scores, float) - np.array(plain.scores, float)
    likeliest = np.outer([0.71, 0.31], [0.41, 0.61]).ravel()
    assert gains == pytest.approx(np.repeat(-np.log2(likeliest), 4))


def test_blind_randomness_pays_the_chain_rule_s_order_and_cannot_stop_early():
    made = scrambled("blind", inputs="10", length="variable")
    counts = typical_counts(made, made.rounds).tolist()
    order = made.beta / (1 + made.beta)
    assert made.bits_for(counts) == math.floor(length_at(made.score(counts), made, made.rounds, order)) > 0
    with pytest.raises(InputError, match="add up to 1,000,000"):
        made.bits_for(typical_counts(made, 999_999).tolist())


@pytest.mark.parametrize("which", PLANS)
def test_sampled_runs_abort_no_more_often_than_the_bound(which):
    made, runs = PLANS[which](), 400_000
    counts = typical_counts(made, [made.rounds] * runs)
    aborts = (counts @ made.tests[0].weights < made.tests[0].threshold).sum()
    assert stats.binom.sf(aborts - 1, runs, made.abort_probability) > 1e-4
    assert made.settings_bias or aborts > runs * made.abort_probability / 5


def test_a_local_plan_publishes_nothing_of_bob_s_unhashed_outputs():
    made = PLANS["local"]()
    assert made.public_counts([0] * 16, [1, 2, 30, 40])[16:] == (3, 70)


@pytest.mark.parametrize("index", [0, 5, 17])
def test_a_raised_factor_fails(index):
    certificate = PLANS["local"]().certificate
    scores = list(certificate.claim.scores)
    scores[index] += 0.01
    with pytest.raises(ProofError):
        replace(certificate, claim=replace(certificate.claim, scores=tuple(scores))).verify()


@pytest.mark.parametrize("change", [{"gamma": 0.5}, {"beta": 0.1}, {"inputs": bell.Inputs(0, 0)}])
def test_a_factor_holds_only_for_its_own_round(change):
    certificate = PLANS["local"]().certificate
    with pytest.raises(ProofError):
        replace(certificate, claim=replace(certificate.claim, **change)).verify()


def test_a_stored_plan_must_use_its_factor_s_power(tmp_path):
    made = PLANS["local"]()
    made.save(tmp_path / "plan.json")
    assert Plan.load(tmp_path / "plan.json").output_bits == made.output_bits
    document = json.loads((tmp_path / "plan.json").read_text())
    (tmp_path / "plan.json").write_text(json.dumps(document | {"beta": 2 * made.beta}))
    with pytest.raises(ProofError, match="its factor is for"):
        Plan.load(tmp_path / "plan.json")
