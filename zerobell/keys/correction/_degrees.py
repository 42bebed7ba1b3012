"""The degrees of a code that suits a link, by a linear programme over a model of the decoder.

A message's *doubt* is 1 - E tanh(L/2). A check multiplies the complements of its bits' doubts, exactly. Its
messages lie between two extremes, Gaussian ones and ones that are all equally sure, and a bit adds them to
its own round's evidence. The decoder succeeds if each such step lowers the doubt, which is linear in the
shares of the degrees.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linprog, minimize_scalar
from scipy.special import comb, entr, expit, logit

from zerobell.bell import Floats

_DEGREES = np.array([40, 28, 20, 14, 10, 8, 6, 5, 4, 3, 2])
_DOUBTS = np.geomspace(1e-4, 1, 80)
_MEANS = np.append(0, np.geomspace(1e-4, 100, 200))
_NORMAL = np.linspace(-7, 7, 141)
_PROGRESS = 0.01
_ALIKE = 0.32
"""The weight of the second extreme at which the model agrees with the real decoder."""


def _doubt(evidence: Floats, chances: Floats) -> Floats:
    """Return the doubt that is left by evidence with these chances, and a Gaussian message of each mean."""
    total = evidence[:, None, None] + _MEANS[:, None] + np.sqrt(2 * _MEANS)[:, None] * _NORMAL
    weights = np.exp(-(_NORMAL**2) / 2)
    return np.asarray(chances @ (2 * expit(-total) @ weights) / weights.sum())


def _flips(evidence: Floats, chances: Floats, degrees: NDArray[np.int64], softs: Floats) -> Floats:
    """Return the same for each E tanh(L/2) and degree, where all messages are equally sure."""
    wrong = (1 - np.sqrt(softs.clip(0, 1 - 1e-12)))[:, None] / 2
    doubts = []
    for degree in degrees:
        errors = np.arange(degree)
        total = evidence[:, None, None] + (degree - 1 - 2 * errors) * -logit(wrong)
        weights = comb(degree - 1, errors) * wrong**errors * (1 - wrong) ** (degree - 1 - errors)
        doubts.append(chances @ (2 * expit(-total) * weights).sum(axis=2))
    return np.transpose(doubts)


def best_degrees(groups: Sequence[Floats], most: int) -> tuple[tuple[tuple[int, float], ...], float]:
    """Return degrees of up to `most` with their shares, group by group, and the syndrome that they need.

    A group holds the probability, among all rounds, of each of Alice's bits (rows) and what Bob then knows.
    """
    degrees, alone = _DEGREES[max(most, 3) >= _DEGREES], _doubt(np.zeros(1), np.ones(1))
    shares = [group.sum() for group in groups]
    channels = [(np.log(g / g[::-1]).ravel(), g.ravel() / g.sum()) for g in groups]
    curves = [_doubt(*channel) for channel in channels]
    edges = np.tile(degrees, len(groups))

    def solved(width: float) -> tuple[float, Floats]:
        means = np.interp(softs := (1 - _DOUBTS) ** (width - 1), 1 - alone, _MEANS)
        after = np.hstack([np.interp(np.outer(means, degrees - 1), _MEANS, curve) for curve in curves])
        after += _ALIKE * (np.hstack([_flips(*channel, degrees, softs) for channel in channels]) - after)
        rows = np.vstack([edges * (after / _DOUBTS[:, None] - 1 + _PROGRESS), (edges == 2) - edges / width])
        sums = np.repeat(np.eye(len(groups)), degrees.size, axis=1)
        found = linprog(edges, rows, np.zeros(len(rows)), sums, shares)
        return (found.fun / width, found.x) if found.success else (width, np.ones(edges.size))

    limit = sum(entr(group).sum() - entr(group.sum(axis=0)).sum() for group in groups) / np.log(2)
    bounds = (max(2.5, 2.8 / limit), 6.5 / limit)
    width = minimize_scalar(lambda w: solved(w)[0], bounds=bounds, options={"xatol": 0.1 / limit}).x
    rate, found = solved(width)
    chosen = tuple((int(d), round(float(s), 6)) for d, s in zip(edges, found, strict=True) if s > 1e-6)
    return chosen, min(float(rate), 1.0)
