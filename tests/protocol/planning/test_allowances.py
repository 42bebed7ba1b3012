import numpy as np
import pytest

from zerobell.bell import CountTable
from zerobell.protocol import plan
from zerobell.simulator import ideal

OPTIONS = {"kind": "blind", "gamma": 1, "rounds": 1e8, "nodes": 4}


def noisy(visibility):
    return ideal("chsh").with_visibility(visibility).behaviour


@pytest.mark.parametrize("analysis", ["geat", "renyi"])
def test_a_margin_passes_a_device_that_has_lost_so_much_and_no_more(analysis):
    def with_violation(share):
        return noisy((2 + share * (noisy(0.98).chsh - 2)) / 8**0.5)

    made = plan(noisy(0.98), margin=0.1, analysis=analysis, **OPTIONS)
    assert made.abort_bound(with_violation(0.9)) <= 1.001e-3
    assert made.abort_bound(with_violation(0.85)) > 0.99


def test_a_plan_from_counts_allows_for_their_sampling_error():
    """Over the devices that could have given the counts, about the stated share of runs abort."""
    rng, trials = np.random.default_rng(0), 10**5
    counts = CountTable(np.rint(noisy(0.95).array * trials / 4))
    wins = rng.binomial(trials, noisy(0.95).win, size=20_000) / trials
    losses = rng.binomial(10**8, 1 - wins)

    def aborts(**choice):
        (cap,) = plan(counts, abort_probability=0.05, **choice, **OPTIONS).tests
        return (losses > cap.threshold).mean()

    assert aborts() == pytest.approx(0.05, abs=0.01)
    assert aborts(margin=0) > 0.4
