"""Where to look for the two-qubit strategies that break a draft's claim."""

from collections.abc import Callable

import numpy as np

from zerobell.bell import Floats
from zerobell.certification.attacks import Qubits, random_vectors

_MOST_KNOWN = 8


def challengers(
    slacks: Callable[[Qubits], Floats], known: Floats, rng: np.random.Generator, fresh: int
) -> Floats:
    """Return starts for a search: the first distinct ones of the `known` strategies, and `fresh` new ones."""
    tables = Qubits(known).tables
    chosen: list[int] = []
    for index, table in enumerate(tables):
        if len(chosen) < _MOST_KNOWN and all(np.abs(table - tables[k]).max() > 0.01 for k in chosen):
            chosen.append(index)
    # A deterministic strategy is a stationary point, so every known start is nudged.
    nudged = known[chosen] + 2e-3 * rng.normal(size=known[chosen].shape)
    # Most random starts slide to a deterministic strategy, and the tightest seldom do.
    tried = random_vectors(rng, 40 * fresh)
    return np.vstack([nudged, tried[np.argsort(slacks(Qubits(tried)))[:fresh]]])
