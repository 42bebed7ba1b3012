"""A key's length against the true trace distance, closed forms and adversaries."""

import json
import math
import runpy
from dataclasses import replace
from fractions import Fraction
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy.linalg import toeplitz
from soundness.powers import dagger, gaussian, power, sandwiched, trace_norm

from zerobell import InputError, bell, keys, lab, protocol, studies
from zerobell.bell import Inputs, Kind
from zerobell.certification import Certificate, ProofError, relaxation
from zerobell.certification.proof import GameStatistics, earned_bits
from zerobell.certification.proof._blocks import GramMatrix, Sort
from zerobell.certification.proof._keys import unhashed_cost
from zerobell.certification.proof._squares import expanded

CHECKER = runpy.run_path(str(Path(__file__).parents[2] / "checker" / "check.py"))
BITS, TESTS, BETA = 7, 2, 0.99
STRINGS = np.array(list(product((0, 1), repeat=BITS)))


def h(p):
    return -p * math.log2(p) - (1 - p) * math.log2(1 - p)


@given(st.lists(st.integers(0, 3000), min_size=16, max_size=16))
def test_bobs_strings_are_bounded_from_above_and_closely(counts):
    ways = math.prod(
        math.comb(zeros + ones, ones) for zeros, ones in zip(counts[::2], counts[1::2], strict=True)
    )
    assert math.log2(ways) <= unhashed_cost(counts) <= math.log2(ways) + 8 * 0.18


def true_error(taus, soundness, *, pay_for_bob=True, pay_for_syndrome=True):
    """Return the true distance from an ideal key, over every Toeplitz seed, once all messages are public.

    Eve's operators run by Alice's string and Bob's outputs in its first rounds, which test one setting.
    Alice announces one parity of the other rounds, and Bob the counts. Each v gets an equal part of (*).
    """
    sigma = power(power(taus, 1 + BETA).sum(axis=(0, 1)), 1 / (1 + BETA))
    powers = sandwiched(taus, sigma / sigma.trace().real, BETA)
    parts = {}
    for (i, a), (j, b) in product(enumerate(STRINGS), enumerate(product((0, 1), repeat=TESTS))):
        counts = tuple(np.bincount(2 * a[:TESTS] + b, minlength=16).tolist())
        if powers[i, j] > 0:
            parts.setdefault(counts, []).append((i, j))
    total = 0.0
    for counts, members in parts.items():
        score = -math.log2(len(parts) * sum(powers[member] for member in members)) / BETA
        score = Fraction(score) - pay_for_bob * unhashed_cost(counts) - pay_for_syndrome
        length = min(
            earned_bits(score, beta=BETA, soundness=soundness, published_bits=math.log2(len(parts))), 5
        )
        seeds = product((0, 1), repeat=BITS + length - 1) if length else ()
        matrices = np.array([toeplitz(seed[:length], (seed[0], *seed[length:])) for seed in seeds])
        for parity in (0, 1) if length else ():
            own = [(i, j) for i, j in members if STRINGS[i, TESTS:].sum() % 2 == parity]
            hashed = 2 ** np.arange(length) @ (matrices @ STRINGS[[i for i, _ in own]].T % 2)
            excess = (hashed[:, None] == np.arange(2**length)[:, None]) - 2.0**-length
            states = np.tensordot(excess, np.array([taus[member] for member in own]), 1)
            total += trace_norm(states).sum(axis=1).mean() / 2
    return total


@pytest.mark.parametrize("soundness", [0.5, 0.8])
def test_a_key_is_as_near_ideal_as_claimed_to_a_quantum_eve_who_hears_every_message(soundness):
    roots = gaussian(np.random.default_rng(0), 2**BITS, 2**TESTS, 2, 1)
    assert 0 < true_error(roots @ dagger(roots) / np.vdot(roots, roots).real, soundness) <= soundness


def test_a_key_that_did_not_pay_for_bobs_outputs_and_the_syndrome_would_be_unsound():
    """Eve knows Alice's string but for three bits, and Bob's two tests always differ from each other."""
    taus = np.zeros((2**BITS, 2**TESTS, 1, 1))
    taus[:8, 1:3] = 1 / 16
    errors = [true_error(taus, 0.49, **unpaid) for unpaid in ({}, {"pay_for_bob": 0, "pay_for_syndrome": 0})]
    assert errors[0] <= 0.49 < errors[1]


@pytest.mark.parametrize("flip", [0.01, 0.2])
def test_noisy_preprocessing_gives_the_closed_form_of_ho_et_al(flip):
    """Phys. Rev. Lett. 124, 230502. An attack reaches it, so no proof may exceed it."""
    chsh = 2.5
    exact = (
        1
        - h((1 + math.sqrt(chsh**2 / 4 - 1)) / 2)
        + h((1 + math.sqrt(1 - flip * (1 - flip) * (8 - chsh**2))) / 2)
    )
    statistics = GameStatistics(bell.game("chsh"), (chsh + 4) / 8, 0.0)
    certificate = relaxation.prove_rate(Kind.LOCAL, Inputs(0, 0), statistics, 8, "arrow", None, flip)
    assert exact - 0.003 < certificate.corollary.rate <= exact


def test_both_checkers_hold_a_noisy_claim_to_its_flip(station_plan):
    statistics = GameStatistics(bell.game("chsh"), 0.82, 0.0)
    tradeoff = relaxation.prove_rate(Kind.LOCAL, Inputs(0, 0), statistics, 3, "arrow", None, 0.1).to_json()
    tradeoff, factor = (json.loads(json.dumps(d)) for d in (tradeoff, station_plan.certificate.to_json()))
    for stored in (tradeoff, factor):
        assert stored["version"] == 3
        assert "preprocessing" in CHECKER["check"](stored)
    bare = {key: value for key, value in tradeoff.items() if key != "preprocessing"}
    for false in (tradeoff | {"preprocessing": 0.099}, bare | {"version": 1}, tradeoff | {"version": 1}):
        with pytest.raises((ProofError, ValueError)):
            Certificate.from_json(false).verify()
        with pytest.raises(ValueError, match=r"squares|version"):
            CHECKER["check"](false)


def test_neither_checker_truncates_a_coefficient():
    with pytest.raises(ValueError, match="multiples of 1/4"):
        expanded([GramMatrix(1, ((0, 0, (Sort.PLAIN, ((), ())), 0.3),))], [np.ones((1, 1))])
    with pytest.raises(ValueError, match="not exact"):
        CHECKER["squares"]([(1, {(0, 0): {"w": 4.8}})], [[[1.0]]])


def test_a_noisy_factor_holds_against_powers_from_their_definition(station_plan):
    factor, flip = station_plan.certificate.claim, station_plan.preprocessing
    rng, noise = np.random.default_rng(0), 1 - 2.78 / math.sqrt(8)
    singlet = np.array([0, 1, -1, 0]) / math.sqrt(2)
    honest = (1 - noise) * np.outer(singlet, singlet) + noise * np.eye(4) / 4
    shares, sums = np.repeat(np.array(factor.settings.shares, float), 4), []
    for size in np.geomspace(1e-3, 1, 60):
        root = power(honest, 0.5) + size * gaussian(rng, 4, 4) / 4
        root /= np.linalg.norm(root)
        angles = np.array([0, 2, 1, -1]) * math.pi / 4 + size * rng.normal(size=4)
        bases = [
            np.array([[math.cos(t / 2), math.sin(t / 2)], [-math.sin(t / 2), math.cos(t / 2)]])
            for t in angles
        ]
        eve = np.array([np.kron(bases[x][a], bases[2 + y][b]) @ root for x, y, a, b in bell.CELLS])
        tested = eve[:, :, None] * eve[:, None].conj()
        own = tested[8:12].reshape(2, 2, 4, 4).sum(axis=1)
        states = np.concatenate([tested, (1 - flip) * own + flip * own[::-1]])
        powers = np.einsum(
            "kij,ji->k", power(states, 1 + factor.beta), power(own.sum(axis=0), -factor.beta)
        ).real
        chances = np.append(factor.gamma * shares, [1 - factor.gamma] * 2)
        sums.append((chances @ (2 ** (factor.beta * np.array(factor.scores)) * powers) - 1) / factor.beta)
    assert -0.05 < max(sums) <= 0


@pytest.mark.parametrize("name", ["classical", "memory", "burst"])
def test_devices_that_are_classical_in_half_the_rounds_or_all_get_no_key(key_plan, name):
    share = 0.5 if name == "burst" else None
    device = studies.adversary(name, key_plan, share=share)
    # Bob's key outputs agree perfectly, which is the cheapest for error correction.
    link = keys.Link(key_plan.expected, [1, 0, 0, 1])
    alice, bob = keys.run(key_plan, *keys.simulate(key_plan, link, device=device, seed=1), seed=1)
    assert (alice.output_bits, alice.output.size, bob.output.size) == (0, 0, 0)


def test_a_keys_plan_gives_no_bits_without_the_exchange_and_no_other_plan_has_its_factor(
    key_plan, station_plan
):
    counts = keys.run(key_plan, *keys.simulate(key_plan, seed=1), seed=1)[0].public_counts
    columns = dict.fromkeys("xyab", np.zeros(60_000, int)) | {"test": np.arange(60_000) % 5 == 0}
    for attempt in (
        lambda: protocol.run(key_plan, studies.adversary("classical", key_plan)),
        lambda: key_plan.bits_for(counts),
        lambda: lab.certify(columns, plan=key_plan),
        lambda: lab.certify(columns, plan=key_plan, bits=512),
        lambda: studies.completeness(key_plan, studies.adversary("classical", key_plan), runs=2, workers=1),
    ):
        with pytest.raises(InputError, match="two parties make together"):
            attempt()
    for change in (
        {"key": None},
        {"key": replace(station_plan.key, own_settings=False)},
        {"key": replace(station_plan.key, tag_bits=16)},
        {"extractor_error": station_plan.soundness},
        {"recycle_inputs": True},
    ):
        with pytest.raises(InputError, match="key"):
            replace(station_plan, **change)
