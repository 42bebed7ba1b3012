"""Streaming a record through a pipe, beside `numpy.loadtxt`, which neither checks labels nor streams.

pytest -s benchmarks/test_reading.py, with ZEROBELL_ROUNDS=1e8 for a full-size record.
"""

import io
import os
import subprocess
import sys

import numpy as np
import pytest
from timing import repeated

from zerobell.lab.importers import RoundStream

ROUNDS = int(float(os.environ.get("ZEROBELL_ROUNDS", "2e7")))
PIECE = 10**6
LINES = {
    "digits": ("x,y,a,b", lambda t, x, y, a, b: f"{x},{y},{a},{b}\n"),
    "signs": ("x,y,a,b", lambda t, x, y, a, b: f"{x + 1},{y + 1},{1 - 2 * a},{1 - 2 * b}\n"),
    "digits, CRLF": ("x,y,a,b", lambda t, x, y, a, b: f"{x},{y},{a},{b}\r\n"),
    "numbered": ("round,x,y,a,b", lambda t, x, y, a, b: f"{t},{x},{y},{a},{b}\n"),
}


def header_and_piece(style, rows):
    if style == "npy":
        np.save(content := io.BytesIO(), rows)
        return b"", content.getvalue()
    header, line = LINES[style]
    return f"{header}\n".encode(), "".join(line(t, *row) for t, row in enumerate(rows.tolist())).encode()


@pytest.mark.parametrize(
    ("style", "least_ratio"),
    [("npy", 2), ("digits", 2), ("signs", 0.7), ("digits, CRLF", 1), ("numbered", 0.45)],
)
def test_a_pipe_is_read_at_the_pace_of_loadtxt(benchmark, in_turn, monkeypatch, tmp_path, style, least_ratio):
    rows = np.random.default_rng(0).integers(2, size=(PIECE, 4), dtype=np.int8)
    (digits := tmp_path / "digits").write_bytes(header_and_piece("digits", rows)[1])
    header, piece = header_and_piece(style, rows)
    with (path := tmp_path / "record").open("wb") as stream:
        stream.writelines([header, *[piece] * (ROUNDS // PIECE)])

    def ours():
        with subprocess.Popen(["cat", path], stdout=subprocess.PIPE, text=True) as writer:
            monkeypatch.setattr(sys, "stdin", writer.stdout)
            assert sum(len(batch) for batch in RoundStream("-")) == ROUNDS

    theirs = repeated(ROUNDS // PIECE, np.loadtxt, digits, np.int8, delimiter=",")
    pace, peer = ROUNDS / in_turn(ours, theirs, turns=3)
    path.unlink()
    print(f"\n{style}: {pace:.2g} rounds a second; loadtxt {peer:.2g}")
    benchmark.extra_info["times_loadtxt"] = ratio = pace / peer
    assert ratio > least_ratio
