"""The engine against `Generator.choice`, on one thread: pytest benchmarks/test_engine.py -s"""

import time
from functools import partial

import numpy as np
import pytest

from zerobell import simulator
from zerobell.bell import Inputs, Kind
from zerobell.protocol import BitSource
from zerobell.protocol.hashing._string import SECTIONS
from zerobell.protocol.rounds import Schedule, Tally, play

DEVICE = simulator.ideal("2a").with_visibility(0.999)
INPUTS = Inputs(1, 1)


def engine(schedule):
    """Sample the inputs, draw the outputs, count them and pack the hashed string."""
    tally = Tally()
    for block in play(schedule, DEVICE, BitSource.seeded(1), np.random.SeedSequence(2)):
        tally.add(block)
        for name in schedule.sections:
            SECTIONS[name](block)


def seconds(work):
    started = time.process_time()
    work()
    return time.process_time() - started


def choice_rate():
    """Draws a second of the generation outcomes alone, at whichever size of call suits `choice` best."""
    rng, chances = np.random.default_rng(1), DEVICE.behaviour.array.reshape(4, 4)[INPUTS.position]

    def draw(size):
        for _ in range(2**22 // size):
            rng.choice(4, size, p=chances)

    return 2**22 / min(seconds(partial(draw, size)) for size in (2**14, 2**16, 2**18, 2**22))


@pytest.mark.parametrize("kind", list(Kind))
@pytest.mark.parametrize(("rounds", "floor"), [(10**7, 5), (10**8, 8)])
def test_the_engine_is_many_times_as_fast_as_choice(benchmark, rounds, floor, kind):
    # The two take turns, so that a busy spell of the machine slows both.
    theirs, ours = [], []
    schedule = Schedule(rounds, 0.01, INPUTS, kind)
    benchmark.pedantic(
        lambda: ours.append(rounds / seconds(partial(engine, schedule))),
        setup=lambda: theirs.append(choice_rate()),
        rounds=5,
    )
    ratio = benchmark.extra_info["times_choice"] = max(ours) / max(theirs)
    print(f"\n{kind}, {rounds:.0e}: {max(ours):.3g} rounds a second, {ratio:.1f} times choice's rate")
    assert ratio >= floor
