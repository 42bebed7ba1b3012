"""The C kernel alone: under the sanitizers, on an emulated ARM processor, under Wine, and from Python."""

import os
import platform
import shutil
import subprocess
import sys
import sysconfig
import threading
from pathlib import Path

import numpy as np
import pytest

from zerobell.extractor.kernel._convolution import BACKENDS

KERNEL = Path(__file__).parents[2] / "zerobell" / "extractor" / "kernel"
SOURCES = [
    Path(__file__).with_name("check_kernel.c"),
    *sorted(set(KERNEL.glob("*.c")) - {KERNEL / "module.c"}),
]
EDGES = (1, 7, 8, 63, 64, 65, 72, 129, 511, 512)
SIZES = [(n, m) for n in EDGES for m in EDGES] + [
    (2049, 2049),
    (4097, 4351),
    (12_288, 12_289),
    (12_289, 12_544),
    (13_000, 70_001),
    (65_536, 65_279),
    (200_003, 62_400),
]
# These reach the threads, the strips of the change of basis, and the batches of rows.
LARGE = [(3_000_001, 1_300_000), (2**24 + 9, 2**22), (48_000_001, 20_000_003)]


def build(folder, compiler, *flags):
    if not shutil.which(compiler):
        pytest.skip(f"{compiler} is not installed")
    command = [compiler, "-std=gnu11", *flags, "-o", folder / "check.exe"]
    (folder / "empty.c").write_text("int main(void) { return 0; }\n")
    if subprocess.run([*command, folder / "empty.c"], capture_output=True).returncode:
        pytest.skip(f"{compiler} lacks the libraries for {' '.join(flags)}")
    subprocess.run([*command, "-Wall", "-Werror", f"-I{KERNEL}", *SOURCES], check=True)
    return folder / "check.exe"


def assert_agrees(command, path, sizes):
    lengths = [str(length) for size in sizes for length in size]
    finished = subprocess.run([*command, path, "3", *lengths], capture_output=True, text=True)
    assert (finished.returncode, finished.stdout) == (0, f"{path}: {len(sizes)} products agree\n"), (
        finished.stderr
    )


@pytest.fixture(scope="module")
def sanitized(tmp_path_factory):
    flags = ("-O1", "-pthread", "-fsanitize=address,undefined", "-fno-sanitize-recover=all")
    return build(tmp_path_factory.mktemp("sanitized"), "cc", *flags)


@pytest.mark.parametrize("path", BACKENDS[:-1])
def test_every_path_is_clean_under_the_address_and_undefined_behaviour_sanitizers(path, sanitized):
    assert_agrees([sanitized], path, SIZES + LARGE * (path == BACKENDS[0]))


@pytest.mark.skipif(platform.machine() in ("aarch64", "arm64"), reason="the other tests run on ARM itself")
def test_the_arm_path_meets_the_definition_under_emulation(tmp_path):
    if not shutil.which("qemu-aarch64"):
        pytest.skip("qemu-aarch64 is not installed (Debian: qemu-user and gcc-aarch64-linux-gnu)")
    program = build(tmp_path, "aarch64-linux-gnu-gcc", "-O3", "-pthread", "-static")
    assert_agrees(["qemu-aarch64", "-cpu", "max", program], "pmull", SIZES + LARGE[:1])


@pytest.mark.skipif(platform.machine() != "x86_64", reason="Wine runs x86-64 code only on such a processor")
def test_the_windows_build_meets_the_definition_under_wine(tmp_path, monkeypatch):
    if not shutil.which("wine"):
        pytest.skip("wine is not installed (Debian: wine, wine64 and gcc-mingw-w64-x86-64)")
    program = build(tmp_path, "x86_64-w64-mingw32-gcc", "-O3", "-Wa,-muse-unaligned-vector-move")
    monkeypatch.setenv("WINEPREFIX", str(tmp_path / "wine"))
    monkeypatch.setenv("WINEDEBUG", "-all")
    # Without these, Wine offers to download .NET and a browser.
    monkeypatch.setenv("WINEDLLOVERRIDES", "mscoree,mshtml=")
    for path in BACKENDS[:-1]:
        assert_agrees(["wine", program], path, SIZES + LARGE[:1])
    shutil.rmtree(tmp_path / "wine", ignore_errors=True)


@pytest.fixture
def kernel():
    return pytest.importorskip("zerobell.extractor.kernel._kernel", reason="the C kernel was not built")


@pytest.mark.skipif(
    not (shutil.which("cc") and Path(sysconfig.get_path("include"), "Python.h").exists())
    or "CC" in os.environ,
    reason="cc or Python's headers are absent, or CC names another compiler",
)
def test_the_kernel_was_built_where_there_is_a_compiler():
    """The extension is optional, so a fault in it would otherwise pass for a missing compiler."""
    assert "portable" in BACKENDS


@pytest.mark.parametrize(
    "changes",
    [{"m": 9}, {"m": 0}, {"n": 9}, {"n": -1}, {"period": 9}, {"start": 8}, {"path": "x"}, {"threads": 0}],
)
def test_the_kernel_refuses_sizes_that_would_leave_a_buffer(changes, kernel):
    byte = np.zeros(1, np.uint8)
    valid = {"out": byte, "m": 8, "seed": byte, "period": 8, "start": 0, "source": byte, "n": 8}
    with pytest.raises(ValueError, match="out of range"):
        kernel.multiply(*(valid | {"path": "portable", "threads": 1} | changes).values())


def test_python_runs_while_the_kernel_does(kernel):
    n, events = 2**21, []
    zeros = np.zeros(n // 8, np.uint8)

    def hash_then_note():
        kernel.multiply(out, n, zeros, n, 0, zeros, n, "portable", 1)
        events.append("hashed")

    out, interval = zeros.copy(), sys.getswitchinterval()
    # Python now never takes the lock from a thread, so only the kernel can hand it back.
    sys.setswitchinterval(1000)
    try:
        thread = threading.Thread(target=hash_then_note)
        thread.start()
        events.append("went on")
        thread.join()
    finally:
        sys.setswitchinterval(interval)
    assert events == ["went on", "hashed"]
