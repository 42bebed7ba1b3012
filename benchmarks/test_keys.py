"""Keys beside the published ones, and the decoder beside PyPI's: pytest benchmarks/test_keys.py -s

The hundred runs take about five minutes, and the longer of the two sizes 1.2 GiB.
"""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
from scipy import sparse
from timing import timed

from zerobell import keys, simulator
from zerobell.keys.correction._code import LANES, Code
from zerobell.keys.correction._decoder import Decoder
from zerobell.keys.correction._degrees import best_degrees
from zerobell.studies.links import choose_link

NADLINGER = {"chsh": 2.64, "qber": 0.018}


@pytest.mark.parametrize(
    ("link", "rounds", "soundness", "runs", "least_mean"),
    [
        (NADLINGER, 1.5e6, 1e-10, 100, 560_000),
        (NADLINGER, 6e4, 1e-10, 100, 1),
        ({"chsh": 2.612, "qber": 0.0285}, 1.208e6, 1e-5, 10, 350_000),
    ],
)
def test_seeded_runs_end_with_equal_keys_of_the_planned_length(link, rounds, soundness, runs, least_mean):
    plan = keys.plan(keys.Link.under_white_noise(**link), rounds=rounds, soundness=soundness)
    bits, efficiencies = [], []
    for seed in range(runs):
        alice, bob = keys.run(plan, *keys.simulate(plan, seed=seed), seed=seed)
        assert np.array_equal(alice.output, bob.output)
        bits.append(alice.output_bits)
        efficiencies.append(alice.efficiency())
    print(
        f"\nplanned {plan.output_bits:,}, mean {np.mean(bits):,.0f}, efficiency {np.mean(efficiencies):.3f}"
    )
    assert np.count_nonzero(bits) >= 0.99 * runs
    assert np.mean(bits) >= least_mean
    assert abs(np.mean(bits) - plan.output_bits) < 4 * plan.output_spread / runs**0.5
    assert np.mean(efficiencies) <= 1.08


@pytest.mark.parametrize(
    ("efficiency", "published"), [(0.85, 0.022182), (0.902632, 0.173993), (0.95, 0.450843)]
)
def test_tuned_lossy_qubits_beat_the_published_rates(efficiency, published):
    _, link = choose_link(simulator.Setup(efficiency=efficiency, optimise_for="bits"), at_limit=True)
    print(f"\n{(found := keys.rate(link))!r}")
    assert found.rate > published


def test_ten_times_the_rounds_take_at_most_twelve_times_as_long(tmp_path):
    def command(rounds):
        options = [f"--{name}={value}" for name, value in NADLINGER.items()]
        options += ["--rounds", rounds, "--soundness", "1e-10", "--seed", "1", "--out", tmp_path / rounds]
        arguments = [sys.executable, "-m", "zerobell", "run", "--kind", "key", "--json", *options]
        environment = os.environ | {"ZEROBELL_CACHE": str(tmp_path / "cache")}
        with subprocess.Popen(arguments, stdout=subprocess.PIPE, env=environment) as process:
            assert json.load(process.stdout)["accepted"]
            return os.wait4(process.pid, 0)[2].ru_maxrss / 2**20

    (short, _), (long, gibibytes) = (timed(command, rounds) for rounds in ("1.5e6", "1.5e7"))
    print(f"\n{short:.1f} s, and {long:.1f} s in {gibibytes:.2f} GiB")
    assert long < 12 * short
    assert gibibytes < 4


def test_the_decoder_is_far_faster_than_that_of_ldpc():
    peer = pytest.importorskip("ldpc.bp_decoder")
    bits, errors, lanes = 2**16, 0.024, np.arange(LANES)
    degrees, rate = best_degrees([np.array([[1 - errors, errors], [errors, 1 - errors]]) / 2], most=28)
    code = Code(bits, degrees, rate)
    words = int(1.08 * rate * code.width)
    checks = np.unique(code.cuts[:words]).searchsorted(np.arange(code.columns.size), side="right")
    rows, columns = (
        LANES * checks[:, None] + lanes,
        LANES * code.columns[:, None] + (lanes + code.shifts[:, None]) % LANES,
    )
    matrix = sparse.csr_matrix((np.ones(rows.size, np.uint8), (rows.ravel(), columns.ravel())))
    matrix.data %= 2
    matrix.eliminate_zeros()
    string = (np.random.default_rng(0).permutation(bits) < errors * bits).astype(np.uint8)
    theirs = peer.BpDecoder(
        matrix, error_rate=errors, max_iter=200, bp_method="product_sum", input_vector_type="syndrome"
    )
    priors = np.full(bits, np.log2((1 - errors) / errors), np.float32)
    slow, their_guess = timed(theirs.decode, matrix @ string % 2)
    fast, our_guess = timed(Decoder(code).guess, priors, code.syndrome(string)[:words])
    print(f"\nldpc {slow:.2f} s, ours {fast:.4f} s")
    assert np.array_equal(their_guess, string)
    assert np.array_equal(our_guess, string)
    assert slow > 30 * fast
