import math
from itertools import product

import numpy as np
import pytest
from scipy.stats import binom

from zerobell.bell import DETERMINISTIC, Behaviour, CountTable, Settings
from zerobell.certification.evidence import chsh_error, fit_remark, local_realism_p, stretch_ends
from zerobell.certification.evidence._bets import fitted_bet, fixed_bets

STRATEGIES = np.array(DETERMINISTIC)
WINS = np.array([a ^ b == x & y for x, y, a, b in product((0, 1), repeat=4)])
FACET = STRATEGIES[STRATEGIES @ WINS == 3]


def chsh_table(win):
    return np.where(WINS, win, 1 - win) / 2


def stretches_of(cells):
    return [np.bincount(part, minlength=16) for part in np.split(cells, stretch_ends(len(cells))[:-1])]


def classical_with_memory(rng, rounds, shares):
    """Lose only at the setting that has come most often, whose losses a correlator dilutes most."""
    loses_at = (FACET * ~WINS).reshape(8, 4, 4).sum(axis=2).argmax(axis=1)
    seen, cells = np.zeros(4), []
    for setting in rng.choice(4, rounds, p=shares):
        strategy = FACET[rng.choice(np.flatnonzero(loses_at == (seen / shares).argmax()))]
        cells.append(np.flatnonzero(strategy)[setting])
        seen[setting] += 1
    return np.array(cells)


def test_no_deterministic_strategy_gains_by_a_fixed_bet():
    bets, weights = fixed_bets()
    assert (bets @ STRATEGIES.T).max() < 1e-15
    assert weights.sum() == pytest.approx(1)


def test_a_fitted_bet_is_a_bell_inequality_that_the_device_beats():
    bet = fitted_bet(1e6 * chsh_table(0.8))
    assert (STRATEGIES @ bet).max() == pytest.approx(0, abs=1e-7)
    assert bet @ chsh_table(0.8) > 0


@pytest.mark.parametrize("declared", [True, False])
@pytest.mark.parametrize("chances", [(0.5, 0.5), (0.25, 0.25)])
def test_classical_devices_with_memory_get_no_smaller_p_than_chance_allows(chances, declared):
    settings = Settings(chances)
    shares = np.array(settings.shares, float)
    records = (classical_with_memory(rng, 200, shares) for rng in map(np.random.default_rng, range(20)))
    p_values = [local_realism_p(stretches_of(cells), settings if declared else None) for cells in records]
    assert all(np.mean(np.less_equal(p_values, level)) <= level for level in (0.05, 0.2, 0.5))


def test_a_bias_that_classical_devices_exploit_must_be_declared():
    shares = np.array(Settings(bias=0.05).extremes[0], float).repeat(4)
    counts = np.rint(1e5 * shares * FACET[(FACET * WINS)[:, 12:].sum(axis=1) == 0].mean(axis=0))
    assert local_realism_p([counts], Settings()) < 1e-100
    assert local_realism_p([counts], Settings(bias=0.05)) == local_realism_p([counts]) == 1


@pytest.mark.parametrize("rounds", [2000, 8000, 40_000])
def test_a_table_gives_a_little_less_than_the_binomial_tail_which_classical_devices_attain(rounds):
    tail = binom.logsf(0.8 * rounds - 1, rounds, 0.75)
    assert tail < math.log(local_realism_p([rounds / 4 * chsh_table(0.8)], Settings())) < 0.95 * tail + 10


def test_a_record_teaches_a_better_inequality_than_any_fixed_one():
    # Lossy photons: the counts of the CURBy beacon, in thousands.
    table = np.array([3552, 82, 85, 2, 3623, 8, 57, 30, 3626, 55, 9, 29, 3668, 14, 13, 25])
    sizes = np.diff([0, *stretch_ends(15_000_000)])
    stretches = np.random.default_rng(0).multinomial(sizes, table / table.sum())
    assert local_realism_p(stretches) < 1e-5 * local_realism_p([sum(stretches)])


def test_the_error_of_s_is_its_spread_over_many_experiments():
    tables = [CountTable(row) for row in np.random.default_rng(0).multinomial(4000, chsh_table(0.8) / 4, 500)]
    assert chsh_error(tables[0]) == pytest.approx(
        np.std([table.frequencies.chsh for table in tables]), rel=0.1
    )


def test_a_fit_is_explained_only_where_it_moves_s():
    inside, beyond = (CountTable(np.rint(1000 * chsh_table(win))) for win in (0.8, 0.9))
    assert fit_remark(inside, Behaviour(chsh_table(0.8))) is None
    remark = fit_remark(beyond, Behaviour(chsh_table((2 + 2**0.5) / 4)))
    assert all(words in remark for words in ("3.2000", "the fit 2.8284", "No quantum device"))
