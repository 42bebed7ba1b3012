import copy
from functools import cache, partial

import numpy as np
import pytest

from zerobell import bell
from zerobell.protocol.planning import fitted_plan, request_of
from zerobell.protocol.planning.learning import _fitted, _learner

WINS = np.array([a ^ b == x & y for x, y, a, b in bell.CELLS])


@cache
def _plan_for(win, **declared):
    counts = np.where(WINS, win, 1 - win) * 1e6
    # Few nodes keep the certificates small, and so quick to save and to verify.
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_fitted, "request_of", partial(request_of, nodes=3))
        return fitted_plan(counts, rounds=30_000, beta=0.02, **declared)


@pytest.fixture
def fits(monkeypatch):
    """Let the learner choose among three proved factors, and note what each choice was shown.

    A true fit takes seconds. The value maps each plan handed out to the arguments of its call.
    """
    shown = {}

    def nearest(counts, *, rounds, bits, beta, **declared):
        seen = counts @ WINS / max(1, counts.sum())
        plan = copy.copy(_plan_for(0.84 if seen > 0.81 else 0.78 if seen > 0.75 else 0.5, **declared))
        shown[plan] = counts.tolist(), rounds, bits, beta
        return plan

    monkeypatch.setattr(_learner, "fitted_plan", nearest)
    return shown


@pytest.fixture(scope="session")
def seed(save):
    return save(np.random.default_rng(7).bytes(100_000), "seed.bin")


@pytest.fixture(scope="session")
def toeplitz_bits():
    """The first 64 bits of a Toeplitz hash, from its definition."""

    def first_bits(string, seed, output_bits):
        key = np.unpackbits(seed)[: len(string) + output_bits - 1].astype(int)
        return [key[(i - np.arange(len(string))) % len(key)] @ string % 2 for i in range(64)]

    return first_bits
