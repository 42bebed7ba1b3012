"""What any planner must do, on seeded cases. Blind randomness has the quickest proofs."""

from itertools import pairwise

import numpy as np
import pytest

from zerobell import lab
from zerobell.protocol import NothingToCertifyError, plan
from zerobell.protocol.planning import Forecaster, best_alternative, request_of, rounds_to_expand
from zerobell.simulator import ideal

ANALYSES = [{"analysis": "geat"}, {"analysis": "renyi"}, {"length": "variable"}]


def noisy(visibility, name="chsh"):
    return ideal(name).with_visibility(visibility).behaviour


def net_bits(made):
    return made.net_rate * made.rounds


def assert_never_falls(plans):
    for before, after in pairwise(map(net_bits, plans)):
        assert after >= 0.99 * before > 0


@pytest.fixture(scope="module")
def curby(shared_data):
    return lab.read_counts([shared_data / "counts" / "curby_march.csv"])


@pytest.mark.parametrize("seed", range(3))
def test_more_rounds_less_noise_and_a_looser_soundness_never_cost_bits(seed):
    rng = np.random.default_rng(seed)
    rounds, noise = round(10 ** rng.uniform(10, 15) / 1.01), 10 ** rng.uniform(-4, -2)
    soundness = 10 ** rng.uniform(-30, -6)
    # The steps are tiny, so that only the planner's own scatter can show.
    steps = [(rounds, noise, soundness), (round(1.001 * rounds), noise, soundness)]
    steps += [(steps[1][0], 0.999 * noise, soundness), (steps[1][0], 0.999 * noise, 1.1 * soundness)]
    assert_never_falls(
        plan(noisy(1 - lost), kind="blind", rounds=n, soundness=error, **ANALYSES[seed])
        for n, lost, error in steps
    )


@pytest.mark.parametrize("analysis", ["geat", "renyi"])
def test_a_weak_measured_violation_expands_up_to_the_longest_run(curby, analysis):
    plans = [plan(curby, rounds=n, inputs="11", analysis=analysis) for n in (0.999e15, 1e15)]
    assert_never_falls(plans)


@pytest.mark.parametrize("choice", ANALYSES[::2])
def test_a_size_that_a_refusal_names_works(choice):
    options = {"kind": "blind", "gamma": 1, **choice}
    with pytest.raises(NothingToCertifyError, match="would need about") as refusal:
        plan(noisy(0.95), rounds=100, **options)
    needed = refusal.value.rounds_needed
    assert 0 < plan(noisy(0.95), rounds=needed, **options).output_bits < 0.03 * needed


def test_a_plan_at_a_loss_beats_testing_every_round_and_names_a_size_that_expands():
    device, options = noisy(0.999), {"kind": "blind", "rounds": 10**6}
    made = plan(device, **options)
    assert plan(device, gamma=1, **options).net_rate < made.net_rate < 0 < made.output_bits
    longer = plan(device, **options | {"rounds": rounds_to_expand(device, **options)})
    assert 0 < longer.net_rate < 0.02


def test_bits_finds_the_fewest_rounds():
    options = {"kind": "blind", "gamma": 1, "length": "variable"}
    made = plan(noisy(0.99), bits=512, **options)
    assert made.output_bits >= 512
    assert plan(noisy(0.99), rounds=int(0.98 * made.rounds), **options).output_bits < 512


def test_the_alternative_gives_what_the_summary_says():
    other = best_alternative(plan(noisy(0.999), kind="blind", rounds=1e8))
    assert other.arguments == "`length='variable'` `settings='best'`"
    made = plan(noisy(0.999), kind="blind", rounds=1e8, length="variable", settings="best")
    assert 0.97 * made.net_rate < other.net_rate <= made.net_rate


def test_a_device_with_exact_zeros_is_forecast_below_its_entropy():
    """Its factor is nearly 0 on the zero cells. Class 2a has 1.8113 bits at its best setting."""
    request = request_of(game="2a", rounds=1e12, length="variable", inputs="11", gamma=0.5)
    assert 0.85 < Forecaster().forecast(noisy(1, "2a"), request, price=0)[0] / 1.8113 < 1


def test_the_best_settings_of_a_very_long_run_recycle_no_worse_than_fair_coins():
    options = {"rounds": 1e14, "length": "variable", "recycle_inputs": True}
    best, fair = (
        Forecaster().forecast(noisy(0.99), request_of(**options, **choice))[0]
        for choice in ({"settings": "best"}, {"gamma": 1})
    )
    assert best > 0.997 * fair


def test_the_search_ends_at_the_same_rate_whatever_its_luck(monkeypatch):
    """Another processor's rounding changes the path of a search as another seed does."""
    rates, generator = [], np.random.default_rng
    for seed in range(3):
        monkeypatch.setattr(np.random, "default_rng", lambda _, seed=seed: generator(seed))
        rates.append(plan(noisy(0.999), kind="blind", rounds=1e9, settings="best-coins").net_rate)
    assert min(rates) > 0.998 * max(rates) > 0


@pytest.mark.parametrize("settings", ["best", "best-coins"])
def test_chosen_settings_lose_no_more_than_fair_coins_in_a_very_short_run(settings):
    options = {"kind": "blind", "rounds": 2000, "length": "variable"}
    fair = plan(noisy(0.999), gamma=1, **options)
    assert plan(noisy(0.999), settings=settings, **options).net_rate >= fair.net_rate - 0.002
