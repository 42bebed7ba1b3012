"""The security claims: each family's collision probability, and the lengths that follow from it."""

import itertools
import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given, strategies as st

from zerobell.extractor import FAMILIES, Bits, ExtractorError, extract, family
from zerobell.extractor.families._almost_universal import hash_field
from zerobell.extractor.families._field import Field
from zerobell.extractor.families._polynomial import polynomial_hash
from zerobell.extractor.families._trevisan import one_bit_field
from zerobell.extractor.families._weak_design import WeakDesign

errors = st.sampled_from([0.3, 1e-3, 2**-32, 1e-15, 1e-18, 1e-100, 5e-324])


def polynomial(bits):
    """Bit i of a string is the coefficient of x^i."""
    import galois

    return galois.Poly.Int(int.from_bytes(np.packbits(bits, bitorder="little"), "little"))


def coefficients(value, count):
    return [int(value) >> i & 1 for i in range(count)]


def horner(source, point, degree):
    modulus, step, value = polynomial([1] * (degree + 1)), degree // 8 * 8, polynomial([0])
    for start in reversed(range(0, len(source), step)):
        value = (value * polynomial(point) + polynomial(source[start : start + step])) % modulus
    return value


def lemma_error(m, k, excess, smoothing):
    """The right side of the paper's leftover hash lemma for δ = 1 + excess."""
    return mpmath.sqrt(excess + mpmath.power(2, m - k) * (2 / smoothing**2 + 1)) / 2 + smoothing


@pytest.fixture(autouse=True)
def _precise():
    with mpmath.workprec(400):
        yield


@given(st.floats(0, 1e12), errors, st.sampled_from(["toeplitz", "modified-toeplitz"]))
def test_toeplitz_lengths_are_the_most_that_the_lemma_allows(k, error, name):
    m = family(name).output_bits(k, error, 10**12)
    distance = mpmath.sqrt(mpmath.power(2, m - mpmath.mpf(k))) / 2
    assert m == 0 or distance <= error
    assert distance * mpmath.sqrt(2) * (1 + 1e-9) > error


@given(st.floats(1e4, 1e9), errors)
def test_almost_universal_lengths_meet_the_papers_lemma_with_the_true_delta(k, error):
    n, k, half = 10**9, mpmath.mpf(k), mpmath.mpf(error) / 2
    m = family("almost-universal").output_bits(float(k), error, n)
    degree = family("almost-universal").seed_bits(n, m, error) // 2
    excess = (math.ceil(n / (degree // 8 * 8)) - 1) * mpmath.power(2, m - degree)
    assert lemma_error(m, k, excess, half) <= error < lemma_error(m + 2, k, 0, half)


@given(st.floats(1e4, 1e9), errors)
def test_each_trevisan_bit_meets_the_papers_lemma_on_the_entropy_that_is_left(k, error):
    n = 10**9
    m = family("trevisan").output_bits(k, error, n)
    degree, each = one_bit_field(n, m, Fraction(error)).degree, mpmath.mpf(error) / m
    assert lemma_error(1, mpmath.mpf(k) - m, n * mpmath.power(2, 1 - degree) / 8, each / 2) <= each
    assert m + 1 + 4 * mpmath.log((m + 1) / mpmath.mpf(error), 2) + 6 > k - 1e-9


def test_a_length_one_rounding_below_a_whole_number_is_not_rounded_up():
    toeplitz = family("toeplitz")
    assert toeplitz.output_bits(1e9, 2**-32, 10**9) == 10**9 - 62
    assert toeplitz.output_bits(1e9, math.nextafter(2**-32, 0), 10**9) == 10**9 - 63
    assert toeplitz.output_bits(math.nextafter(1e9, 0), 2**-32, 10**9) == 10**9 - 63


@pytest.mark.parametrize("name", FAMILIES)
def test_lengths_run_from_nothing_up_to_the_entropy(name):
    chosen = family(name)
    assert [chosen.output_bits(k, 1e-9, 1000) for k in (-5.0, 0, 20)] == [0, 0, 0]
    assert chosen.output_bits(999.5, 0.99, 1000) <= 999
    needed = chosen.min_entropy_needed(256, 1e-9)
    assert chosen.output_bits(needed - 1, 1e-9, 1000) < 256 <= chosen.output_bits(needed, 1e-9, 1000)


@pytest.mark.parametrize(
    ("k", "error"), [(1001, 1e-9), (math.nan, 1e-9), ("9", 1e-9), (9, 0), (9, 1), (9, math.nan), (9, None)]
)
def test_an_impossible_entropy_or_error_is_refused(k, error):
    with pytest.raises(ExtractorError, match="must be a number"):
        family("toeplitz").output_bits(k, error, 1000)


@pytest.mark.parametrize("name", ["toeplitz", "modified-toeplitz"])
def test_toeplitz_forms_are_two_universal(name):
    """The hashes are linear, so two inputs collide when their difference goes to 0."""
    n, m = 5, 3
    seeds = list(itertools.product((0, 1), repeat=family(name).seed_bits(n, m)))
    for difference in list(itertools.product((0, 1), repeat=n))[1:]:
        collisions = sum(bytes(extract(difference, seed, m, method=name)) == b"\0" for seed in seeds)
        assert collisions * 2**m <= len(seeds)


def test_the_fields_are_exactly_those_whose_modulus_is_irreducible():
    irreducible = [degree for degree in range(8, 140) if polynomial([1] * (degree + 1)).is_irreducible()]
    assert sorted({Field.of_at_least(degree).degree for degree in range(139)}) == irreducible


def test_a_difference_of_r_blocks_vanishes_at_no_more_than_r_minus_one_points():
    field = Field.of_at_least(10)
    points = [np.packbits(bits) for bits in itertools.product((0, 1), repeat=field.degree)]
    # x·t + x·t² = x·t·(1 + t) has the two roots that three blocks allow.
    for difference, most in ((Bits(b"\x00\x40\x40"), 2), (Bits(b"\x01\x00\x00"), 0)):
        assert sum(not polynomial_hash(field, difference, point, 1).any() for point in points) == most


@pytest.mark.parametrize(("n", "m"), [(1, 1), (70, 9), (1000, 1000), (4097, 64), (30_000, 2500)])
def test_almost_universal_hashing_matches_galois(n, m, each_backend, rng):
    degree = hash_field(n, m, Fraction(1e-6)).degree
    source, seed = rng.integers(2, size=n), rng.integers(2, size=2 * degree + 11)
    digest = horner(source, seed[:degree], degree)
    expected = digest * polynomial(seed[degree : 2 * degree]) % polynomial([1] * (degree + 1))
    output = extract(source, seed, m, method="almost-universal", error=1e-6)
    assert output.unpacked().tolist() == coefficients(expected, m)


@pytest.mark.parametrize(
    ("sets", "size"), [(1, 4), (5, 5), (6, 5), (400, 2), (700, 5), (1500, 6), (2000, 20)]
)
def test_the_weak_design_has_overlap_one(sets, size):
    design = WeakDesign(sets, size)
    members = np.zeros((sets, design.seed_bits), np.float32)
    for row, positions in zip(members, design, strict=True):
        row[positions] = 1
    assert set(members.sum(axis=1)) == {size}
    assert members.any(axis=0).all()
    assert np.tril(2.0 ** (members @ members.T).astype(float), -1).sum(axis=1).max() <= sets


def test_trevisan_matches_galois_bit_by_bit(rng):
    n, m, error = 300, 200, 0.01
    degree = one_bit_field(n, m, Fraction(error)).degree
    source, seed = rng.integers(2, size=n), rng.integers(2, size=family("trevisan").seed_bits(n, m, error))
    expected = []
    for positions in WeakDesign(m, 2 * degree):
        point, mask = np.split(seed[positions], 2)
        expected.append(np.dot(coefficients(horner(source, point, degree), degree), mask) % 2)
    assert extract(source, seed, m, method="trevisan", error=error).unpacked().tolist() == expected


def test_short_seeds_grow_only_with_the_logarithm_of_the_input():
    for name in ("almost-universal", "trevisan"):
        assert family(name).seed_bits(10**12, 256, 1e-12) < 1.5 * family(name).seed_bits(10**6, 256, 1e-12)


def test_a_trevisan_job_of_days_is_refused():
    with pytest.raises(ExtractorError, match="many hours"):
        family("trevisan").check(2 * 10**7, 10**7, 1e-12)
