"""No cheat is given more bits than the entropy that it really leaves."""

from dataclasses import replace

import pytest
from plans import NAMES, PERFECT, planned

from zerobell.simulator import ADVERSARIES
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
        assert found.certified > 0.8 * plan.output_bits
    elif not plan.recycle_inputs:
        assert found.passes == 0


@pytest.mark.parametrize("name", NAMES)
def test_no_share_of_cheating_is_overpaid_and_a_length_half_as_large_again_would_be(name):
    plan = replace(planned(name), rounds=10**8)
    found = [
        audit(plan, adversary("share", plan, honest=PERFECT, share=s), runs=100) for s in (0, 0.1, 0.5, 0.9)
    ]
    assert all(one.entropy >= one.certified for one in found)
    assert any(one.entropy < 1.5 * one.certified for one in found)
