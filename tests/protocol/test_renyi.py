import json
import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from oracle import Strategy
from scipy import stats

from zerobell import bell, lab
from zerobell.certification import ProofError
from zerobell.certification.attacks._attack import _unpacked
from zerobell.certification.attacks._qubits import Qubits, random_vectors
from zerobell.certification.attacks._search import search
from zerobell.protocol import Plan, plan
from zerobell.simulator import ideal

SCRAMBLE = bell.Relabelling(1, 1, (0, 1), (1, 0))


@cache
def planned(name, rounds):
    inputs = "11" if name == "2a" else "00"
    device = ideal(name).with_visibility(0.999).behaviour
    return plan(device, game=name, rounds=rounds, inputs=inputs, analysis="renyi")


@cache
def scrambled(kind, **options):
    device = SCRAMBLE.apply(ideal("2c").with_visibility(0.99).behaviour)
    return plan(device, game="2c", kind=kind, rounds=1e6, analysis="renyi", nodes=4, **options)


PLANS = {
    "global": lambda: planned("2a", 10**7),
    "local": lambda: scrambled("local", inputs="10"),
    "all-test, biased": lambda: scrambled("global", gamma=1, settings_bias=0.01),
}


@pytest.mark.parametrize(
    ("name", "rounds", "target"),
    [("2a", 10**7, 0.94), ("2a", 10**8, 1.23), ("chsh", 10**7, 0.96), ("chsh", 10**8, 1.26)],
)
def test_renyi_plans_reach_their_targets(name, rounds, target):
    assert target < planned(name, rounds).net_rate < 1.6
    assert planned(name, rounds).abort_probability <= 1e-3


@pytest.mark.parametrize(
    ("table", "rounds", "target"), [("rigetti_aspen_m3", 4e5, 245_000), ("curby_march", 1.5e7, 85_000)]
)
def test_measured_tables_reach_their_targets(shared_data, table, rounds, target):
    counts = lab.read_counts([shared_data / "counts" / f"{table}.csv"])
    assert plan(counts, gamma=1, rounds=rounds, soundness=1e-10, analysis="renyi").output_bits > target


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
    chances = sorted({0.5 - made.settings_bias, 0.5 + made.settings_bias})
    for terms in (results(made, p, q) for p in chances for q in chances):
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


@pytest.mark.parametrize("which", PLANS)
def test_the_output_length_follows_from_the_threshold(which):
    made = PLANS[which]()
    beta, (test,) = made.beta, made.tests
    entropy = (
        test.threshold
        - (math.log2(2 / made.smoothness**2) + (1 + beta) * math.log2(1 / made.soundness)) / beta
    )
    entropy -= len(test.weights) * math.log2(made.rounds + 1)
    assert made.min_entropy == pytest.approx(entropy, abs=1e-4)
    assert made.output_bits == math.floor(made.min_entropy + 2 * math.log2(2 * made.extractor_error))


@pytest.mark.parametrize("which", PLANS)
def test_sampled_runs_abort_no_more_often_than_the_bound(which):
    made, runs = PLANS[which](), 400_000
    table = made.expected.array
    law = [*(made.gamma * table / 4), *((1 - made.gamma) * table.reshape(4, 4)[made.device_inputs.position])]
    counts = np.random.default_rng(0).multinomial(made.rounds, law, size=runs) @ made.publication.T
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
