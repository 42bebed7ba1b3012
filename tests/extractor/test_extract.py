"""What the library takes, what it refuses, and how it does without its kernel."""

import subprocess
import sys

import numpy as np
import pytest

from zerobell.extractor import FAMILIES, Bits, ExtractorError, backend, extract, family


def test_bytes_packed_arrays_and_arrays_of_bits_give_one_output(rng):
    source, seed = rng.bytes(40), rng.bytes(60)
    packed = np.frombuffer(source, np.uint8)
    bits = np.unpackbits(packed)
    strided = np.repeat(packed, 2)[::2]
    forms = [bytearray(source), memoryview(source), Bits(packed), Bits(strided), bits, bits.astype(bool)]
    for form in [*forms, bits.astype(float), bits.tolist()]:
        assert extract(form, seed, 100) == extract(source, seed, 100)


def test_the_type_alone_says_whether_values_are_packed():
    assert len(Bits(bytes([1, 0, 1]))) == len(Bits(np.array([1, 0, 1], np.uint8))) == 24
    assert extract(np.array([1, 0, 1], np.uint8), [0, 0], 3, method="modified-toeplitz") == Bits(b"\xa0", 3)


@pytest.mark.parametrize("name", FAMILIES)
def test_bits_past_the_input_and_the_seed_do_not_count(name, rng):
    d = family(name).seed_bits(203, 21, 1e-3)
    source, seed = rng.integers(2, size=203), rng.integers(2, size=d)
    dirty = np.packbits(np.append(source, [1] * 13))
    expected = extract(source, seed, 21, method=name, error=1e-3)
    assert extract(Bits(dirty, 203), np.append(seed, [1] * 99), 21, method=name, error=1e-3) == expected
    assert dirty[-2] & 1, "the caller's array was changed"
    with pytest.raises(ExtractorError, match=f"needs {d:,}"):
        extract(source, seed[:-1], 21, method=name, error=1e-3)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"source": [0, 1, 2, 1]}, "source: entry 2 is 2, and a bit is 0 or 1"),
        ({"source": [0, 1, 0.5, 1]}, "entry 2 is 0.5"),
        ({"source": [0, np.nan, 0, 1]}, "entry 1 is nan"),
        ({"seed": np.full(9, 256)}, "seed: entry 0 is 256"),
        ({"seed": np.full(9, 200, np.uint8)}, r"Bits\(array, length\)"),
        ({"source": "0101"}, "flat and numeric"),
        ({"source": [[0, 1], [1, 0]]}, "flat and numeric"),
        ({"source": [[0, 1], [1]]}, "ragged"),
        ({"output_bits": 5}, "more than the input's 4"),
        ({"output_bits": -1}, "whole number"),
        ({"output_bits": 1.5}, "whole number"),
        ({"method": "sha"}, "one of toeplitz"),
        ({"method": "trevisan"}, "needs error"),
        ({"threads": 0}, "threads must be"),
    ],
)
def test_bad_arguments_are_named(changes, message):
    with pytest.raises(ExtractorError, match=message):
        extract(**{"source": [0, 1, 1, 0], "seed": b"seed", "output_bits": 2, **changes})


@pytest.mark.parametrize("arguments", [(b"a", 9), (b"a", -1), (np.ones(2, int),), ([1, 0],)])
def test_bits_checks_itself(arguments):
    with pytest.raises(ExtractorError):
        Bits(*arguments)


def test_no_output_needs_no_seed():
    assert len(extract(b"input", b"", 0)) == 0


def test_a_job_beyond_any_memory_is_refused():
    with pytest.raises(ExtractorError, match="GiB of memory"):
        family("toeplitz").check(10**15, 10**15)


def test_an_unknown_backend_is_refused(monkeypatch):
    monkeypatch.setenv("ZEROBELL_BACKEND", "abacus")
    with pytest.raises(ExtractorError, match="fallback on this machine"):
        backend()


def test_without_its_kernel_the_package_says_so_and_gives_the_same_bits():
    script = (
        "import sys; sys.modules['zerobell.extractor.kernel._kernel'] = None\n"
        "from zerobell.extractor import backend, extract\n"
        "print(backend(), bytes(extract(b'weakly random', bytes(range(20)), 40)).hex())"
    )
    finished = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert finished.stdout.split() == [
        "fallback",
        bytes(extract(b"weakly random", bytes(range(20)), 40)).hex(),
    ]
    assert "without its C kernel" in finished.stderr
