"""One weak source for the settings and the hash seed."""

import json
import math
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction
from itertools import product
from pathlib import Path

import numpy as np
import pytest

from zerobell import InputError, certification, lab, protocol, simulator
from zerobell.bell import Settings
from zerobell.protocol.planning.searches import _renyi_model

BIAS, N = 0.05, 40_000
DEVICE = simulator.ideal("chsh").with_visibility(0.999)


@pytest.fixture(scope="module")
def plan():
    with pytest.MonkeyPatch.context() as patch:
        # The smallest relaxation is enough here, and takes a tenth of the time.
        sizes = _renyi_model.RenyiModel.sizes.fget
        patch.setattr(_renyi_model.RenyiModel, "sizes", property(lambda model: sizes(model)[:1]))
        return protocol.plan(DEVICE.behaviour, source_bias=BIAS, rounds=N, soundness=1e-6, nodes=3)


def source(model="steady", bias=BIAS):
    return protocol.BitSource(simulator.WeakSource(bias, model, seed=1), name=model, pseudorandom=True)


def test_the_extremes_are_all_that_two_bits_of_the_source_can_be():
    ends = Fraction(3, 8), Fraction(5, 8)
    corners = {((1 - p) * (1 - q), (1 - p) * q, p * (1 - r), p * r) for p, q, r in product(ends, repeat=3)}
    assert set(Settings(bias=1 / 8, one_source=True).extremes) == corners
    assert len(corners) == 8


@pytest.mark.parametrize("model", ["steady", "drifting", "steered"])
def test_a_run_pays_for_each_bit_of_the_seed_that_follows_its_settings(plan, model, tmp_path):
    result = protocol.run(plan, DEVICE, seed=1, input_source=source(model), transcript=tmp_path / "t.csv")
    stream = np.unpackbits(source(model).take(N // 2))
    rows = np.loadtxt(tmp_path / "t.csv", int, delimiter=",", skiprows=2)
    assert rows[:, 1:3].ravel().tolist() == stream[: 2 * N].tolist()
    assert np.unpackbits(result.hash_seed)[: result.hash_seed_bits].tolist() == stream[2 * N : -1].tolist()
    length = result.score - (1 + 1 / plan.beta) * math.log2(1e6) - math.log2(2 * math.comb(N + 15, 15)) + 2
    assert result.output_bits == math.floor(length - (2 * N - 1) * math.log2(1 + 2 * BIAS)) > N / 2
    assert ("Weak seed" in dict(result.budget), "One source" in result.assumptions[2]) == (True, True)


def test_a_classical_device_that_the_source_helps_gets_no_bits(plan):
    result = protocol.run(plan, simulator.classical("0011"), seed=1, input_source=source("steered"))
    won = sum(
        n
        for n, (x, y, a, b) in zip(result.counts.counts, np.ndindex(2, 2, 2, 2), strict=True)
        if a ^ b != x & y
    )
    assert (won / N == pytest.approx(1 - (0.5 - BIAS) ** 2, abs=0.006), result.output_bits) == (True, 0)


def test_a_run_certifies_again_and_both_checkers_take_its_proof(cli, plan, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plan.save("plan.json")
    run = ("--plan", "plan.json", "--seed", 1, "--source-model", "steered", "--transcript", "t.zbt")
    assert "Weak bits" in cli("run", *run, "--out", "run").out
    with pytest.raises(InputError, match="needs `hash_seed`"):
        lab.certify("t.zbt", plan)
    again = lab.certify("t.zbt", plan, hash_seed="run/hash-seed.bin")
    assert again.output.tobytes() == Path("run/output.bin").read_bytes()
    block = lab.certify("t.zbt", plan, hash_seed="run/hash-seed.bin", bits=512)
    assert (block.output_bits, 0 <= sum(bits for _, bits in block.budget[:-1]) + 2 - 512 < 9) == (512, True)
    assert lab.recheck("run", "t.zbt").bits_checked
    checker = Path(__file__).parents[3] / "checker" / "check.py"
    assert subprocess.run([sys.executable, checker, "plan.json"], capture_output=True).returncode == 0


def test_four_proofs_are_not_enough_and_no_other_hash_is_paid_for(plan):
    stored = json.loads(json.dumps(plan.certificate.to_json()))
    with pytest.raises(certification.ProofError, match="needs 8 proofs"):
        certification.Certificate.from_json(stored | {"proofs": stored["proofs"][:4]}).verify()
    for change in ({"extractor": "toeplitz"}, {"recycle_inputs": True}, {"length": "fixed"}):
        with pytest.raises(InputError, match="weak seed"):
            replace(plan, **change)


@pytest.mark.parametrize(
    "option",
    [
        ("--gamma", 0.5),
        ("--settings", "0.3,0.3"),
        ("--settings-bias", 0.01),
        ("--length", "fixed"),
        ("--analysis", "geat"),
        ("--extractor", "trevisan"),
        ("--recycle-inputs",),
    ],
)
def test_an_option_that_cannot_go_with_it_is_refused_with_the_reason(cli, option):
    done = cli("plan", "--class", "chsh", "--source-bias", 0.05, *option)
    assert (done.status, f"{option[0]} cannot go with --source-bias:" in done.words) == (2, True)


def test_a_weak_file_serves_only_where_its_bias_is_paid_for(plan, tmp_path):
    (path := tmp_path / "weak.bin").write_bytes(source().take(N).tobytes())
    with pytest.raises(InputError, match="uniform"):
        protocol.BitSource.file(path)
    with pytest.raises(InputError, match="bias"):
        protocol.run(plan, DEVICE, input_source=protocol.BitSource.file(path, bias=0.2))
    with pytest.raises(InputError, match="one source"):
        protocol.run(plan, DEVICE, hash_seed=protocol.BitSource.system())
    assert protocol.run(plan, DEVICE, seed=1, input_source=protocol.BitSource.file(path, bias=BIAS)).accepted
