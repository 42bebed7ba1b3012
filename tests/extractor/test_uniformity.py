"""The usual slips with a seed are caught, and uniform bits pass."""

import base64
import io
import itertools

import numpy as np
import pytest

from zerobell.extractor import BitFile, Bits, ExtractorError
from zerobell.extractor.bits import check_uniform
from zerobell.extractor.bits._uniformity import _saved_bits

RANDOM = np.random.default_rng(13).bytes(3 * 2**20 + 5)
BYTES = np.frombuffer(RANDOM, np.uint8)
MEBIBYTE = 2**20

SLIPS = {
    "base64": (base64.b64encode(RANDOM[:36]), "it holds text"),
    "decimal": (str(BYTES[:99].tolist()).encode(), "it holds text"),
    "UTF-16": (RANDOM[:50].hex().encode("utf-16"), "bits are ones"),
    "text with a mark": (base64.b64encode(RANDOM[:999]).decode().encode("utf-8-sig"), "bit 1 of each byte"),
    "zeros": (bytes(10), "0.0% of 80 bits are ones"),
    "one bit in 8 bytes": ((BYTES[:4] & 1).astype("<i8").tobytes(), "bits are ones"),
    "one bit a byte": ((BYTES[:32] & 1).tobytes(), "bits are ones"),
    "31-bit integers": ((BYTES[:1000].view("<u4") >> 1).tobytes(), "bit 25 of each 4-byte word"),
    "floats": (np.random.default_rng(1).random(40).tobytes(), "8-byte word"),
    "signed 12-bit samples": ((BYTES[:2000].view("<i2") >> 4).tobytes(), "one value fills"),
    "a bias of 1%": (np.packbits(np.random.default_rng(1).random(10**6) < 0.51).tobytes(), "51.0% of"),
    "a short repeat": (RANDOM[:21] * 2, "from byte 21 on it repeats what is at byte 0"),
    "a long repeat": (RANDOM[: 2 * MEBIBYTE + 77] * 2, "from byte 2,097,229 on it repeats what is at byte 0"),
    "a repeat across pieces": (RANDOM[: MEBIBYTE - 7] * 2, "from byte 1,048,569 on"),
    "a generator that loops": (RANDOM[:99] + RANDOM[99:50_000] * 43, "it repeats what is at byte 1,048,561"),
    "a stuck stretch": (RANDOM[:99_999] + b"\x55" * 40 + RANDOM[99_999:200_000], "the same few bytes"),
    "a blank end": (RANDOM[: 2 * MEBIBYTE] + bytes(99), "after byte 2,097,152, 0.0%"),
}


@pytest.mark.parametrize("slip", SLIPS)
def test_a_plainly_non_uniform_seed_is_refused_with_the_reason(slip):
    content, reason = SLIPS[slip]
    with pytest.raises(ExtractorError, match=f"^seed.bin must hold uniform random bits.*{reason}"):
        check_uniform(BitFile(io.BytesIO(content)), "seed.bin")


def test_uniform_bits_of_every_length_pass():
    for length in (
        *range(0, 600, 3),
        2**16 + 1,
        2**23,
        2**23 + 1,
        2**23 + 8,
        2**23 + 17,
        8 * len(RANDOM) - 600,
    ):
        assert check_uniform(Bits(RANDOM).window(length % 600, length), "seed.bin") is None


@pytest.mark.parametrize(("symbols", "length"), [(2, 10), (4, 5)])
def test_the_code_obeys_krafts_equality_so_a_saving_of_s_bits_has_probability_two_to_the_minus_s(
    symbols, length
):
    strings = itertools.product(range(symbols), repeat=length)
    ratios = [2 ** _saved_bits(np.bincount(each, minlength=symbols).tolist(), 0) for each in strings]
    assert np.mean(ratios) == pytest.approx(1)


@pytest.mark.parametrize("lean", [lambda _: 0.7, lambda past: 0.7 if 2 * sum(past) >= len(past) else 0.3])
def test_under_a_bias_the_code_gains_nothing_on_average_even_from_a_source_that_follows_its_past(lean):
    mean = 0
    for bits in itertools.product((0, 1), repeat=10):
        chance = np.prod([lean(bits[:k]) if bit else 1 - lean(bits[:k]) for k, bit in enumerate(bits)])
        mean += chance * 2 ** _saved_bits([sum(bits), 10 - sum(bits)], 0.2)
    assert 0.1 < mean <= 1
