"""Standard output as Windows gives it, imitated on any system."""

import errno
import io
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

import pytest

from zerobell.cli import _streams, main

EXTRACT = ["extract", "in.bin", "--hash-seed", "os", "--save-seed", "seed", "--bits", "8", "--out"]


@pytest.fixture(autouse=True)
def _input(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in.bin").write_bytes(b"weakly random")


def pretend(monkeypatch, platform, stream):
    monkeypatch.setattr(_streams, "sys", SimpleNamespace(platform=platform, stdout=stream, stderr=None))


def failing(number):
    def fail(*arguments, **keywords):
        raise OSError(number, os.strerror(number))

    return fail


@pytest.mark.parametrize(
    ("platform", "chosen", "written"),
    [("win32", "", "⟨γ".encode()), ("win32", "cp1252", rb"\u27e8\u03b3"), ("linux", "", rb"\u27e8\u03b3")],
)
def test_redirected_output_is_utf_8_on_windows_unless_the_user_chose(platform, chosen, written, monkeypatch):
    stream = io.TextIOWrapper(io.BytesIO(), "cp1252")
    pretend(monkeypatch, platform, stream)
    monkeypatch.setenv("PYTHONIOENCODING", chosen)
    _streams.choose_encodings()
    print("⟨γ", end="", file=stream, flush=True)
    assert stream.buffer.getvalue() == written


@pytest.mark.parametrize(
    ("platform", "number", "statuses"),
    [("win32", errno.EINVAL, [0, 141]), ("linux", errno.EINVAL, [2, 2]), ("win32", errno.ENOSPC, [2, 2])],
)
def test_only_a_closed_pipe_is_no_error(platform, number, statuses, monkeypatch):
    with Path("screen").open("w") as stream, monkeypatch.context() as patch:
        pretend(patch, platform, stream)
        patch.setattr(stream, "write", failing(number))
        patch.setattr(sys, "stdout", stream)
        patch.setattr("zerobell.cli._extract_files.write_bits", failing(number))
        assert [main([*EXTRACT, out, "--force"]) for out in ("out.bin", "-")] == statuses


@pytest.mark.parametrize(("out", "status"), [("out.bin", 0), ("-", 141)])
def test_a_pipe_of_this_system_may_be_closed(out, status):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run(
        [sys.executable, "-m", "zerobell", *EXTRACT, out], stdout=writer, stderr=subprocess.PIPE
    )
    os.close(writer)
    assert (done.returncode, b"rror" in done.stderr.replace(b"--error", b"")) == (status, False)


def test_a_full_disk_under_a_file_with_no_name_is_told_by_its_folder(cli, monkeypatch):
    monkeypatch.setattr("zerobell.extractor.Hasher.finish", failing(errno.ENOSPC))
    assert f"temporary file in {tempfile.gettempdir()}: No space" in cli(*EXTRACT, "out.bin").words
