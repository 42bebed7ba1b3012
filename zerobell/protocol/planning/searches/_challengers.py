"""Where to look for the two-qubit strategies that break a draft's claim."""

import numpy as np
from numpy.typing import NDArray

from zerobell.bell import Floats
from zerobell.certification.attacks import Qubits, Slack, random_vectors


def challengers(slack: Slack, known: Floats, rng: np.random.Generator, fresh: int) -> Floats:
    """Return starts for a search: the first distinct ones of the `known` strategies, and `fresh` new ones."""
    tables = Qubits(known).tables
    # Eight deterministic strategies can bind at once. They must not crowd out the one that is entangled.
    plain = (tables**2).sum(axis=1) > 3.6
    chosen = [*_distinct(tables, np.flatnonzero(plain), 3), *_distinct(tables, np.flatnonzero(~plain), 6)]
    # A deterministic strategy is a stationary point, so every known start is nudged.
    nudged = known[chosen] + 2e-3 * rng.normal(size=known[chosen].shape)
    # Most random starts slide to a deterministic strategy, and the tightest seldom do.
    tried, _ = slack.minima(random_vectors(rng, 30 * fresh), steps=0, tolerance=0)
    return np.vstack([nudged, tried[:fresh]])


def _distinct(tables: Floats, indices: NDArray[np.intp], most: int) -> list[int]:
    chosen: list[int] = []
    while len(indices) and len(chosen) < most:
        chosen.append(indices[0])
        indices = indices[np.abs(tables[indices] - tables[indices[0]]).max(axis=1) > 0.01]
    return chosen
