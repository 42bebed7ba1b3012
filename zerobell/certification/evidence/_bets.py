"""Bets against local realism: Bell inequalities Σ I·P ≤ 0, scaled by how much is staked on them.

A round multiplies the evidence by R = 1 + I(cell)/μ(x, y). How a bet is found only decides how small the
p-value is.
"""

from functools import cache
from itertools import product

import numpy as np

from zerobell.bell import CELLS, DETERMINISTIC, Floats

STRATEGIES = np.array(DETERMINISTIC, float)
_STAKES = 0.25 / (1 + 2.0 ** np.arange(-4, 18, 0.5))
_MOST_STEPS = 100


@cache
def _wins() -> Floats:
    """Mark the winning cells of each of the eight CHSH games."""
    games = product((0, 1), repeat=3)
    return np.array([[a ^ b == (x ^ p) & (y ^ q) ^ r for x, y, a, b in CELLS] for p, q, r in games], float)


@cache
def fixed_bets() -> tuple[Floats, Floats]:
    """Return bets that need no data, and weights on them that sum to 1.

    They are three forms of CHSH, in every relabelling and at many stakes. The forms agree on average, but not
    in their noise: the last two ignore the rounds in which neither side clicks, and so suit lossy photons.
    """
    balanced = (4 * _wins() - 3) / 3
    # A classical device that wins at one setting must lose at one of the other three.
    triangle = (_wins()[:, None] - 1 + np.eye(4).repeat(4, axis=1)).reshape(-1, 16)
    terms = {(0, 0, 1, 1): 1, (0, 1, 1, 0): -1, (1, 0, 0, 1): -1, (1, 1, 1, 1): -1}
    eberhard = [
        [terms.get((x ^ p, y ^ q, a ^ flips[x], b ^ flips[2 + y]), 0) for x, y, a, b in CELLS]
        for p, q, *flips in product((0, 1), repeat=6)
    ]
    forms = balanced, triangle, np.array(eberhard, float)
    by_form = np.concatenate([np.full(len(form), 1 / len(form)) for form in forms])
    # A small stake suits only a long run, which can better afford its small weight.
    weights = np.outer(by_form, np.sqrt(_STAKES * (1 - 4 * _STAKES))).ravel()
    return (np.vstack(forms)[:, None] * _STAKES[:, None]).reshape(-1, 16), weights / weights.sum()


def fitted_bet(counts: Floats) -> Floats:
    """Return about the best bet on a device like the one that gave these counts.

    Its R is the likeliest no-signalling behaviour over the classical one nearest to that. Beyond a CHSH facet
    the first mixes the facet's eight strategies with a PR box, and the second leaves out the box.
    """
    rows = counts.reshape(4, 4) + 0.5
    trials = rows.sum(axis=1).repeat(4)
    wins = _wins()[np.argmax(_wins() @ (rows.ravel() / trials))]
    facet = STRATEGIES[STRATEGIES @ wins == 3]
    device = _likeliest(rows.ravel(), np.vstack([facet, wins / 2]))
    if device @ wins <= 3:
        return np.zeros(16)
    gains = device / _likeliest(device * trials, facet) - 1
    # R must stay positive even if a setting is rarer than it has seemed so far.
    most_loss = (1 - 4 / np.sqrt(trials)).clip(0)
    stake = np.min(most_loss[gains < 0] / -gains[gains < 0], initial=1.0)
    return np.asarray(stake * gains * trials / rows.sum())


def _likeliest(counts: Floats, tables: Floats) -> Floats:
    """Maximise Σ counts·log P over the affine combinations P of some tables, by Newton's method."""
    table, directions, roots = tables.mean(axis=0), (tables[1:] - tables[0]).T, np.sqrt(counts)
    lengths = 0.5 ** np.arange(30)
    for _ in range(_MOST_STEPS):
        relative = directions / table[:, None]
        change = relative @ np.linalg.lstsq(relative * roots[:, None], roots)[0]
        if np.abs(change).max() < 1e-8:
            break
        allowed = lengths * min(1.0, 0.9 / max(-change.min(), 0.9))
        table = table * (1 + change * allowed[np.argmax(np.log1p(np.outer(allowed, change)) @ counts)])
    return np.asarray(table)
