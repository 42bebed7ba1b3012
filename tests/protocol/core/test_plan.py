import json
import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from oracle import SETTINGS, Strategy
from scipy import stats
from scipy.optimize import linprog

from zerobell import InputError, bell, lab
from zerobell.bell._polytopes import DETERMINISTIC
from zerobell.certification import ProofError
from zerobell.certification.attacks._attack import worst_strategy
from zerobell.protocol import NothingToCertifyError, Plan, plan
from zerobell.simulator import ideal

SCRAMBLE = bell.Relabelling(1, 0, (0, 1), (1, 1))


@cache
def planned(name, kind, rounds=10**8, **options):
    return plan(ideal(name).with_visibility(0.999).behaviour, game=name, kind=kind, rounds=rounds, **options)


# Net bits a round at 1e8 rounds from another program, with f⊥ at f(win), and the ideal device's entropy.
@pytest.mark.parametrize(
    ("name", "kind", "reference", "ceiling"),
    [
        ("chsh", "global", 0.994, 1.601),
        ("2a", "global", 0.707, 1.812),
        ("chsh", "local", 0.634, 1),
        ("2a", "local", 0.398, 1),
        ("chsh", "blind", 0.055, 0.601),
    ],
)
def test_geat_plans_reach_the_reference_rates(name, kind, reference, ceiling):
    made = planned(name, kind)
    assert reference < made.net_rate < ceiling
    assert made.abort_probability <= 1e-3
    assert sum(bits for _, bits in made.budget) == pytest.approx(made.output_bits)


def geat_from_the_theorem(made):
    """Recompute the output in floats, with h by linear programme and the extremes over explicit boxes."""
    n, gamma, beta, eps, claim = made.rounds, made.gamma, made.beta, made.smoothness, made.certificate.claim
    plain = (claim.constant + 4 * np.array(claim.table))[made.relabelling.positions]
    rest = made.no_test_score
    f = plain if gamma == 1 else np.append(rest + ((1 - gamma) * plain - rest) / gamma, rest)
    signs = np.array([-1 if test.at_least else 1 for test in made.tests])
    rows = signs[:, None] * np.array([test.weights for test in made.tests])
    h = linprog(f, rows, signs * [test.threshold / n for test in made.tests], np.ones((1, len(f))), [1]).fun

    # The largest variance among these quantum behaviours is at most the true one, so this errs upwards.
    corners = np.vstack(
        [
            DETERMINISTIC,
            [
                bell.Relabelling(0, 0, (a, c), (0, b)).apply(ideal("chsh").behaviour).table
                for a, b in SETTINGS
                for c in (0, 1)
            ],
        ]
    )
    laws = np.hstack([gamma * corners / 4, np.full((len(corners), len(f) - 16), 1 - gamma)])
    variance, spread = (laws @ f**2 - (laws @ f) ** 2).max(), f.max() - (laws @ f).min()
    d = 2 if made.kind == "blind" else 4
    v, z = math.log2(2 * d * d + 1) + math.sqrt(2 + variance), 2 * math.log2(d) + spread
    third = 2 ** (beta * z) * np.logaddexp(z * math.log(2), 2) ** 3 / (6 * math.log(2) * (1 - beta) ** 3)
    g = -math.log2(eps**2 / (1 + math.sqrt(1 - eps**2)))
    entropy = n * (h - beta * math.log(2) / 2 * v * v - beta**2 * third)
    entropy -= ((1 + beta) * g + (1 + 2 * beta) * math.log2(1 / made.soundness)) / beta
    # The leftover hash lemma for a two-universal family: the error is at most √(2^(m - k))/2.
    return entropy - len(f) * math.log2(n + 1) - 2 * math.log2(1 / (2 * made.extractor_error))


@pytest.mark.parametrize(
    "made",
    [
        lambda: planned("2a", "global"),
        lambda: planned("chsh", "local"),
        lambda: planned("chsh", "blind"),
        lambda: planned("chsh", "blind", tests="score", nodes=4),
        lambda: planned("chsh", "blind", 10**6, gamma=1, nodes=4),
        lambda: planned("wbc", "blind", inputs="00", nodes=4),
    ],
)
def test_the_output_length_is_at_most_what_the_theorem_gives(made):
    made = made()
    assert 0.97 * geat_from_the_theorem(made) < made.output_bits <= geat_from_the_theorem(made)
    assert 2 * made.smoothness + made.extractor_error <= made.soundness


def test_the_abort_probability_is_the_sum_of_exact_tails():
    made = planned("2a", "global")
    chances = [made.gamma / 4 * made.expected.array @ test.weights[:16] for test in made.tests]
    tails = [
        stats.binom.cdf(t.threshold - 1, made.rounds, p)
        if t.at_least
        else stats.binom.sf(t.threshold, made.rounds, p)
        for t, p in zip(made.tests, chances, strict=True)
    ]
    assert [test.name for test in made.tests][:2] == ["Tests won", "Tests lost"]
    assert made.abort_probability == pytest.approx(sum(tails))
    assert made.abort_probability > 0.5e-3


def test_a_relabelled_device_gets_the_same_rate_in_its_own_labels():
    honest = ideal("2a").with_visibility(0.999).behaviour
    scrambled = SCRAMBLE.apply(honest)
    made = plan(scrambled, game="2a", kind="local", rounds=1e8)
    assert made.net_rate == pytest.approx(planned("2a", "local").net_rate, abs=1e-3)
    assert made.device_inputs.x == planned("2a", "local").device_inputs.x ^ 1
    assert made.abort_bound(scrambled) <= 1e-3
    assert made.abort_bound(honest) == 1


def test_all_sixteen_cells_give_more_than_the_game():
    device, options = (
        ideal("3b").with_visibility(0.99).behaviour,
        {"kind": "local", "rounds": 1e12, "inputs": "10"},
    )
    assert (
        plan(device, all_cells=True, nodes=5, **options).net_rate
        > plan(device, nodes=5, **options).net_rate + 0.05
    )


def test_a_biased_plan_holds_at_every_extreme_of_the_settings():
    fair, made = (planned("chsh", "blind", 10**6, gamma=1, nodes=4, settings_bias=b) for b in (0.0, 0.02))
    assert 0 < made.output_bits < fair.output_bits
    claim, slacks = made.certificate.claim, []
    for p, q in [(0.48, 0.48), (0.48, 0.52), (0.52, 0.48), (0.52, 0.52)]:
        shares = np.outer([1 - p, p], [1 - q, q]).ravel()
        table = 4 * np.repeat(shares, 4) * claim.table
        worst = Strategy.like(worst_strategy(shares, table, made.kind)[0])
        entropy = shares @ [worst.entropy("blind", x, y) for x, y in SETTINGS]
        slacks.append(entropy - claim.constant - table @ worst.table)
    assert 0 <= min(slacks) < 0.02


def test_no_violation_certifies_nothing_at_any_size():
    with pytest.raises(NothingToCertifyError, match="does not exceed 2") as refusal:
        plan(ideal("chsh").with_visibility(0.7).behaviour, rounds=1e15)
    assert refusal.value.rounds_needed is None


def test_rigetti_s_table_forecasts_more_than_its_owners_claim(shared_data):
    counts = lab.read_counts([shared_data / "counts" / "rigetti_aspen_m3.csv"])
    made = plan(counts, gamma=1, rounds=4e5, soundness=1e-10, nodes=4)
    assert made.output_bits > 74_305
    assert made.fitted_digest == counts.digest


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"gamma": 0}, "`gamma`"),
        ({"gamma": 1.5}, "`gamma`"),
        ({"gamma": math.nan}, "`gamma`"),
        ({"rounds": 0}, "`rounds`"),
        ({"rounds": 10.5}, "`rounds`"),
        ({"rounds": math.inf}, "`rounds`"),
        ({"soundness": 1}, "`soundness`"),
        ({"abort_probability": 0}, "`abort_probability`"),
        ({"analysis": "eat"}, "`analysis`"),
        ({"analysis": "renyi", "tests": "counts"}, "`tests='counts'`"),
        ({"settings_bias": 0.1}, "needs `gamma=1`"),
        ({"settings_bias": 0.5, "gamma": 1}, "`settings_bias`"),
        ({"gamma": 1, "inputs": "00"}, "no generation rounds"),
        ({"extractor": "sha"}, "`extractor`"),
        ({"bits": 512}, "either `rounds`"),
        ({"length": "long"}, "`length`"),
        ({"length": "variable", "analysis": "geat"}, "needs the Rényi"),
        ({"length": "variable", "extractor": "trevisan"}, "proved only for"),
        ({"length": "variable", "margin": 0.1}, "`margin` must go"),
        ({"margin": 1}, "`margin`"),
        ({"settings": (0.3, 0.3), "gamma": 0.5}, "`gamma` must go"),
        ({"settings": (0.3, 0.3, 0.3, 0.3)}, "`settings`"),
        ({"settings": (0.0, 0.5)}, "`settings`"),
        ({"settings": "worst"}, "`settings`"),
        ({"settings": (0.4, 0.2, 0.2, 0.2), "settings_bias": 0.01}, "two coins"),
        ({"recycle_inputs": True, "kind": "blind"}, "no secret"),
    ],
)
def test_bad_requests_name_their_argument(arguments, words):
    with pytest.raises(InputError, match=words):
        plan(ideal("chsh").behaviour, **{"rounds": 1e7, **arguments})


def test_a_behaviour_beyond_quantum_theory_gets_no_plan():
    with pytest.raises(InputError, match="no quantum device"):
        plan(bell.Behaviour([cell.wins / 2 for cell in bell.CELLS]), rounds=1e7)


def test_a_saved_plan_reads_back_byte_for_byte(tmp_path):
    planned("chsh", "blind").save(tmp_path / "one.json")
    Plan.load(tmp_path / "one.json").save(tmp_path / "two.json")
    assert (tmp_path / "one.json").read_bytes() == (tmp_path / "two.json").read_bytes()


@pytest.mark.parametrize(
    "edit",
    [
        lambda p: p.update(output_bits=p["output_bits"] + 1),
        lambda p: p.update(net_rate=p["net_rate"] + 1e-6),
        lambda p: p.update(abort_probability=1.5),
        lambda p: p.update(rounds=2 * p["rounds"]),
        lambda p: p.update(gamma=p["gamma"] / 2),
        lambda p: p.update(gamma=1),
        lambda p: p.update(beta=1.5),
        lambda p: p.update(beta=-p["beta"]),
        lambda p: p.update(beta=0.999999),
        lambda p: p.update(soundness=1e-20),
        lambda p: p.update(smoothness=1e-3),
        lambda p: p.update(no_test_score=p["no_test_score"] + 1),
        lambda p: p.update(kind="global"),
        lambda p: p.update(analysis="renyi"),
        lambda p: p.update(tests=p["tests"][1:]),
        lambda p: p["tests"][0].update(threshold=p["tests"][0]["threshold"] - 100),
        lambda p: p["tests"][1].update(price=-1),
        lambda p: p["relabelling"].update(flip_a=[1, 0]),
        lambda p: p["tradeoff"].update(constant=0),
        lambda p: p["certificate"]["tradeoff"].update(constant=p["tradeoff"]["constant"] + 1e-6),
    ],
)
def test_an_edited_plan_fails(edit, tmp_path):
    planned("chsh", "blind").save(tmp_path / "plan.json")
    document = json.loads((tmp_path / "plan.json").read_text())
    edit(document)
    (tmp_path / "plan.json").write_text(json.dumps(document))
    with pytest.raises(ProofError):
        Plan.load(tmp_path / "plan.json")


def test_a_plan_that_no_quantum_device_passes_is_refused():
    made = planned("chsh", "blind")
    won, lost = made.tests
    with pytest.raises(InputError, match="no quantum one"):
        replace(made, expected=bell.Behaviour([cell.wins / 2 for cell in bell.CELLS]))
    with pytest.raises(ProofError, match="more entropy than it hashes"):
        replace(made, tests=(replace(won, threshold=made.gamma * made.rounds), replace(lost, threshold=0)))


def test_a_plan_without_tests_certifies_nothing():
    assert replace(planned("chsh", "blind"), tests=()).output_bits == 0


def test_a_threshold_is_judged_to_the_last_count():
    made = planned("chsh", "blind")
    floor, cap = (int(test.threshold) for test in made.tests)

    def passed(won, lost):
        return [verdict.passed for verdict in made.judge([lost, won, *[0] * 14, made.rounds - won - lost])]

    assert passed(floor, cap) == [True, True]
    assert passed(floor - 1, cap) == [False, True]
    assert passed(floor, cap + 1) == [True, False]
