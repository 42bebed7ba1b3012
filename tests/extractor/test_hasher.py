"""A string that comes in pieces has the hash of the whole."""

import io
import os
import signal
import subprocess
import sys
import threading
import time
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from zerobell.extractor import FAMILIES, BitFile, Bits, ExtractorError, Hasher, extract, family, write_bits

ERROR = 1e-3


@pytest.fixture
def _small_tiles(monkeypatch):
    monkeypatch.setattr("zerobell.extractor.families._toeplitz._SHORTEST_TILE", 64)
    monkeypatch.setattr("zerobell.extractor.families._toeplitz._TILE_ASPECT", 0)
    monkeypatch.setattr("zerobell.extractor.families._polynomial._GROUP_BITS", 200)
    monkeypatch.setattr("zerobell.extractor.families._polynomial._FEWEST_LANES", 4)
    monkeypatch.setattr("zerobell.extractor.families._field._LONG", 150)


def on_disk(bits):
    return BitFile(io.BytesIO(np.packbits(bits).tobytes()), len(bits))


def fed(hasher, source, rng):
    for piece in np.split(source, np.sort(rng.integers(len(source) + 1, size=6))):
        hasher.update(piece)
    return hasher


def by_definition(method, source, seed, m):
    n = len(source)
    if method == "toeplitz":
        return seed[(np.arange(m)[:, None] - np.arange(n)) % (n + m - 1)] @ source % 2
    if method == "modified-toeplitz":
        return (
            seed[(np.arange(m)[:, None] - np.arange(n - m)) % max(1, n - 1)] @ source[: n - m] + source[-m:]
        ) % 2
    degree = family(method).seed_bits(n, m, ERROR) // 2

    def times(left, right):
        """Multiply modulo 1 + x + … + x^degree."""
        product = np.zeros(2 * degree + 2, int)
        product[: 2 * degree - 1] = np.convolve(left, right)
        folded = product.reshape(2, -1).sum(axis=0)
        return (folded[:-1] + folded[-1]) % 2

    step, value = degree // 8 * 8, np.zeros(degree, int)
    for start in reversed(range(0, n, step)):
        value, block = times(value, seed[:degree]), source[start : start + step]
        value[: len(block)] ^= block
    return times(value, seed[degree : 2 * degree])[:m]


@pytest.mark.usefixtures("_small_tiles")
@pytest.mark.parametrize("method", FAMILIES[:3])
def test_pieces_and_tiles_of_any_length_give_the_hash_of_the_definition(method, rng):
    for _ in range(80):
        n = int(2 ** rng.uniform(0, 12))
        m = int(min(n, 500) ** rng.uniform(0, 1.1)) % n + 1
        source = rng.integers(2, size=n)
        seed = rng.integers(2, size=family(method).seed_bits(n, m, ERROR) + rng.integers(1, 20))
        expected = Bits.pack(by_definition(method, source, seed, m))
        for stored in (seed, on_disk(seed)):
            assert fed(Hasher(stored, n, m, method=method, error=ERROR), source, rng).finish() == expected
        assert extract(source, seed, m, method=method, error=ERROR) == expected


@pytest.mark.parametrize(
    ("method", "n", "m"), [*((name, 2**27 + 5, 3001) for name in FAMILIES[:3]), ("trevisan", 999, 9)]
)
def test_a_string_of_several_real_tiles_gives_the_bits_of_extract(method, n, m, rng):
    source, seed = Bits(rng.bytes(n // 8 + 1), n), rng.bytes(family(method).seed_bits(n, m, ERROR) // 8 + 1)
    hasher = Hasher(BitFile(io.BytesIO(seed)), n, m, method=method, error=ERROR)
    for start in range(0, n, step := 10**7 + 1):
        hasher.update(source.window(start, min(step, n - start)))
    assert hasher.finish() == extract(source, seed, m, method=method, error=ERROR)


@pytest.mark.usefixtures("_small_tiles")
def test_toeplitz_cut_short_is_toeplitz_with_distinct_bits_of_the_seed(rng):
    for n, m in ((1, 1), (300, 41), (700, 1), (699, 99), (700, 99)):
        source, seed = rng.integers(2, size=n), rng.integers(2, size=900)
        hasher = fed(Hasher(on_disk(seed), 700, 99), source, rng)
        output, used = hasher.finish(m), np.r_[seed[:m], seed[798 - (n - 1) : 798]]
        assert output == Bits.pack(by_definition("toeplitz", source, used, m))
        write_bits(saved := io.BytesIO(), hasher.used_seed())
        assert saved.getvalue() == np.packbits(used).tobytes()


@pytest.mark.parametrize("method", FAMILIES[1:])
@pytest.mark.parametrize(("given_bytes", "m"), [(9, 8), (10, 7)])
def test_no_other_family_may_be_cut_short(method, given_bytes, m, rng):
    hasher = Hasher(rng.bytes(999), 80, 8, method=method, error=ERROR)
    hasher.update(bytes(given_bytes))
    with pytest.raises(ExtractorError, match="Count the string first"):
        hasher.finish(m)


def test_a_hash_takes_no_more_than_it_was_begun_for_and_ends_once(rng):
    hasher = Hasher(rng.bytes(20), 80, 16)
    with pytest.raises(ExtractorError, match="pieces come to 88 bits"):
        hasher.update(bytes(11))
    hasher.update(b"\1")
    for too_many in (None, 9, 17):
        with pytest.raises(ExtractorError, match=r"only 8|cannot end at 8 bits to 16"):
            hasher.finish(too_many)
    assert len(hasher.finish(8)) == 8
    with pytest.raises(ExtractorError, match="was finished"):
        hasher.finish(8)


def test_the_caller_may_use_its_buffer_again(rng):
    source, seed = rng.bytes(100), rng.bytes(200)
    hasher, buffer = Hasher(seed, 800, 99), bytearray(source)
    hasher.update(buffer)
    buffer[:] = bytes(100)
    assert hasher.finish() == extract(source, seed, 99)


@pytest.mark.usefixtures("_small_tiles")
def test_a_tile_is_hashed_while_the_caller_goes_on_and_its_failure_is_not_lost():
    released = threading.Event()

    class FailingSeed:
        def __len__(self):
            return 999

        def window(self, start, count):
            raise OSError("went on" if released.wait(10) else "waited")

    hasher = Hasher(FailingSeed(), 500, 8)
    hasher.update(bytes(9))
    released.set()
    with pytest.raises(OSError, match="went on"):
        hasher.finish()


@pytest.mark.usefixtures("_small_tiles")
@pytest.mark.parametrize("finished", [True, False])
def test_one_thread_hashes_every_tile_and_ends_with_its_work(finished):
    threads = set()

    class WatchedSeed:
        def __len__(self):
            return 999

        def window(self, start, count):
            threads.add(threading.current_thread())
            return Bits(bytes(125), count)

    before = set(threading.enumerate())
    hasher = Hasher(WatchedSeed(), 512, 8)
    assert set(threading.enumerate()) <= before
    hasher.update(bytes(64))
    if finished:
        hasher.finish()
    else:
        del hasher
    (thread,) = threads
    thread.join(10)
    assert not thread.is_alive()


@pytest.mark.parametrize("method", FAMILIES[:3])
def test_memory_is_as_forecast_and_does_not_grow_with_the_input(method, tmp_path):
    n, m, piece = 2**29, 1000, bytes(2**18)
    with (tmp_path / "seed").open("w+b") as stream:
        stream.truncate(n // 4)
        tracemalloc.start()
        hasher = Hasher(BitFile(stream), n, m, method=method, error=ERROR)
        for _ in range(n // 8 // len(piece)):
            hasher.update(piece)
        hasher.finish()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < family(method).stream_bytes(n, m, ERROR) < n // 8
    assert family(method).stream_bytes(2e11, 4e8, 1e-10) < 3 * 2**30


@pytest.mark.skipif(os.name != "posix", reason="it sends a signal")
def test_ctrl_c_does_not_wait_for_a_long_product():
    pytest.importorskip("zerobell.extractor.kernel._kernel")
    script = """
import signal
from zerobell.extractor import Hasher
signal.signal(signal.SIGINT, signal.default_int_handler)
hasher = Hasher(bytes(2**27), 2**29, 2**29, threads=1)
hasher.update(bytes(2**26))
print(flush=True)
hasher.finish()
"""
    slow = os.environ | {"ZEROBELL_BACKEND": "portable"}  # This product takes it over 20 s.
    with subprocess.Popen([sys.executable, "-c", script], stdout=-1, stderr=-1, env=slow) as child:
        child.stdout.readline()
        time.sleep(0.2)
        child.send_signal(signal.SIGINT)
        assert child.communicate(timeout=8)[1].endswith(b"KeyboardInterrupt\n")


@settings(max_examples=50)
@given(st.binary(min_size=1, max_size=9), st.data())
def test_a_file_gives_any_window_of_its_bits(content, data):
    start = data.draw(st.integers(0, 8 * len(content)))
    count = data.draw(st.integers(0, 8 * len(content) - start))
    expected = Bits.pack(Bits(content).unpacked()[start : start + count])
    assert BitFile(io.BytesIO(content)).window(start, count) == expected


def test_a_drawn_seed_ends_in_zeros_and_a_dry_source_is_an_error():
    assert len(BitFile.drawn(stream := io.BytesIO(), lambda count: b"\xff", 19)) == 19
    assert stream.getvalue() == b"\xff\xff\xe0"
    with pytest.raises(ExtractorError, match="ran dry after 16 of 19 bits"):
        BitFile.drawn(io.BytesIO(), io.BytesIO(b"ab").read, 19)


def test_a_seed_that_shrinks_is_never_padded():
    seed = BitFile(stream := io.BytesIO(bytes(9)))
    stream.truncate(4)
    with pytest.raises(ExtractorError, match="cut short"):
        seed.window(0, 40)
