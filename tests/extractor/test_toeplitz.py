"""Both Toeplitz forms, on every path, against their definitions and other libraries."""

import numpy as np
import pytest
from hypothesis import given, strategies as st

from zerobell.extractor import Bits, extract, family
from zerobell.extractor.kernel._convolution import BACKENDS

FORMS = ("toeplitz", "modified-toeplitz")
# Bytes, half words, words and vectors; then where each path leaves the schoolbook product.
SMALL_EDGES = sorted({edge + step for edge in (1, 8, 32, 64, 128, 256, 512) for step in (-1, 0, 1)} - {0})
SCHOOLBOOK_EDGES = (2048, 4096, 8192, 12288)
compiled = pytest.mark.skipif(len(BACKENDS) == 1, reason="the C kernel was not built")


def as_integer(bits):
    return int.from_bytes(bytes(bits), "big") >> -len(bits) % 8


def rows_by_definition(source, seed, m, method, rows):
    """Each row is a parity, on Python's integers. Bit j of `backwards` is source[j]."""
    n, period = len(source), len(seed)
    width = n if method == "toeplitz" else n - m
    backwards = int.from_bytes(np.packbits(source.unpacked(), bitorder="little"), "little")
    columns, once = backwards & (1 << width) - 1, as_integer(seed)
    twice = once << period | once
    identity = 0 if method == "toeplitz" else backwards >> width
    return [((twice >> max(0, period - 1 - i) & columns).bit_count() ^ identity >> i) & 1 for i in rows]


def job(rng, n, m, method="toeplitz"):
    d = family(method).seed_bits(n, m)
    return Bits(rng.bytes(n // 8 + 1), n), Bits(rng.bytes(d // 8 + 1), d)


def assert_meets_the_definition(rng, n, m, method="toeplitz", *, samples=None, **options):
    source, seed = job(rng, n, m, method)
    rows = range(m) if samples is None else [0, m - 1, *rng.integers(m, size=samples).tolist()]
    output = extract(source, seed, m, method=method, **options).unpacked()
    assert output[list(rows)].tolist() == rows_by_definition(source, seed, m, method, rows), (n, m)


def test_every_published_vector_matches(shared_data, each_backend):
    lines = (shared_data / "vectors" / "toeplitz_4_3.txt").read_text().splitlines()[1:]
    strings = [[int(digit) for digit in line] for line in lines if line]
    assert len(strings) == 3 * 1024
    for source, seed, output in zip(strings[::3], strings[1::3], strings[2::3], strict=True):
        assert extract(source, seed, 3).unpacked().tolist() == output


@pytest.mark.parametrize("method", FORMS)
def test_randextract_gives_the_same_bits(method, each_backend, rng):
    randextract, galois = pytest.importorskip("randextract"), pytest.importorskip("galois")
    for n, m in [(5, 2), (130, 64), (1001, 333), (30_001, 13_007)]:
        peer = randextract.RandomnessExtractor.create(
            method.replace("-", "_"), input_length=n, output_length=m
        )
        source, seed = job(rng, n, m, method)
        assert peer.seed_length == len(seed)
        expected = peer.extract(galois.GF2(source.unpacked()), galois.GF2(seed.unpacked()))
        assert extract(source, seed, m, method=method) == Bits.pack(expected)


@pytest.mark.parametrize(("n", "m"), [(200, 77), (13_001, 12_345)])
def test_galois_gives_the_same_middle_of_a_product(n, m, each_backend, rng):
    galois = pytest.importorskip("galois")
    source, seed = job(rng, n, m)
    diagonals = Bits.pack(np.roll(seed.unpacked(), n - 1))
    product = int(galois.Poly.Int(as_integer(diagonals)) * galois.Poly.Int(as_integer(source)))
    assert as_integer(extract(source, seed, m)) == product >> n - 1 & (1 << m) - 1


@pytest.mark.parametrize("method", FORMS)
def test_lengths_on_either_side_of_every_word_meet_the_definition(method, each_backend, rng):
    for n in SMALL_EDGES:
        for m in SMALL_EDGES[: SMALL_EDGES.index(n) + 1]:
            assert_meets_the_definition(rng, n, m, method)


def test_lengths_on_either_side_of_the_schoolbook_limit_meet_the_definition(each_backend, rng):
    for edge in SCHOOLBOOK_EDGES:
        for short in (edge, edge + 1):
            assert_meets_the_definition(rng, 2 * edge + 5, short, samples=200)
            assert_meets_the_definition(rng, 3 * edge + short, 3 * edge, "modified-toeplitz", samples=200)


@given(st.integers(1, 60_000), st.floats(0, 1), st.sampled_from(FORMS), st.integers(0, 2**32))
def test_any_size_meets_the_definition(n, share, method, seed):
    assert_meets_the_definition(np.random.default_rng(seed), n, max(1, int(n * share)), method, samples=100)


@compiled
@pytest.mark.parametrize("bits", range(14, 22))
def test_every_path_agrees_on_either_side_of_a_power_of_two(bits, monkeypatch, rng):
    for total in (2**bits - 512, 2**bits - 256, 2**bits + 1):
        m = total // 256 // 3 * 256
        source, seed = job(rng, total - m, m)
        outputs = set()
        for name in BACKENDS:
            monkeypatch.setenv("ZEROBELL_BACKEND", name)
            outputs.add(bytes(extract(source, seed, m)))
        assert len(outputs) == 1


@compiled
def test_every_truncation_of_the_transform_meets_the_definition(rng):
    for rows in range(33, 65):
        assert_meets_the_definition(rng, 4096 * rows - 40_500, 40_000, samples=60)


@compiled
@pytest.mark.parametrize("total", [2**22 + 1, 2**24 - 600, 2**24 + 1, 2**26 - 600, 2**26 + 1, 120_000_001])
def test_large_jobs_meet_the_definition_on_any_number_of_threads(total, rng):
    """Threads, strips of columns and batches of rows each begin at one of these sizes."""
    m = total // 3
    source, seed = job(rng, total - m, m)
    output = extract(source, seed, m, threads=1)
    assert output == extract(source, seed, m, threads=3)
    rows = [0, m - 1, *rng.integers(m, size=20).tolist()]
    assert output.unpacked()[rows].tolist() == rows_by_definition(source, seed, m, "toeplitz", rows)


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize(("n", "m"), [(2**21, 100), (2**21 + 1, 100), (5_000_001, 20_001)])
def test_thin_matrices_meet_the_definition_across_their_tiles(n, m, threads, rng):
    assert_meets_the_definition(rng, n, m, samples=30, threads=threads)
    assert_meets_the_definition(rng, n + m, n, "modified-toeplitz", samples=30, threads=threads)


def test_the_fallback_meets_the_definition_across_its_tiles(monkeypatch, rng):
    monkeypatch.setenv("ZEROBELL_BACKEND", "fallback")
    monkeypatch.setattr("zerobell.extractor.kernel._fallback.LONGEST_SIDE", 256)
    assert_meets_the_definition(rng, 1001, 777)


def test_all_ones_give_the_parity_of_the_length(each_backend):
    """These are the largest counts that the fallback rounds, and the most carries on the portable path."""
    for n in (2**19, 2**19 + 1):
        output = extract(np.ones(n, bool), np.ones(2 * n, bool), n // 2)
        assert set(output.unpacked()) == {n % 2}


@pytest.mark.parametrize(("n", "m"), [(67, 61), (1025, 511), (70_001, 30_001)])
def test_the_first_and_last_input_bits_each_add_their_column(n, m, each_backend, rng):
    source, seed = job(rng, n, m)
    output = extract(source, seed, m).unpacked()
    for j in (0, n - 1):
        flipped = source.unpacked()
        flipped[j] ^= 1
        column = seed.unpacked()[(np.arange(m) - j) % len(seed)]
        assert np.array_equal(extract(flipped, seed, m).unpacked() ^ output, column)


@compiled
def test_spot_rows_of_a_billion_bits_match_a_direct_sum(rng):
    n, m = 2**30, 2**29
    source, seed = np.frombuffer(rng.bytes(n // 8), np.uint8), rng.bytes((n + m) // 8)
    output = extract(Bits(source), seed, m).packed
    # Row i is the n bits from bit i of the diagonals, against the source backwards.
    diagonals = np.frombuffer(seed[m // 8 :] + seed[: m // 8] + bytes(8), np.uint8).copy()
    # The seed's unused last bit lies between the two runs. Close the gap by moving the first run up to it.
    first = diagonals[: n // 8].view(">u8")
    first[:] = first >> 1 | np.concatenate([np.zeros(1, np.uint64), first[:-1] << 63])
    reversal = np.packbits(np.unpackbits(np.arange(256, dtype=np.uint8)), bitorder="little")
    backwards = reversal[source[::-1]].view(">u8").astype(np.uint64)
    for row in [0, 1, m - 1, *rng.integers(m, size=13).tolist()]:
        start, shift = divmod(row + 1, 8)
        total = 0
        for at in range(0, n // 64, 2**15):
            words = diagonals[start + 8 * at :][: 8 * 2**15 + 8].view(">u8").astype(np.uint64)
            bits = words[:-1] << shift | words[1:] >> 1 >> 63 - shift
            total ^= int(np.bitwise_xor.reduce(bits & backwards[at : at + 2**15]))
        assert output[row // 8] >> 7 - row % 8 & 1 == total.bit_count() % 2, row
