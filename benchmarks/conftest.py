"""Times that can be compared on a shared machine, whose speed changes from second to second."""

import numpy as np
import pytest
from timing import timed


@pytest.fixture
def in_turn(benchmark):
    """Time some works in turn, again and again, and return their means over the quietest third of the turns.

    Turns are ranked by the product of their times, which favours none of the works. Make the works about
    equally long, since a short one would fit a quiet spell more often.
    """

    def measure(*works, turns, setup=None):
        times = []
        benchmark.pedantic(lambda: times.append([timed(w)[0] for w in works]), setup=setup, rounds=turns)
        return np.mean(sorted(times, key=np.prod)[: turns // 3], axis=0)

    return measure
