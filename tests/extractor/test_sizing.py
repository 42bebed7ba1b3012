import numpy as np
import pytest

from zerobell.extractor import ExtractorError, sizes

SOURCE, SEED = (
    np.random.default_rng(1).integers(2, size=1000),
    np.random.default_rng(2).integers(2, size=1400),
)


def test_the_leftover_hash_lemma_sizes_the_output_and_the_matrix_gives_it():
    job = sizes(1000, min_entropy=400, error=2**-32)
    assert (job.output_bits, job.seed_bits, job.min_entropy_needed) == (400 - 62, 1000 + 338 - 1, 400)
    matrix = SEED[(np.arange(338)[:, None] - np.arange(1000)) % 1337]
    assert np.array_equal(job.extract(SOURCE, SEED).unpacked(), matrix @ SOURCE % 2)


def test_too_little_entropy_gives_no_bits():
    job = sizes(1000, min_entropy=62, error=2**-32)
    assert (job.output_bits, job.min_entropy_needed, len(job.extract(SOURCE, SEED))) == (0, 63, 0)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "give the output length"),
        ({"bits": 2.5}, "whole number"),
        ({"bits": 339, "min_entropy": 400, "error": 2**-32}, "allow only 338"),
        ({"min_entropy": 400}, "needs `error`"),
        ({"min_entropy": float("nan"), "error": 1e-9}, "must be a number"),
        ({"min_entropy": 1001, "error": 1e-9}, "more than the input's 1,000"),
        ({"bits": 8, "method": "sha"}, "must be one of"),
    ],
)
def test_a_request_that_is_not_safe_is_refused(arguments, message):
    with pytest.raises(ExtractorError, match=message):
        sizes(1000, **arguments)


def test_a_bad_seed_and_another_source_are_refused():
    job = sizes(1000, bits=64)
    with pytest.raises(ExtractorError, match="must hold uniform random bits"):
        job.extract(SOURCE, bytes(200))
    with pytest.raises(ExtractorError, match="was sized as 1,000"):
        job.extract(SOURCE[:999], SEED)


def test_the_family_that_is_advised_for_a_short_seed_takes_it():
    with pytest.raises(ExtractorError, match="use `method='almost-universal'` `error=1e-12`"):
        sizes(1000, bits=64).extract(SOURCE, SEED[:1000])
    assert (
        len(sizes(1000, bits=64, method="almost-universal", error=1e-12).extract(SOURCE, SEED[:1000])) == 64
    )
