"""The extractor's speed beside its peers, its scaling and its memory. Add -s to see the ratios."""

import subprocess
import sys

import numpy as np
import pytest
from scipy import fft
from timing import repeated, timed

from zerobell.extractor import Bits, extract, family
from zerobell.extractor.kernel._convolution import BACKENDS

pytestmark = pytest.mark.skipif(len(BACKENDS) == 1, reason="the C kernel was not built")
THREADS = pytest.mark.parametrize("threads", [1, None], ids=["one thread", "all threads"])


def job(n, m, method="toeplitz"):
    rng, d = np.random.default_rng(n), family(method).seed_bits(n, m, 1e-15)
    return Bits(rng.bytes(n // 8 + 1), n), Bits(rng.bytes(d // 8 + 1), d), m


def by_scipy(source, seed, m, workers):
    """The shortest transform that serves: cyclic, real, and of a length that SciPy is quick at."""
    n = len(source)
    size = fft.next_fast_len(len(seed), real=True)
    spectrum = fft.rfft(np.roll(seed.unpacked(), n - 1).astype(float), size, workers=workers)
    spectrum *= fft.rfft(source.unpacked().astype(float), size, workers=workers)
    counts = fft.irfft(spectrum, size, overwrite_x=True, workers=workers)[n - 1 : n - 1 + m]
    return Bits(np.packbits(np.rint(counts).astype(np.int32) & 1), m)


def best_of(rounds, function, *arguments, **options):
    """Return the shortest time, and the result."""
    return min((timed(function, *arguments, **options) for _ in range(rounds)), key=lambda run: run[0])


def measure(benchmark, arguments, rounds, **options):
    output = benchmark.pedantic(extract, arguments, options, rounds=rounds)
    return benchmark.stats["min"], output


def report(benchmark, **figures):
    benchmark.extra_info.update(figures)
    print(f"\n{benchmark.name}:", ", ".join(f"{name} {value:.4g}" for name, value in figures.items()))


@THREADS
def test_at_least_40_times_scipy(threads, benchmark):
    arguments = job(2**25, 2**24)
    theirs, expected = best_of(2, by_scipy, *arguments, threads or -1)
    ours, output = measure(benchmark, arguments, 10, threads=threads)
    report(benchmark, seconds=ours, scipy_seconds=theirs, ratio=theirs / ours)
    assert output == expected
    assert theirs / ours >= 40


@THREADS
def test_at_least_100_times_randextract(threads, benchmark):
    randextract, galois = pytest.importorskip("randextract"), pytest.importorskip("galois")
    source, seed, m = job(2**21, 2**20)
    peer = randextract.ToeplitzHashing(input_length=len(source), output_length=m)
    theirs, expected = best_of(2, peer.extract, galois.GF2(source.unpacked()), galois.GF2(seed.unpacked()))
    ours, output = measure(benchmark, (source, seed, m), 10, threads=threads)
    report(benchmark, seconds=ours, randextract_seconds=theirs, ratio=theirs / ours)
    assert output == Bits.pack(expected)
    assert theirs / ours >= 100


@THREADS
@pytest.mark.parametrize(("n", "turns"), [(10**8, 75), (2**30, 9)])
def test_ten_times_the_input_takes_at_most_14_times_as_long(n, turns, threads, benchmark, in_turn):
    def hashing(size, times):
        return repeated(times, extract, *job(size, size // 2), threads=threads)

    # A virtual machine may give idle memory back to its host, so an untimed long job first fetches it again.
    long = hashing(n, 1)
    whole, ten = in_turn(long, hashing(n // 10, 10), turns=turns, setup=long)
    report(benchmark, seconds=whole, tenth_seconds=ten / 10, ratio=10 * whole / ten)
    assert 10 * whole / ten <= 14


def whole_command(folder, arguments):
    """Return the seconds that `zerobell extract` takes, and its peak memory in bytes."""
    script = "from zerobell.cli import main; assert main() == 0; print(open('/proc/self/status').read())"
    command = [sys.executable, "-c", script, "extract", *arguments.split(), "--out", "out"]
    seconds, finished = timed(subprocess.run, command, cwd=folder, capture_output=True, check=True)
    for path in folder.iterdir():
        path.unlink()
    return seconds, 1024 * int(finished.stdout.split(b"VmHWM:")[1].split()[0])


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize(("n", "m", "gib"), [(2**30, 2**29, 2), (2 * 10**9, 12 * 10**8, 3)])
def test_the_whole_command_stays_within_its_memory(n, m, gib, benchmark, tmp_path):
    source, seed, _ = job(n, m)
    source.packed.tofile(tmp_path / "in")
    seed.packed.tofile(tmp_path / "seed")
    del source, seed
    seconds, peak = benchmark.pedantic(whole_command, (tmp_path, f"in --hash-seed seed --bits {m}"))
    foreseen = family("toeplitz").stream_bytes(n, m)
    report(benchmark, seconds=seconds, peak_gib=peak / 2**30, foreseen_gib=foreseen / 2**30)
    assert peak <= min(gib * 2**30, foreseen + 2**27)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("method", ["toeplitz", "almost-universal"])
def test_ten_times_the_input_takes_no_more_memory(method, benchmark, tmp_path):
    arguments = f"/dev/zero --hash-seed os --bits 1e6 --error 1e-12 --method {method} --input-bits"
    tenth, tenth_peak = whole_command(tmp_path, f"{arguments} 1e9")
    seconds, peak = benchmark.pedantic(whole_command, (tmp_path, f"{arguments} 1e10"))
    report(benchmark, seconds=seconds, ratio=seconds / tenth, peak_gib=peak / 2**30, growth=peak / tenth_peak)
    assert peak <= tenth_peak + 2**25


@pytest.mark.parametrize("path", BACKENDS)
def test_each_path_gives_the_same_bits(path, benchmark, monkeypatch):
    arguments = job(2**25, 2**24)
    expected = extract(*arguments)
    monkeypatch.setenv("ZEROBELL_BACKEND", path)
    seconds, output = measure(benchmark, arguments, 1 if path == "fallback" else 5, threads=1)
    report(benchmark, seconds=seconds)
    assert output == expected


@pytest.mark.parametrize(
    ("method", "n", "m"),
    [
        (method, 10**8, m)
        for method in ("toeplitz", "modified-toeplitz", "almost-universal")
        for m in (256, 5 * 10**7)
    ]
    + [("trevisan", 10**6, 256)],
)
def test_each_family(method, n, m, benchmark):
    arguments = job(n, m, method)
    seconds, output = measure(benchmark, arguments, 3, method=method, error=1e-15, threads=1)
    report(benchmark, seconds=seconds)
    assert abs(int(output.unpacked().sum()) - m / 2) < 3 * m**0.5
