"""The engine against `Generator.choice`, on one thread: pytest benchmarks/test_engine.py -s"""

import timeit
from functools import partial

import numpy as np
import pytest
from zerobell.protocol.engine._accumulator import Accumulator

from zerobell import simulator
from zerobell.bell import Inputs, Kind
from zerobell.protocol.engine._play import play
from zerobell.protocol.engine._schedule import Schedule
from zerobell.protocol.engine._sources import BitSource

DEVICE = simulator.ideal("2a").with_visibility(0.999)
INPUTS = Inputs(1, 1)


def engine(schedule):
    """Sample the inputs, draw the outputs, count them and pack the hashed string."""
    kept = Accumulator(schedule)
    for block in play(schedule, DEVICE, BitSource.seeded(1), np.random.SeedSequence(2)):
        kept.add(block)


@pytest.fixture(scope="module")
def choice_rate():
    """Draws a second of the generation outcomes alone, at whichever size of call suits `choice` best."""
    rng, chances = np.random.default_rng(1), DEVICE.behaviour.array.reshape(4, 4)[INPUTS.position]
    return max(
        size / min(timeit.repeat(partial(rng.choice, 4, size, p=chances), number=1, repeat=5))
        for size in (2**14, 2**16, 2**18, 10**7)
    )


@pytest.mark.parametrize("kind", list(Kind))
@pytest.mark.parametrize("rounds", [10**7, 10**8])
def test_the_engine_is_five_times_as_fast_as_choice(benchmark, choice_rate, rounds, kind):
    benchmark.pedantic(engine, (Schedule(rounds, 0.01, INPUTS, kind),), rounds=5)
    rate = rounds / benchmark.stats.stats.min
    ratio = benchmark.extra_info["times_choice"] = rate / choice_rate
    print(f"\n{kind}, {rounds:.0e}: {rate:.3g} rounds a second, {ratio:.1f} times choice's {choice_rate:.3g}")
    assert ratio >= 5
