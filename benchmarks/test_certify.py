"""`certify` with no plan, beside plans that know the device, and the pace at which it takes a pipe.

pytest benchmarks/test_certify.py -s, with ZEROBELL_RECORDS=10 for more records of each table.
"""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from timing import timed

from zerobell import bell, lab, protocol, simulator

RECORDS = int(os.environ.get("ZEROBELL_RECORDS", "3"))
COUNTS = Path(os.environ.get("ZEROBELL_DATA", Path(__file__).parents[2] / "shared" / "data")) / "counts"
SOUNDNESS = 1e-10
ROUNDS = 400_000


def measured(name):
    if not (COUNTS / f"{name}.csv").exists():
        pytest.skip("the public measurements are absent; set ZEROBELL_DATA to their folder")
    return lab.read_counts(COUNTS / f"{name}.csv")


def drawn(table, rounds, seed):
    cells = np.random.default_rng(seed).choice(16, rounds, p=table.frequencies.array / 4).astype(np.uint8)
    return np.column_stack([cells >> shift & 1 for shift in (3, 2, 1, 0)])


def played(wins, seed=0):
    """Draw a CHSH test in which each round has its own probability of a win."""
    rng = np.random.default_rng(seed)
    x, y, a = rng.integers(2, size=(3, len(wins)), dtype=np.uint8)
    return np.column_stack([x, y, a, a ^ (x & y) ^ (rng.random(len(wins)) > wins)])


def plan_for(expected, rounds):
    return protocol.plan(expected, rounds=rounds, gamma=1, length="variable", soundness=SOUNDNESS)


def own_plan_bits(rows, win):
    """Return what some rounds give under a plan that was told their win rate."""
    table = bell.Behaviour([(win if a ^ b == x & y else 1 - win) / 2 for x, y, a, b in bell.CELLS])
    return plan_for(table, len(rows)).bits_for(np.bincount(rows @ [8, 4, 2, 1], minlength=16).tolist())


def learned_bits(rows, folder):
    np.save(folder / "record.npy", rows)
    return lab.certify(folder / "record.npy", soundness=SOUNDNESS).output_bits


@pytest.mark.parametrize(("name", "rounds"), [("rigetti_aspen_m3", 400_000), ("curby_march", 15_000_000)])
def test_learning_gives_nearly_what_a_plan_for_the_true_table_gives(name, rounds, tmp_path):
    table = measured(name)
    plan, bits, seconds = plan_for(table, rounds), [], []
    for seed in range(RECORDS):
        rows = drawn(table, rounds, seed)
        taken, learned = timed(learned_bits, rows, tmp_path)
        seconds.append(taken)
        # The plan scores the same record, so that the record's own luck cancels.
        bits.append((learned, plan.bits_for(np.bincount(rows @ np.uint8([8, 4, 2, 1])).tolist())))
    learned, planned = np.mean(bits, axis=0)
    print(f"\n{name}: {learned:,.0f} bits, {learned / planned:.1%} of {planned:,.0f}; {max(seconds):.0f} s")
    assert learned > 0.92 * planned


@pytest.mark.parametrize("drift", ["step", "slope"])
def test_the_factor_follows_a_drift(drift, tmp_path):
    wins = np.repeat([0.84, 0.78], ROUNDS // 2) if drift == "step" else np.linspace(0.84, 0.78, ROUNDS)
    rows = played(wins)
    halves = zip(np.split(rows, 2), np.split(wins, 2), strict=True)
    planned = sum(own_plan_bits(half, round(win.mean(), 4)) for half, win in halves)
    learned = learned_bits(rows, tmp_path)
    print(f"\n{drift}: {learned:,} bits, {learned / planned:.1%} of the halves' {planned:,}")
    assert learned > 0.85 * planned


def test_a_device_that_turns_classical_gives_no_more_than_it_had_earned(tmp_path):
    rows = played(np.where(np.arange(ROUNDS) < ROUNDS // 10, 0.84, 0.75))
    learned, tenth = learned_bits(rows, tmp_path), own_plan_bits(rows[: ROUNDS // 10], 0.84)
    print(f"\nturning classical: {learned:,} bits, where the first tenth alone could give {tenth:,}")
    assert learned <= tenth


def as_csv(rows):
    grid = np.full((len(rows), 8), ord(","), np.uint8)
    grid[:, ::2], grid[:, -1] = rows + ord("0"), ord("\n")
    return b"x,y,a,b\n" + grid.tobytes()


@pytest.mark.parametrize("form", ["transcript", "csv"])
def test_a_beacon_keeps_up_with_ten_million_rounds_a_second(form, tmp_path, in_turn):
    """With a plan there is no refit. The time to start is that of a record too short for a block."""
    table, rounds = measured("curby_march"), 50_000_000
    (plan := plan_for(table, rounds)).save(tmp_path / "long.json")
    protocol.plan(table, bits=512, gamma=1, length="variable", soundness=SOUNDNESS).save(
        tmp_path / "plan.json"
    )
    record = tmp_path / "record"
    if form == "csv":
        record.write_bytes(as_csv(drawn(table, rounds, 0)))
    else:
        protocol.run(plan, simulator.TableDevice(plan.expected), seed=0, transcript=record)
    # Or else each block's fsync would wait for the disk to take the record that was just written.
    with record.open("ab") as written:
        os.fsync(written.fileno())

    folders = []

    def certify(size):
        folders.append(tmp_path / f"out-{len(folders)}")
        command = [sys.executable, "-m", "zerobell", "certify", "-", "--bits", "512", "--repeat"]
        command += ["--plan", tmp_path / "plan.json", "--out", folders[-1]]
        with subprocess.Popen(["head", "-c", str(size), record], stdout=subprocess.PIPE) as source:
            subprocess.run(command, stdin=source.stdout, capture_output=True, check=False)

    start, whole = in_turn(lambda: certify(8000), lambda: certify(record.stat().st_size), turns=6)
    pace, blocks = rounds / (whole - start), min(len(list(f.glob("block-*"))) for f in folders[1::2])
    print(f"\n{form}: {pace:.2g} rounds a second, in {blocks} blocks")
    assert blocks > rounds / 2e6
    assert pace > 1e7
