import math
from dataclasses import replace

import numpy as np
import pytest

from zerobell import InputError, certification, protocol
from zerobell.bell import Relabelling
from zerobell.protocol.planning import Forecaster, request_of
from zerobell.simulator import Setup, Strategy
from zerobell.studies import choose_device
from zerobell.studies.tuning._bench import Bench

PHOTONS = Setup(source="spdc", modes=1000, efficiency=0.8)
ALL_TEST = {"rounds": 1e6, "gamma": 1, "length": "variable", "nodes": 4}


@pytest.mark.parametrize(
    ("efficiency", "modes", "detectors", "chsh"),
    [
        (1, 1, 1, 2.305933),
        (1, 1, 2, 2.305933),
        (1, 1000, 1, 2.351821),
        (1, 1000, 2, 2.351821),
        (0.8, 1, 1, 2.013197),
        (0.8, 1, 2, 2.015101),
        (0.8, 1000, 1, 2.010860),
        (0.8, 1000, 2, 2.012381),
        (0.75, 1, 1, 2.001791),
        (0.75, 1, 2, 2.002046),
        (0.75, 1000, 1, 2.001525),
        (0.75, 1000, 2, 2.001789),
    ],
)
def test_tuned_photon_pairs_reach_the_best_known_chsh_value(efficiency, modes, detectors, chsh):
    setup = Setup(
        source="spdc", efficiency=efficiency, modes=modes, detectors=detectors, optimise_for="value"
    )
    assert choose_device(setup).expected.chsh == pytest.approx(chsh, abs=1e-6)


def test_a_pump_that_is_given_stays_and_a_click_is_output_one():
    choice = choose_device(replace(PHOTONS, mean_pairs=0.02, optimise_for="value"))
    assert (choice.settings["mean_pairs"], choice.settings["no_click"]) == (0.02, "0000")
    assert choice.expected.chsh > 2
    assert min(choice.expected.table[::4]) > 0.98


@pytest.mark.parametrize("source", [{}, {"source": "spdc", "detectors": 2, "modes": 3}])
def test_the_search_sees_the_table_that_the_device_then_has(source):
    noise = {"damping": (0.1, 0.2), "misalignment": (0.3, -0.2), "dark_counts": 0.01, "readout_error": 0.03}
    bench = Bench(Setup(efficiency=(0.9, 0.8), visibility=0.95, **noise, **source))
    point, labels = (
        np.random.default_rng(1).normal(size=bench.starts().shape[1]),
        Relabelling(0, 0, (1, 0), (1, 1)),
    )
    device = choose_device(bench.setup_at(point, labels)).device
    assert labels.apply(device.behaviour).table == pytest.approx(bench.table(point))


@pytest.mark.parametrize("noise", [{"misalignment": (0.3, 0)}, {"dephasing": 0.1}])
@pytest.mark.parametrize("state", [[0.5, 0.1, -0.5, 0.7], [0.5, 0.7, 0.5, 0.1]])
def test_any_strategy_is_a_point_of_the_search(noise, state):
    setup = Setup(strategy=Strategy(state, [0.3, 1.9, -0.8, 2.5], "0000"), efficiency=0.9, **noise)
    bench = Bench(setup)
    assert bench.table(bench.point_of(setup.strategy)) == pytest.approx(choose_device(setup).expected.table)


def test_qubits_tuned_for_bits_beat_the_published_global_rate():
    # Brown, Fawzi and Fawzi have 1.6553. Every device near the highest CHSH value falls short of it.
    choice = choose_device(Setup(efficiency=0.99111, optimise_for="bits"), tuned_for={"inputs": "10"})
    assert certification.rate(choice.device, inputs="10", nodes=5).rate > 1.68


def test_tuning_for_the_min_entropy_finds_almost_two_bits_without_noise():
    question = {"entropy": "min", "inputs": "00"}
    choice = choose_device(Setup(efficiency=1, optimise_for="bits"), tuned_for=question)
    # The highest CHSH value gives only 1.23.
    assert certification.rate(choice.device, **question).rate > 1.9


@pytest.fixture(scope="module")
def for_bits():
    choice = choose_device(replace(PHOTONS, optimise_for="bits"), tuned_for=ALL_TEST)
    return choice, protocol.plan(choice.expected, **ALL_TEST)


def test_photon_pairs_tuned_for_a_plan_give_more_bits_than_at_the_highest_chsh_value(for_bits):
    choice, plan = for_bits
    for_value = choose_device(replace(PHOTONS, optimise_for="value")).expected
    assert choice.expected.chsh < for_value.chsh
    most, _ = Forecaster().forecast(for_value, request_of(**ALL_TEST), price=0)
    assert plan.output_bits > 1.1 * most * plan.rounds > 0


def test_the_options_that_made_a_plan_give_its_device_again(for_bits):
    choice, plan = for_bits
    again = choose_device(replace(PHOTONS, optimise_for="bits"), plan=plan)
    assert again.expected.table == pytest.approx(plan.expected.table, abs=1e-7)
    assert choose_device(choice.setup).expected == plan.expected


def test_under_a_saved_plan_a_better_bench_is_tuned_for_that_plans_score(for_bits):
    choice, plan = for_bits
    retuned = choose_device(replace(PHOTONS, efficiency=0.85, optimise_for="bits"), plan=plan)
    untouched = choose_device(choice.setup.varied("efficiency", 0.85))
    scores = np.array(plan.scores, dtype=float)
    assert scores @ retuned.expected.array > 1.02 * scores @ untouched.expected.array > 0


def test_below_an_efficiency_of_two_thirds_there_is_nothing_to_tune_for():
    choice = choose_device(Setup(efficiency=0.6, optimise_for="bits"))
    assert math.isclose(choice.expected.chsh, 2)
    assert "found no setting that violates" in str(choice)


def test_a_plans_arguments_without_its_size_are_refused():
    with pytest.raises(InputError, match="has analysis, which a rate does not take"):
        choose_device(Setup(optimise_for="bits"), tuned_for={"analysis": "renyi"})
