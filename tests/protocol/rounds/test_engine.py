import hashlib

import numpy as np
import pytest
from scipy import stats

from zerobell import InputError, simulator
from zerobell.bell import Behaviour, Inputs, Kind
from zerobell.protocol.rounds._play import play
from zerobell.protocol.rounds._schedule import Schedule
from zerobell.protocol.rounds.sampler._sources import BitSource


def blocks(device, rounds, gamma, **options):
    schedule = Schedule(rounds, gamma, Inputs(1, 0), Kind.GLOBAL)
    return play(schedule, device, BitSource.seeded(1), np.random.SeedSequence(2), **options)


def columns(device, rounds, gamma, **options):
    return np.hstack([block.columns() for block in blocks(device, rounds, gamma, **options)])


def histogram(rounds):
    return np.bincount(np.ravel_multi_index(rounds, (2,) * 5), minlength=32)


def product_device(alice, bob):
    """Return independent outputs that are 1 with probabilities alice[x] and bob[y]."""
    sides = [[[1 - chance, chance] for chance in side] for side in (alice, bob)]
    return simulator.TableDevice(Behaviour(np.einsum("xa,yb->xyab", *sides)))


class Hardware:
    simulated = False

    def __init__(self, answer=lambda setting: 1 - setting):
        self.calls, self.answer = [], answer

    def start(self, rng, rounds):
        return self

    def alice(self, x):
        self.calls.append(("alice", x))
        return self.answer(x)

    def bob(self, y):
        self.calls.append(("bob", y))
        return y


@pytest.mark.parametrize(
    "device",
    # The second has all its thresholds inside one value of the first byte, so only the ties' path draws them.
    [simulator.ideal("1").with_visibility(0.9), product_device([0.001, 0.002], [0.4, 0.7])],
)
def test_rounds_follow_the_schedule_and_the_table(device):
    law = np.zeros((2, 4, 4))
    law[1] = 0.2 / 4 * device.behaviour.array.reshape(4, 4)
    law[0, 2] = 0.8 * device.behaviour.array[8:12]
    seen, possible = histogram(columns(device, 2 * 10**6, 0.2)), law.ravel() > 0
    assert not seen[~possible].any()
    assert stats.chisquare(seen[possible], 2 * 10**6 * law.ravel()[possible]).pvalue > 1e-3


@pytest.mark.parametrize("strategy", ["0000", "0110", "1111"])
def test_an_output_of_probability_zero_never_occurs(strategy):
    _, x, y, a, b = columns(simulator.classical(strategy), 10**5, 0.1)
    answers = np.array(list(map(int, strategy)))
    assert (a == answers[x]).all()
    assert (b == answers[2 + y]).all()


def test_successive_rounds_are_independent():
    _, _, _, a, b = columns(product_device([0.3, 0.3], [0.6, 0.6]), 10**6, 0.01)
    pairs = np.bincount((2 * a + b).reshape(-1, 2) @ [4, 1], minlength=16)
    assert stats.chi2_contingency(pairs.reshape(4, 4)).pvalue > 1e-3


def test_the_engine_agrees_with_measuring_one_qutip_state_a_round_and_not_with_another_state():
    device = simulator.ideal("2a").with_visibility(0.95)
    measured = histogram(columns(device.state_by_state(), 8000, 0.7))

    def agreement(other):
        drawn = histogram(columns(other, 10**6, 0.7))
        return stats.chi2_contingency([measured[drawn > 0], drawn[drawn > 0]]).pvalue

    assert agreement(device) > 1e-3
    assert agreement(simulator.ideal("2a").with_visibility(0.85)) < 1e-6


@pytest.mark.parametrize("gamma", [0.02, 1])
@pytest.mark.parametrize("kind", ["memoryless", "drifting", "memory"])
def test_rounds_do_not_depend_on_the_block_size(kind, gamma):
    parts = [product_device([0.3, 0.5], [0.6, 0.1]), product_device([0.9, 0.2], [0.5, 0.5])] * 2
    device = {
        "memoryless": parts[0],
        "drifting": simulator.DriftingDevice(parts[:3]),
        "memory": simulator.AdaptiveDevice(parts, lambda history: history.counts[0] % 2),
    }[kind]
    whole = columns(device, 40_001, gamma)
    for size in (333, 4096):
        assert (columns(device, 40_001, gamma, batch_rounds=size) == whole).all()


def test_a_seed_gives_the_same_rounds_on_every_platform_and_release():
    rounds = columns(product_device([0.25, 0.5], [0.75, 0.125]), 10**5, 0.01)
    assert hashlib.sha256(rounds.tobytes()).hexdigest()[:16] == "67ff7cda79f0ab17"


@pytest.mark.parametrize("rounds", [3, 10, 1001])
def test_a_drifting_device_changes_table_at_its_stretches(rounds):
    device = simulator.DriftingDevice(
        [simulator.classical(each) for each in ("0000", "0011", "1100", "1111")]
    )
    _, _, _, a, b = columns(device, rounds, 0.3)
    assert (2 * a + b).tolist() == [i * 4 // rounds for i in range(rounds)]


def test_hardware_gets_one_input_a_side_and_one_round_at_a_time_even_if_it_claims_a_table():
    device = Hardware()
    device.memoryless, device.behaviour = True, Behaviour([0.25] * 16)
    _, x, y, a, b = columns(device, 500, 0.5)
    assert device.calls == [
        call for pair in zip(x, y, strict=True) for call in zip(("alice", "bob"), pair, strict=True)
    ]
    assert (a == 1 - x).all()
    assert (b == y).all()


@pytest.mark.parametrize("answer", [2, -1, None, "1", [0]])
def test_an_answer_that_is_not_a_bit_is_refused(answer):
    with pytest.raises(InputError, match="must answer 0 or 1"):
        columns(Hardware(lambda x: answer), 10, 0.5)
