import pickle
from itertools import product

import numpy as np
import pytest
from scipy.stats import chi2_contingency

from zerobell import InputError
from zerobell.bell import CELLS, Cell, Inputs, Kind
from zerobell.protocol.rounds import Tally
from zerobell.protocol.rounds._play import play
from zerobell.protocol.rounds._schedule import Schedule
from zerobell.protocol.rounds.sampler._sources import BitSource
from zerobell.simulator import AdaptiveDevice, DriftingDevice, Setup, burst, classical, ideal, part_time

NOISE = {
    "visibility": 0.98,
    "depolarising": (0.03, 0),
    "dephasing": (0, 0.05),
    "damping": (0.05, 0.1),
    "misalignment": (0.1, -0.05),
    "readout_error": (0.1, 0.01),
    "efficiency": (0.9, 0.75),
    "dark_counts": (0.01, 0.15),
}
NOISY = ideal("2c").with_noise(**NOISE)


def counts_of(device, rounds, seed):
    """Return the 16 test counts and 4 generation counts of one run of the engine."""
    schedule = Schedule(rounds=rounds, gamma=0.8, inputs=Inputs(1, 0), kind=Kind.GLOBAL)
    inputs, luck = np.random.SeedSequence(seed).spawn(2)
    tally = Tally()
    for block in play(schedule, device, BitSource.seeded(inputs), luck):
        tally.add(block)
    return [*tally.test_counts, *tally.generation_counts]


@pytest.fixture(scope="module")
def measured_counts():
    return counts_of(NOISY.state_by_state(), 30_000, seed=1)


def test_measuring_one_state_a_round_agrees_with_the_engines_blocks(measured_counts):
    assert chi2_contingency([measured_counts, counts_of(NOISY, 10**6, seed=2)]).pvalue > 0.01


@pytest.mark.parametrize(
    "fault",
    [{"visibility": 0.85}, {"readout_error": 0.01}, {"dark_counts": 0.01}, {"efficiency": (0.75, 0.9)}],
)
def test_that_comparison_fails_when_one_noise_differs(measured_counts, fault):
    assert (
        chi2_contingency([measured_counts, counts_of(NOISY.with_noise(**fault), 10**6, seed=2)]).pvalue < 1e-4
    )


def test_a_table_played_round_by_round_agrees_with_the_engines_blocks():
    one_by_one = AdaptiveDevice([NOISY], lambda history: 0)
    assert chi2_contingency([counts_of(one_by_one, 200_000, 3), counts_of(NOISY, 10**6, 4)]).pvalue > 0.01


def by_last_parity(history):
    return history.last.a ^ history.last.b ^ history.last.y if history.last else 0


DEVICES = {
    "table": NOISY,
    "states": NOISY.state_by_state(),
    "mixed": part_time(NOISY, classical("0110"), share=0.3),
    "burst": burst(NOISY, classical("0110"), share=0.3),
    "drift": Setup(drift=0.5).degrade(ideal("chsh")),
    "memory": AdaptiveDevice([NOISY, classical("0110")], by_last_parity),
}


def outputs(device, settings, seed):
    session = device.start(np.random.default_rng(seed), len(settings))
    return [(session.alice(x), session.bob(y)) for x, y in settings]


@pytest.mark.parametrize("name", DEVICES)
def test_a_pickled_device_repeats_its_outputs_from_the_same_seed(name):
    settings = list(product((0, 1), repeat=2)) * 10
    first = outputs(DEVICES[name], settings, seed=5)
    assert outputs(pickle.loads(pickle.dumps(DEVICES[name])), settings, seed=5) == first
    assert outputs(DEVICES[name], settings, seed=6) != first


def test_a_device_with_memory_cannot_pass_on_the_present_input():
    """The chooser tries to make Bob announce x, and manages it only one round late."""
    spy = AdaptiveDevice(
        [classical("0000"), classical("0011")], lambda history: history.last.x if history.last else 0
    )
    settings = np.random.default_rng(0).integers(2, size=(200, 2)).tolist()
    assert [b for _, b in outputs(spy, settings, seed=0)] == [0] + [x for x, _ in settings[:-1]]


def test_bobs_outputs_say_nothing_of_alices_input():
    ones = [sum(b for _, b in outputs(ideal("3a"), [(x, 1)] * 50_000, seed=x)) for x in (0, 1)]
    assert chi2_contingency([ones, np.subtract(50_000, ones)]).pvalue > 0.01


def test_the_history_counts_every_finished_round():
    seen = []

    def choose(history):
        seen.append((history.rounds, history.played, history.last, list(history.counts)))
        return 0

    outputs(AdaptiveDevice([classical("0110")], choose), [(1, 0), (0, 0)], seed=0)
    cell = Cell(x=1, y=0, a=1, b=1)
    assert seen == [(2, 0, None, [0] * 16), (2, 1, cell, [int(other == cell) for other in CELLS])]


@pytest.mark.parametrize("choice", [-1, 1, None])
def test_a_choice_outside_the_repertoire_is_refused(choice):
    with pytest.raises(InputError, match="from 0 to 0"):
        outputs(AdaptiveDevice([NOISY], lambda history: choice), [(0, 0)], seed=0)


def test_a_drift_changes_at_the_rounds_that_the_engine_expects():
    device = DriftingDevice([classical("0000"), classical("1100"), classical("0011")])
    assert outputs(device, [(0, 0)] * 7, seed=0) == [(0, 0)] * 3 + [(1, 0)] * 2 + [(0, 1)] * 2


@pytest.mark.parametrize("share", [0, 1e-5, 0.004, 0.255, 1])
def test_a_burst_has_its_share_of_the_run_and_comes_last(share):
    device = burst(classical("0000"), classical("1111"), share=share)
    cheating = [stretch.behaviour.table[3] for stretch in device.stretches]
    assert np.mean(cheating) == pytest.approx(share)
    assert cheating == sorted(cheating)
    assert sum(0 < part < 1 for part in cheating) <= 1
