"""The output length against the true trace distance: short strings, a quantum Eve, and every seed."""

import math
from fractions import Fraction
from functools import cache
from itertools import product

import numpy as np
import pytest
from soundness.powers import dagger, gaussian, power, sandwiched, trace_norm

from zerobell import extractor
from zerobell.certification.proof import counts_cost, earned_bits

BITS = 6
KEYS = np.array(list(product((0, 1), repeat=BITS)))
FAMILIES = [name for name in extractor.FAMILIES if extractor.family(name).two_universal]
POWERS = (0.05, 0.3, 0.99)


@cache
def hashes(method, length):
    """Return the real extractor's output for every seed and key. It is linear in the key."""
    seeds = product((0, 1), repeat=extractor.family(method).seed_bits(BITS, length, 0.1))
    columns = [
        [
            bytes(extractor.extract(unit, list(seed), length, method=method))[0]
            for unit in np.eye(BITS, dtype=int)
        ]
        for seed in seeds
    ]
    return np.bitwise_xor.reduce(np.array(columns)[:, None] * KEYS, axis=2) >> (8 - length)


def distance(taus, method, length):
    """Return how far the output is from uniform, for an Eve who holds τ of the key and sees the seed."""
    if not length:
        return 0.0
    excess = (hashes(method, length)[:, None] == np.arange(2**length)[:, None]) - 2.0**-length
    return trace_norm(np.tensordot(excess, taus, 1)).sum(axis=1).mean() / 2


def sources(rng):
    """Yield Eve's operators for each key. The first two kinds come nearest to the bound."""
    flat = rng.permutation(2**BITS) < 16
    yield flat[:, None, None] / 16
    # In one run of ten Eve is told so, and the key is then zero.
    told = np.zeros((2**BITS, 2, 2))
    told[:, 0, 0], told[0, 1, 1] = 0.9 / 2**BITS, 0.1
    yield told
    for size, rank, unevenness in product((2, 4), (1, 2), (0, 2)):
        roots = gaussian(rng, 2**BITS, size, rank) * rng.random((2**BITS, 1, 1)) ** unevenness
        yield roots @ dagger(roots) / np.vdot(roots, roots).real


def conditioned(taus, beta):
    """Return N for each key, at a σ near the best, which makes the claim boldest."""
    sigma = power(power(taus, 1 + beta).sum(axis=0), 1 / (1 + beta))
    return sandwiched(taus, sigma / sigma.trace().real, beta)


def least_error(score, beta, length):
    """Return the least soundness error at which zerobell gives so many bits for this score."""
    low, high = 1e-9, 1.0
    for _ in range(14):
        middle = math.sqrt(low * high)
        enough = earned_bits(Fraction(score), beta=beta, soundness=middle, published_bits=0) >= length
        low, high = (low, middle) if enough else (middle, high)
    return high


def worst_ratio(method, inflation):
    """Return the largest true distance over the claimed one, if the score is inflated by so many bits."""
    ratios = []
    for taus, length in product(sources(np.random.default_rng(0)), (1, 2, 3)):
        true = distance(taus, method, length)
        for beta in POWERS:
            entropy = -math.log2(conditioned(taus, beta).sum()) / beta
            ratios.append(true / least_error(entropy + inflation, beta, length))
    return max(ratios)


@pytest.mark.parametrize("method", FAMILIES)
def test_the_output_is_as_near_uniform_as_claimed_and_one_bit_more_would_not_be(method):
    assert worst_ratio(method, 0) <= 1 < worst_ratio(method, 1)


def variable_distance(taus, shown, *, soundness, published_bits):
    """Return the true error when Eve is shown v, and each v gets its length from a score that meets (*)."""
    beta, values = 0.99, np.unique(shown)
    powers, total = conditioned(taus, beta), 0.0
    for value in values:
        # Each v takes an equal part of the 1 in (*).
        score = -math.log2(len(values) * powers[shown == value].sum()) / beta
        length = earned_bits(Fraction(score), beta=beta, soundness=soundness, published_bits=published_bits)
        total += distance(taus * (shown == value)[:, None, None], "toeplitz", min(length, 4))
    return total


@pytest.mark.parametrize("soundness", [0.3, 0.5, 0.7])
@pytest.mark.parametrize("counted", [1, 3, BITS])
def test_a_length_that_follows_a_published_count_is_sound(counted, soundness):
    ones, cost = KEYS[:, :counted].sum(axis=1), counts_cost(counted, 2)
    quantum = list(sources(np.random.default_rng(1)))[2:]
    errors = [variable_distance(taus, ones, soundness=soundness, published_bits=cost) for taus in quantum]
    assert max(errors) <= soundness


def test_a_length_that_did_not_pay_for_what_is_shown_would_be_unsound():
    taus, shown = list(sources(np.random.default_rng(1)))[2], np.arange(2**BITS) // 4
    paid, unpaid = (variable_distance(taus, shown, soundness=0.5, published_bits=bits) for bits in (4, 0))
    assert paid <= 0.5 < unpaid


def weak_seed_ratio(lacking, paid):
    """As `worst_ratio`, for a seed that puts all its weight on the worst 2^-lacking of its values."""
    ratios = []
    # The seed 0 keeps only a key's last bits, so a key that ends in 0 is the worst.
    ending_in_0 = (KEYS[:, -1] == 0)[:, None, None] / 2 ** (BITS - 1)
    for taus, length in product([ending_in_0, *sources(np.random.default_rng(0))], (1, 2, 3)):
        excess = (
            hashes("modified-toeplitz", length)[:, None] == np.arange(2**length)[:, None]
        ) - 2.0**-length
        by_seed = np.sort(trace_norm(np.tensordot(excess, taus, 1)).sum(axis=1) / 2)
        true = by_seed[-(len(by_seed) >> lacking) :].mean()
        for beta in POWERS:
            entropy = -math.log2(conditioned(taus, beta).sum()) / beta
            ratios.append(true / least_error(entropy - paid, beta, length))
    return max(ratios)


def test_a_weak_seed_is_sound_if_each_bit_that_it_lacks_is_paid_for():
    assert max(weak_seed_ratio(lacking, paid=lacking) for lacking in range(1, BITS)) <= 1
    assert weak_seed_ratio(4, paid=0) > 1
