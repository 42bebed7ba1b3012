"""The inequality (*) over two rounds, for devices that carry quantum states from one to the next."""

from itertools import product

import numpy as np
import pytest
from soundness.plans import NAMES, PERFECT, planned
from soundness.two_rounds import Devices, left_side


def starts():
    """Yield the honest devices, those that measure one pair twice, and the 16 deterministic ones."""
    state = np.linalg.eigh(PERFECT.noisy_state.full())[1][:, -1]
    alice, bob = ([[effect.full() for effect in pair] for pair in party] for party in PERFECT.noisy_effects)
    yield Devices.of(state, alice, bob)
    yield Devices.of(state, alice, bob, fresh=False)
    fixed = np.eye(2)[:, :, None, None] * np.eye(2)
    for a0, a1, b0, b1 in product((0, 1), repeat=4):
        yield Devices.of(state, fixed[[a0, a1]], fixed[[b0, b1]])


def climbed(plan, devices, rng):
    """Return the highest sum met on a random climb, which entangles Eve and lets the devices interact."""
    highest = left_side(plan, devices)
    for size in np.geomspace(0.5, 0.01, 25):
        nearby = devices.kicked(rng, size)
        if (value := left_side(plan, nearby)) > highest:
            devices, highest = nearby, value
    return highest


@pytest.mark.parametrize("name", NAMES)
def test_no_devices_with_memory_break_the_inequality(name):
    plan, rng = planned(name), np.random.default_rng(0)
    honest, repeating, *classical = starts()
    best_classical = max(classical, key=lambda devices: left_side(plan, devices))
    wild = honest
    for _ in range(12):
        wild = wild.kicked(rng, 0.3)
    assert (
        max(climbed(plan, devices, rng) for devices in (honest, repeating, best_classical, wild)) <= 1 + 1e-9
    )


@pytest.mark.parametrize("name", NAMES)
def test_a_tenth_of_a_bit_more_in_each_round_would_break_it(name):
    assert max(left_side(planned(name), devices, inflation=0.1) for devices in starts()) > 1 + 1e-6
