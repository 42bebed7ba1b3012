"""Ten times the rounds at one output length: pytest benchmarks/test_long_runs.py -s

Each run is a process, timed from its start. The longer Toeplitz seed takes 0.8 GB of temporary disk.
"""

import json
import resource
import subprocess
import sys
import time
from types import SimpleNamespace

import numpy as np
import pytest

from zerobell.bell import Behaviour, Inputs, Kind
from zerobell.protocol import BitSource
from zerobell.protocol.hashing._sink import Sink
from zerobell.protocol.hashing._sizes import Hashing
from zerobell.protocol.rounds import Schedule, play

ROUNDS = 3 * 10**8
OUTPUT_BITS = 10**6
# Two identical runs differ by about this much, as the threads' buffers happen to overlap.
MEMORY_NOISE = 1.05


def stream(rounds, extractor):
    """Draw the seed, play the rounds and hash them, as a run does. No planner would keep the output fixed."""
    schedule = Schedule(rounds, 0.01, Inputs(0, 0), Kind.GLOBAL)
    device = SimpleNamespace(simulated=True, memoryless=True, behaviour=Behaviour([0.25] * 16))
    with Sink(schedule, BitSource.seeded(1), extractor=extractor, error=1e-12, exact=True) as sink:
        sink.stream(Hashing(schedule, OUTPUT_BITS, extractor, 1e-12), lambda *_: None)
        for block in play(schedule, device, BitSource.seeded(2), np.random.SeedSequence(3)):
            sink.add(block)
        sink.extract(OUTPUT_BITS)
    return time.process_time(), peak_memory()


def peak_memory():
    """Return MiB. On Linux, getrusage would count the parent's peak as this process's."""
    if sys.platform != "linux":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    with open("/proc/self/status") as status:  # noqa: PTH123
        return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) / 2**10


def measured(rounds, extractor):
    command = [sys.executable, __file__, str(rounds), extractor]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


@pytest.mark.parametrize("extractor", ["toeplitz", "almost-universal"])
def test_ten_times_the_rounds_take_at_most_eleven_times_as_long_and_no_more_memory(benchmark, extractor):
    # Short runs before and after meet the same spells of the machine as the long one.
    short = [measured(ROUNDS, extractor) for _ in range(2)]
    seconds, memory = benchmark.pedantic(measured, (10 * ROUNDS, extractor))
    short += [measured(ROUNDS, extractor) for _ in range(2)]
    short_seconds, short_memory = np.mean(short, axis=0)[0], np.max(short, axis=0)[1]
    print(
        f"\n{extractor}: {short_seconds:.2f} and {seconds:.2f} CPU-seconds "
        f"({seconds / short_seconds:.1f} times), {short_memory:.0f} and {memory:.0f} MiB"
    )
    assert seconds <= 11 * short_seconds
    assert memory <= MEMORY_NOISE * short_memory


if __name__ == "__main__":
    print(json.dumps(stream(int(sys.argv[1]), sys.argv[2])))
