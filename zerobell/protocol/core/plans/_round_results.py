"""The results that a round can have under a plan: 16 test cells, then the generation outcomes it scores."""

from collections.abc import Sequence

import numpy as np

from zerobell.bell import Floats, Settings, Shares


def publication(results: int) -> Floats:
    """Return the 0/1 map from the 16 test counts and 4 generation counts to this many published ones.

    Generation rounds count not at all, together, by Alice's output, or by both outputs.
    """
    groups = results - 16
    matrix = np.eye(results, 20)
    matrix[16:, 16:] = np.repeat(np.eye(groups), 4 // groups, axis=1) if groups else 0
    return matrix


def over_cells(distributions: Sequence[Shares]) -> Floats:
    """Return each distribution of the settings, repeated over the 16 cells."""
    return np.repeat(np.array(distributions, dtype=float), 4, axis=1)


def distributions(table: Floats, settings: Settings, results: int) -> Floats:
    """Return the results' probabilities, one row for each extreme distribution of the settings."""
    tests = settings.gamma * over_cells(settings.extremes) * table
    generation = (1 - settings.gamma) * table.reshape(4, 4)[
        settings.inputs.position if settings.inputs else 0
    ]
    return np.asarray(np.hstack([tests, np.tile(generation, (len(tests), 1))]) @ publication(results).T)
