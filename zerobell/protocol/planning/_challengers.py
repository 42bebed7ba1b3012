"""Where to look for the two-qubit strategies that break a draft's claim."""

from collections.abc import Callable, Iterable

import numpy as np

from zerobell.bell import Floats
from zerobell.certification.attacks import Qubits, random_vectors


def challengers(
    slacks: Callable[[Qubits], Floats], known: Floats, rng: np.random.Generator, fresh: int
) -> Floats:
    """Return starts for a search: the first distinct ones of the `known` strategies, and `fresh` new ones."""
    tables = Qubits(known).tables
    # Eight deterministic strategies can bind at once. They must not crowd out the one that is entangled.
    plain = (tables**2).sum(axis=1) > 3.6
    chosen = [*_distinct(tables, np.flatnonzero(plain), 3), *_distinct(tables, np.flatnonzero(~plain), 6)]
    # A deterministic strategy is a stationary point, so every known start is nudged.
    nudged = known[chosen] + 2e-3 * rng.normal(size=known[chosen].shape)
    # Most random starts slide to a deterministic strategy, and the tightest seldom do.
    tried = random_vectors(rng, 40 * fresh)
    return np.vstack([nudged, tried[np.argsort(slacks(Qubits(tried)))[:fresh]]])


def _distinct(tables: Floats, indices: Iterable[int], most: int) -> list[int]:
    chosen: list[int] = []
    for index in indices:
        if len(chosen) < most and all(np.abs(tables[index] - tables[k]).max() > 0.01 for k in chosen):
            chosen.append(index)
    return chosen
