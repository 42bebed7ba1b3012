"""The results that a round can have under a plan: 16 test cells, then the generation outcomes it scores."""

import numpy as np

from zerobell.bell import CELLS, Floats, Inputs, Relabelling
from zerobell.certification.proof import setting_distributions


def publication(results: int) -> Floats:
    """Return the 0/1 map from the 16 test counts and 4 generation counts to this many published ones.

    Generation rounds count not at all, together, by Alice's output, or by both outputs.
    """
    groups = results - 16
    matrix = np.eye(results, 20)
    matrix[16:, 16:] = np.repeat(np.eye(groups), 4 // groups, axis=1) if groups else 0
    return matrix


def setting_shares(bias: float) -> Floats:
    """Return each extreme distribution of the settings, repeated over the 16 cells."""
    return np.repeat(np.array(setting_distributions(bias), dtype=float), 4, axis=1)


def distributions(table: Floats, gamma: float, inputs: Inputs, bias: float, results: int) -> Floats:
    """Return the results' probabilities, one row for each extreme distribution of the settings."""
    tests = gamma * setting_shares(bias) * table
    generation = (1 - gamma) * table.reshape(4, 4)[inputs.position]
    return np.asarray(np.hstack([tests, np.tile(generation, (len(tests), 1))]) @ publication(results).T)


def game_positions(relabelling: Relabelling, device_inputs: Inputs, results: int) -> list[int]:
    """Return, for each result in the device's labels, its position among the results in the game's."""
    groups = results - 16
    cells = [relabelling.cell(cell) for cell in CELLS if cell[:2] == device_inputs]
    generation = (
        [16 + (2 * cell.a + cell.b) * groups // 4 for cell in cells[:: 4 // groups]] if groups else []
    )
    return relabelling.positions + generation
