"""What a weak source gives, as proved bits per round: pytest benchmarks/test_amplification.py -s"""

import math

import pytest

from zerobell import protocol, simulator
from zerobell.cli import main

USUAL = {"rounds": 2**20, "soundness": 2**-32}


@pytest.mark.parametrize(
    ("game", "visibility", "bias", "size", "least"),
    [
        ("chsh", 0.999, 0.05, USUAL, 1.05),
        ("3a", 0.999, 0.1, USUAL, 0.41),
        ("chsh", 2.271 / math.sqrt(8), 0.0075, {"rounds": 1_342_177_280, "soundness": 1e-12}, 0.375),
    ],
)
def test_a_weak_source_gives_so_many_bits(game, visibility, bias, size, least):
    device = simulator.ideal(game).with_visibility(visibility)
    plan = protocol.plan(device.behaviour, game=game, source_bias=bias, **size)
    print(f"\n{game} at bias {bias}: {plan.output_bits / plan.rounds:.4f} bits per round")
    assert plan.output_bits >= least * plan.rounds


def test_a_tuned_device_gives_bits_where_no_ideal_one_does():
    size = ["--rounds", str(2**20), "--soundness", str(2**-32), "--visibility", "0.999"]
    assert main(["plan", "--source-bias", "0.15", "--optimise-for", "bits", *size]) == 0
