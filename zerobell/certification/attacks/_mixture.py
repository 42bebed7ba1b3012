"""The mixture of least entropy that meets constraints, by column generation.

A linear programme shares the weight among the strategies in a pool. Its multipliers price the constraints,
and the strategies that are cheapest at those prices join the pool, until none is cheaper than the mixture.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog, nnls

from zerobell.bell import Floats
from zerobell.certification.attacks._candidates import ROUNDING, Landscape
from zerobell.certification.attacks._qubits import random_vectors

_ROUNDS = 30
_GAP = 1e-6
_POOL = 400
_NEIGHBOURS = 120


class Mixture(NamedTuple):
    """Strategies, in a landscape's coordinates, with their shares."""

    entropy: float
    shares: Floats
    coordinates: Floats


class _Sharing(NamedTuple):
    shares: Floats
    multipliers: Floats


def least_entropy_mixture(landscape: Landscape, hint: Floats | None) -> Mixture | None:
    """Return the best mixture found that meets the constraints up to rounding, if any.

    `hint` is a table t near the best tradeoff's, which saves the first rounds.
    """
    rng = np.random.default_rng(0)
    pool = starts = classical = landscape.classical()
    multipliers, best, thorough = _first_multipliers(landscape, hint), None, True
    for turn in range(_ROUNDS):
        starts = np.vstack([starts[:6], random_vectors(rng, 12 if thorough else 0)])
        minima, values = landscape.minima(
            multipliers, starts, steps=60 if thorough else 25, tolerance=_GAP / 100
        )
        # Were the descent sure to find the least value, no mixture would have less entropy than that.
        gap = (best.entropy if best else 2.0) - values[0]
        if gap < _GAP and thorough:
            break
        excess = np.clip(gap, _GAP, 0.02) * np.geomspace(1e-3, 3, _NEIGHBOURS)
        centres = _distinct(landscape, minima[values < values[0] + 3 * excess[-1] + 1e-3])[:3]
        around = [landscape.neighbours(centre, multipliers, excess, rng) for centre in centres]
        pool, entropies, margins = landscape.usable(np.vstack([classical, pool, minima, *around]))
        sharing = _share(entropies, margins, *_trusted_range(landscape, multipliers))
        if sharing is None:
            break
        used = np.argsort(-sharing.shares, kind="stable")[: np.count_nonzero(sharing.shares > 0)]
        best = _better(best, landscape, sharing.shares[used], pool[used])
        multipliers = sharing.multipliers
        if (best and best.entropy < 1e-12) or multipliers.max() > 1e7:
            break
        thorough = gap < 5 * _GAP or turn in (2, 6, 14)
        starts = np.vstack([_distinct(landscape, pool[used])[:4], centres[:2]])
        pool = pool[np.union1d(used, np.argsort(entropies - margins @ multipliers)[:_POOL])]
    if best is None:
        for single in landscape.nearest_feasible(np.vstack([starts, random_vectors(rng, 12)])):
            best = _better(best, landscape, np.ones(1), single[None])
    return best


def _first_multipliers(landscape: Landscape, hint: Floats | None) -> Floats:
    if hint is None:
        return landscape.typical_multipliers
    # A constant added at one setting changes no strategy's rank.
    rows = np.vstack([landscape.constraints.rows, hint]).reshape(-1, 4, 4)
    centred = (rows - rows.mean(axis=2, keepdims=True)).reshape(-1, 16)
    return np.asarray(nnls(centred[:-1].T, centred[-1])[0] * landscape.scales)


def _distinct(landscape: Landscape, coordinates: Floats) -> Floats:
    """Drop each strategy whose margins an earlier one already has."""
    margins = landscape.evaluate(coordinates)[1]
    close = np.abs(margins[:, None] - margins).max(axis=2) < 0.05
    return coordinates.compress(close.argmax(axis=1) == np.arange(len(close)), axis=0)


def _trusted_range(landscape: Landscape, multipliers: Floats) -> tuple[Floats, Floats]:
    """Bound the next multipliers, which would otherwise leap to wherever the pool is thin."""
    small = landscape.typical_multipliers / 10
    return np.maximum(multipliers / 3 - small, 0), 4 * multipliers + small


def _share(entropies: Floats, margins: Floats, lowest: Floats, highest: Floats) -> _Sharing | None:
    """Solve the linear programme with its multipliers in a range: a surplus earns, and a miss is fined."""
    rows = margins.shape[1]
    found = linprog(
        np.concatenate([entropies - margins @ lowest, highest - lowest]),
        A_ub=-np.hstack([margins.T, np.eye(rows)]),
        b_ub=np.zeros(rows),
        A_eq=[[1.0] * len(entropies) + [0.0] * rows],
        b_eq=[1.0],
        options={
            "presolve": False,
            "primal_feasibility_tolerance": 1e-10,
            "dual_feasibility_tolerance": 1e-9,
        },
    )
    return _Sharing(found.x[: len(entropies)], lowest - found.ineqlin.marginals) if found.success else None


def _better(
    best: Mixture | None, landscape: Landscape, shares: Floats, coordinates: Floats
) -> Mixture | None:
    """Judge a mixture afresh, trusting nothing that the linear programme said of it."""
    shares = shares / shares.sum()
    entropies, margins = landscape.evaluate(coordinates)
    entropy = max(float(shares @ entropies), 0.0)
    feasible = (shares @ margins >= -ROUNDING).all()
    return (
        Mixture(entropy, shares, coordinates) if feasible and not (best and best.entropy <= entropy) else best
    )
