"""A beacon beside a photonic pipe in real time, and a long chain beside one a tenth as long.

pytest benchmarks/test_beacon.py -s. The long chain takes minutes to build: ZEROBELL_PULSES=1000 shortens it.
"""

import http.client
import json
import os
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

import numpy as np
import psutil
import pytest
from beacon.lab import TERMS, WINS, Clock, rounds, write_key
from timing import timed

from zerobell import beacon, lab
from zerobell.beacon import _intake
from zerobell.protocol.planning import fitted_plan

LONG = int(os.environ.get("ZEROBELL_PULSES", "10000"))
SHORT = LONG // 10
COUNTS = Path(os.environ.get("ZEROBELL_DATA", Path(__file__).parents[2] / "shared" / "data")) / "counts"
COMMAND = [sys.executable, "-m", "zerobell", "beacon"]


def test_a_photonic_pipe_is_never_held_up_and_its_period_is_kept(tmp_path):
    if not (COUNTS / "curby_march.csv").exists():
        pytest.skip("the public measurements are absent; set ZEROBELL_DATA to their folder")
    table, rng = lab.read_counts(COUNTS / "curby_march.csv").frequencies.array / 4, np.random.default_rng(0)
    lines = np.array([(",".join(f"{cell:04b}") + "\n").encode() for cell in range(16)])
    command = [*COMMAND, "run", "-", "--out", tmp_path, "--period", "10", "--pulses", "5", "--json"]
    waits = []
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as process:
        start = time.monotonic()
        with suppress(BrokenPipeError):
            process.stdin.write(b"x,y,a,b\n")
            for burst in count():
                time.sleep(max(0, start + burst / 50 - time.monotonic()))
                wait, _ = timed(process.stdin.write, lines[rng.choice(16, 5000, p=table)].tobytes())
                if not (tmp_path / "block-000005").exists():
                    waits.append(wait)
        issued = json.loads(process.stdout.read())
    plans = len(list(tmp_path.glob("plans/*")))
    print(f"\nlongest wait {max(waits):.2f} s, after the first 5 s {max(waits[250:]):.2f} s; {plans} plans")
    assert (issued["pulses"], issued["gaps"], max(waits) < 1, plans > 1) == (5, 0, True, True)
    assert beacon.audit(tmp_path).valid


@pytest.fixture(scope="module")
def chains(tmp_path_factory):
    """Two folders, a function that adds pulses to one, and the beacon's memory when it reached each."""
    root, clock, sources, memory = tmp_path_factory.mktemp("chains"), Clock(), count(), []
    plan, key = fitted_plan(np.where(WINS, 0.84, 0.16) * 1e6, bits=512, **TERMS), write_key(root / "key.pem")

    def add(folder, pulses, each=None):
        source = next(sources)
        batches = (rounds(1000, seed=(source, k)) for k in count())
        given = {"period": 0.1, "signing_key": key, "clock": clock, "each": each}
        assert beacon.run(batches, folder, plan, pulses=pulses, **given).pulses == pulses

    def each(pulse):
        if pulse.index in (SHORT, LONG):
            memory.append(psutil.Process().memory_info().rss)
        if pulse.index == SHORT:
            shutil.copytree(root / "long", root / "short")

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_intake, "_MOST_WAITING", 1000)
        add(root / "long", LONG, each)
        yield (root / "short", root / "long"), add, memory


def test_a_restart_and_the_memory_do_not_grow(chains, in_turn):
    folders, add, memory = chains
    short, long = in_turn(*(lambda folder=folder: add(folder, 1) for folder in folders), turns=6)
    print(f"\nrestart {short:.2f} s and {long:.2f} s; memory {memory[0] >> 20} and {memory[1] >> 20} MiB")
    assert (long < 2 * short, memory[1] < 2 * memory[0]) == (True, True)


@contextmanager
def server(folder):
    with subprocess.Popen([*COMMAND, "serve", folder, "--port", "0"], stderr=subprocess.PIPE) as process:
        try:
            yield process.stderr.readline().decode().split("//")[-1].strip(), psutil.Process(process.pid)
        finally:
            process.terminate()


def requests(address, pulses):
    """Return a work of 200 requests, each on a connection of its own."""
    rng = np.random.default_rng(0)

    def work():
        for index in rng.integers(1, pulses, 40):
            routes = [
                "pulse/last",
                f"chain/1/pulse/{index}",
                f"pulse/time/{round(Clock().now * 1e3) + 100 * index}",
            ]
            for path in ("/", f"/files/block-{index:06}/result.json", *(f"/beacon/2.0/{r}" for r in routes)):
                connection = http.client.HTTPConnection(address)
                connection.request("GET", path)
                answer = connection.getresponse()
                assert (answer.status, bool(answer.read())) == (200, True)
                connection.close()

    return work


def test_the_server_is_as_quick_and_as_small_with_a_long_chain(chains, in_turn):
    with server(chains[0][0]) as (first, small), server(chains[0][1]) as (second, large):
        short, long = 200 / in_turn(requests(first, SHORT), requests(second, LONG), turns=9)
        memory = [process.memory_info().rss >> 20 for process in (small, large)]
    print(f"\n{short:.0f} and {long:.0f} requests per second; memory {memory[0]} and {memory[1]} MiB")
    assert (long > 300, long > short / 2, memory[1] < 2 * memory[0]) == (True, True, True)
