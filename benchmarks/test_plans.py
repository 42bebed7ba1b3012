"""What plans give: pytest benchmarks/test_plans.py -s

The measured tables come from the folder ZEROBELL_DATA.
"""

import os
from pathlib import Path

import pytest
from releases import PROJECT
from scipy.optimize import brentq

from zerobell import lab, protocol, simulator

COUNTS = Path(os.environ.get("ZEROBELL_DATA", PROJECT.parent / "shared" / "data")) / "counts"
measured = pytest.mark.skipif(not COUNTS.is_dir(), reason="set ZEROBELL_DATA to the public measurements")

STEPS = {"analysis": "renyi", "length": "variable", "settings": "best", "recycle_inputs": True}
BEACON = {"gamma": 1, "length": "variable", "settings_bias": 1e-3, "soundness": 5.421e-20}


def noisy(name, visibility=0.999):
    return simulator.ideal(name).with_visibility(visibility).behaviour


def table(name):
    return lab.read_counts([COUNTS / f"{name}.csv"])


@pytest.mark.parametrize(
    ("name", "kind", "rounds", "floors"),
    [
        ("2a", "global", 1e7, [0.37, 1.12, 1.20, 1.24, 1.49]),
        ("chsh", "global", 1e7, [0.74, 1.12, 1.20, 1.24, 1.49]),
        ("wbc", "global", 1e7, [-0.3, 1.12, 1.20, 1.24, 1.70]),
        ("chsh", "local", 1e7, [0.44, 0.62, 0.62]),
        ("chsh", "blind", 1e8, [0.12, 0.40, 0.40, 0.40]),
    ],
)
def test_each_choice_adds_bits(name, kind, rounds, floors):
    choices = [dict(list(STEPS.items())[:k]) for k in range(len(floors))]
    rates = [protocol.plan(noisy(name), game=name, kind=kind, rounds=rounds, **c).net_rate for c in choices]
    print(f"\n{kind} {name}, {rounds:g} rounds:", *(f"{rate:.4f}" for rate in rates))
    assert all(rate >= floor for rate, floor in zip(rates, floors, strict=True))
    assert rates == sorted(rates)


def test_recycled_inputs_expand_from_a_few_thousand_rounds():
    made = protocol.plan(noisy("chsh"), rounds=3e3, gamma=1, length="variable", recycle_inputs=True)
    print(f"\n{made.net_rate:.4f}")
    assert made.net_rate >= 0.64


@measured
@pytest.mark.parametrize(
    ("rounds", "floor"), [(1e10, 0.0010), (1e11, 0.0043), (1e12, 0.0058), (1e13, 0.0066)]
)
def test_a_photon_pair_source_expands(rounds, floor):
    made = protocol.plan(table("curby_march"), rounds=rounds, length="variable", settings="best")
    print(f"\n{rounds:g} rounds: {made.net_rate:.6f}")
    assert made.net_rate >= floor


@measured
def test_the_beacon_s_parameters_give_more_bits_from_fewer_rounds():
    bits = protocol.plan(table("curby_march"), rounds=1.5e7, **BEACON).output_bits
    rounds = protocol.plan(table("curby_march"), bits=512, **BEACON).rounds
    print(f"\n{bits:,} bits from 1.5e7 rounds, and 512 bits from {rounds:,}")
    assert bits >= 110_000
    assert rounds <= 1.33e6


@measured
def test_rigetti_s_table_gives_more_than_its_owners_claim():
    made = protocol.plan(table("rigetti_aspen_m3"), rounds=4e5, gamma=1, length="variable", soundness=1e-10)
    print(f"\n{made.output_bits:,} bits")
    assert made.output_bits > 74_305


@pytest.mark.parametrize(("visibility", "theirs"), [(0.995, 1.393), (0.85, 0.550), (0.75, 0.104)])
def test_we_pass_the_plots_of_arxiv_2506_09555(visibility, theirs):
    made = protocol.plan(
        noisy("chsh", visibility), rounds=2**20, gamma=1, length="variable", soundness=2**-128
    )
    print(f"\nvisibility {visibility}: {made.output_bits / 2**20:.4f} against {theirs}")
    assert made.output_bits / 2**20 > theirs


def test_we_pass_the_conjectured_rate_of_bhavsar_ragy_and_colbeck():
    device = noisy("chsh", brentq(lambda visibility: noisy("chsh", visibility).win - 0.8, 0.7, 1))
    choices = {"gamma": 1, "length": "variable", "recycle_inputs": True}
    made = protocol.plan(device, rounds=1e8, soundness=3.09e-12, **choices)
    print(f"\n{made.net_rate:.4f} against 0.74")
    assert made.net_rate > 0.74
