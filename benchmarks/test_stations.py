"""Time tags: the pace of their reduction, a long record with missed syncs, and a record that breaks.

pytest -s benchmarks/test_stations.py. The long record takes 5 GB of temporary disk.
"""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
from test_certify import RECORDS, drawn, measured

from zerobell import bell, lab, simulator

ROUNDS = int(float(os.environ.get("ZEROBELL_ROUNDS", "1e8")))
PIECE = 10**6
TAGGERS = simulator.Taggers(missed_syncs=1e-5, jitter=1e-10, clock_offset=1e-3, clock_drift=1e-6)


def by_hand(path):
    """What an experimenter writes in NumPy. It holds the whole file, checks nothing and fills in no sync."""
    tags = np.fromfile(path, [("channel", "u1"), ("time", "<u8"), ("unused", "<u2")])
    syncs, ones, clicks = (tags["time"][tags["channel"] == channel] for channel in (6, 4, 0))
    settings, outputs = np.zeros((2, len(syncs)), np.uint8)
    settings[syncs.searchsorted(ones) - 1] = 1
    rounds = syncs.searchsorted(clicks) - 1
    outputs[rounds[abs((clicks - syncs[rounds]).astype(int) - 5000) < 100]] = 1
    return settings, outputs


def test_tags_are_reduced_at_the_pace_of_unchecked_numpy(benchmark, in_turn, tmp_path):
    files = TAGGERS.write(drawn(measured("curby_march"), 4 * PIECE, 0), tmp_path, seed=0)

    def ours():
        with lab.Stations(*files).record() as record:
            assert sum(map(len, record)) == 4 * PIECE

    tags = sum(path.stat().st_size for path in files[:2]) // 11
    pace, peer = tags / in_turn(ours, lambda: list(map(by_hand, files[:2])), turns=6)
    print(f"\n{pace:.2g} tags a second; by hand {peer:.2g}")
    benchmark.extra_info["times_by_hand"] = pace / peer
    assert pace > max(1e7, 0.5 * peer)


def certified(*arguments):
    """Return the bits, the CPU seconds and the peak MiB of one command."""
    command = [sys.executable, "-m", "zerobell", "certify", *map(str, arguments), "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        bits, (*_, used) = json.load(process.stdout)["output_bits"], os.wait4(process.pid, 0)
    return bits, used.ru_utime + used.ru_stime, used.ru_maxrss / 2 ** (20 if sys.platform == "darwin" else 10)


@pytest.mark.skipif(not hasattr(os, "wait4"), reason="needs a process's peak memory")
def test_a_long_record_with_missed_syncs_gives_what_its_true_rounds_give(tmp_path):
    table = measured("curby_march")
    with (true := tmp_path / "true.npy").open("wb") as stream:

        def batches():
            for seed in range(ROUNDS // PIECE):
                stream.write((rows := drawn(table, PIECE, seed)).tobytes())
                yield bell.Rounds.from_columns(*rows.T)

        header = {"descr": "|u1", "fortran_order": False, "shape": (ROUNDS, 4)}
        np.lib.format.write_array_header_1_0(stream, header)
        alice, bob, toml = TAGGERS.write(batches(), tmp_path, seed=0)
    bits, seconds, peak = certified(
        "--alice", alice, "--bob", bob, "--stations", toml, "--out", tmp_path / "a"
    )
    best, plain_seconds, _ = certified(true, "--out", tmp_path / "b")
    for path in (alice, bob, true):
        path.unlink()
    print(f"\n{bits:,} of {best:,} bits, in {seconds:.0f} CPU s against {plain_seconds:.0f}; {peak:.0f} MiB")
    assert bits >= 0.95 * best > 0
    assert peak < 1024


@pytest.mark.parametrize("seed", range(RECORDS))
def test_a_record_that_breaks_keeps_most_of_what_its_sound_part_gives(seed):
    rows, sound = drawn(measured("curby_march"), 4_600_000, seed), 2_760_000
    rows[sound:, 1::2] = np.roll(rows[sound:, 1::2], 1, axis=0)
    result, alone = lab.certify(rows), lab.certify(rows[:sound]).output_bits
    print(f"\n{result.output_bits:,} of {alone:,} bits. {result.provenance.notes[0]}")
    assert "breaks near round 2,76" in result.provenance.notes[0]
    assert result.output_bits >= 0.7 * alone > 0
