"""No cheat is given more bits than the entropy that it really leaves."""

from dataclasses import replace

import pytest
from soundness.plans import NAMES, PERFECT, planned, proved

from zerobell.bell import Kind, Settings
from zerobell.simulator.setups import ADVERSARIES
from zerobell.studies import adversary, audit

WITH_MEMORY = ("memory", "coast")


@pytest.mark.parametrize(
    ("name", "cheat"),
    [
        (name, cheat)
        for name in NAMES
        for cheat in ADVERSARIES
        if "global" in name or cheat not in WITH_MEMORY
    ],
)
def test_a_cheat_gets_no_more_bits_than_it_leaves_entropy(name, cheat):
    plan = planned(name)
    device = adversary(cheat, plan, honest=PERFECT)
    found = audit(plan, device, runs=2000 if device.memoryless else 3)
    assert found.entropy >= found.certified
    if cheat not in ("classical", "memory"):
        assert found.certified > max(0, plan.output_bits - 6 * plan.output_spread)
    elif not plan.recycle_inputs:
        assert found.passes == 0


@pytest.mark.parametrize("name", NAMES)
def test_no_share_of_cheating_is_overpaid(name):
    plan = planned(name)
    cheats = [adversary("share", plan, honest=PERFECT, share=share) for share in (0, 0.1, 0.3, 0.6, 0.9)]
    assert all(found.entropy >= found.certified for found in (audit(plan, c, runs=1000) for c in cheats))


def test_in_a_long_run_the_optimal_attack_would_expose_a_twentieth_more():
    plain = proved(Kind.GLOBAL, Settings((0.97, 0.01, 0.01, 0.01)), rounds=10**12, beta=1e-6)
    device = adversary("optimal", plain)
    for plan in (plain, replace(plain, recycle_inputs=True)):
        found = audit(plan, device, runs=1000)
        assert found.certified <= found.entropy < 1.05 * found.certified
