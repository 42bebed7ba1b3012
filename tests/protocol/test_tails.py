import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import linprog

from zerobell.certification.proof._thresholds import least_score
from zerobell.protocol import AbortTest, _tails


@pytest.mark.parametrize(("rounds", "chance"), [(50, 0.3), (10**7, 1e-6), (10**12, 0.004), (1000, 0.0)])
@pytest.mark.parametrize("risk", [0.2, 1e-3, 1e-30])
def test_count_thresholds_are_the_strictest_within_their_risk(rounds, chance, risk):
    law = stats.binom(rounds, chance)
    cap, floor = _tails.count_cap(rounds, chance, risk), _tails.count_floor(rounds, chance, risk)
    assert law.sf(cap) <= risk < law.sf(cap - 1)
    assert law.cdf(floor - 1) <= risk < law.cdf(floor)


def exact_lower_tail(rounds, steps, chances, floor):
    law = np.array([1.0])
    one = np.bincount(steps, chances)
    for _ in range(rounds):
        law = np.convolve(law, one)
    return law[: math.ceil(floor)].sum()


@pytest.mark.parametrize("seed", range(8))
def test_the_score_bound_holds_against_the_exact_law(seed):
    rng = np.random.default_rng(seed)
    rounds, steps, chances = int(rng.choice([5, 60, 1500])), rng.integers(0, 9, 6), rng.dirichlet([0.4] * 6)
    for risk in (0.3, 1e-3, 1e-8):
        floor = _tails.score_floor(rounds, steps.astype(float), chances[None], risk)
        assert exact_lower_tail(rounds, steps, chances, floor) <= risk


@pytest.mark.parametrize("rounds", [10**6, 10**10, 10**15])
def test_the_score_bound_is_nearly_exact_for_long_runs(rounds):
    scores, chances = np.array([-3.0, 2.0]), np.array([[0.2, 0.8]])
    floor = _tails.score_floor(rounds, scores, chances, 1e-3)
    wins_needed = math.ceil((floor + 3 * rounds) / 5)
    # Edgeworth's series errs by about 1/rounds, where SciPy 1.13's binomial is 4% off at 1e15 rounds.
    width = math.sqrt(rounds * 0.8 * 0.2)
    z = (wins_needed - 0.5 - rounds * 0.8) / width
    missed = stats.norm.cdf(z) - stats.norm.pdf(z) * (0.2 - 0.8) / width * (z**2 - 1) / 6
    assert 0.95e-3 < missed <= 1e-3


def test_the_score_bound_covers_the_worst_of_several_distributions():
    scores, chances = np.array([0.0, 2.0]), np.array([[0.2, 0.8], [0.25, 0.75]])
    floor = _tails.score_floor(10**5, scores, chances, 1e-3)
    assert 1e-5 < stats.binom.cdf(math.ceil(floor / 2) - 1, 10**5, 0.75) <= 1e-3


@pytest.mark.parametrize("seed", range(10))
def test_no_prices_give_more_than_the_linear_programme(seed):
    rng = np.random.default_rng(seed)
    scores, rows, counts = rng.normal(size=17), rng.normal(size=(3, 17)), rng.multinomial(1000, [1 / 17] * 17)
    signs = rng.choice([-1, 1], size=3)
    best = linprog(scores, -signs[:, None] * rows, -signs * (rows @ counts), np.ones((1, 17)), [1000])

    def bound(prices):
        tests = [
            AbortTest("", tuple(r), s > 0, r @ counts, p) for r, s, p in zip(rows, signs, prices, strict=True)
        ]
        return least_score(list(map(Fraction, scores)), tests, 1000)

    assert bound(rng.exponential(size=3)) <= best.fun + 1e-7
    assert float(bound(np.abs(best.ineqlin.marginals))) == pytest.approx(best.fun)


def test_a_rare_result_with_a_huge_score_leaves_the_floor_near_the_mean():
    rounds, chances, scores = 10**15, np.array([[1e-9, 1 - 1e-9]]), np.array([-5e6, 0.01])
    exact = scores[1] * rounds + (scores[0] - scores[1]) * stats.poisson.isf(1e-3, 1e6)
    assert 0.999 * exact < _tails.score_floor(rounds, scores, chances, 1e-3) <= exact
