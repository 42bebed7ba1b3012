"""Local minima over two-qubit strategies, from many starts at once.

One call of the cost on a few hundred strategies takes little longer than on one, so every start takes its
BFGS step together, and the gradients and the line search are each one batch.
"""

from collections.abc import Callable

import numpy as np

from zerobell.bell import Floats
from zerobell.certification.attacks._qubits import PARAMETERS, Qubits

_DIFFERENCE = 2e-6
_STEP_LENGTHS = np.array([8.0, 2.5, 1.0, 0.4, 0.1, 0.02, 2e-3, 1e-4])
_LONGEST_STEP = 0.5


def search(
    cost: Callable[[Qubits], Floats], starts: Floats, *, steps: int = 80, tolerance: float = 1e-9
) -> tuple[Floats, Floats]:
    """Return the vectors (N, 12) and values (N,) that descent reaches from each start, best first.

    A start stops after `steps` steps, or once two in a row each gain less than `tolerance`.
    """
    starts = np.array(starts, dtype=float).reshape(-1, PARAMETERS)
    starts[:, 2:] /= np.linalg.norm(starts[:, 2:], axis=1, keepdims=True)
    return descend(lambda vectors: cost(Qubits(vectors)), starts, steps=steps, tolerance=tolerance)


def descend(
    function: Callable[[Floats], Floats], starts: Floats, *, steps: int, tolerance: float
) -> tuple[Floats, Floats]:
    """Minimise a batched function of vectors whose entries are of order 1, as `search` does."""
    points, values = starts.copy(), function(starts).copy()
    live = np.arange(len(points))
    gradients, curvatures = _derivatives(function, points, values)
    inverse = np.eye(points.shape[1]) / np.maximum(np.abs(curvatures), 1.0)[:, None, :]
    stalls = np.zeros(len(points), dtype=int)
    for _ in range(steps):
        moves, reached = _line_search(function, points[live], -np.einsum("nij,nj->ni", inverse, gradients))
        gains = values[live] - reached
        gained = gains > 0
        points[live[gained]] += moves[gained]
        values[live[gained]] = reached[gained]
        stalls = np.where(gains > tolerance, 0, stalls + 1)
        going = gained & (stalls < 2)
        live, stalls = live[going], stalls[going]
        if not len(live):
            break
        before, (gradients, _) = gradients[going], _derivatives(function, points[live], values[live])
        inverse = _bfgs_update(inverse[going], moves[going], gradients - before)
    order = np.argsort(values, kind="stable")
    return points[order], values[order]


def _around(function: Callable[[Floats], Floats], points: Floats, offsets: Floats) -> Floats:
    trials = points[:, None, :] + offsets
    return function(trials.reshape(-1, points.shape[1])).reshape(trials.shape[:2])


def _derivatives(
    function: Callable[[Floats], Floats], points: Floats, values: Floats
) -> tuple[Floats, Floats]:
    """Return the gradients and the Hessians' diagonals, by central differences."""
    axes = _DIFFERENCE * np.eye(points.shape[1])
    ahead, behind = np.hsplit(_around(function, points, np.vstack([axes, -axes])), 2)
    return (ahead - behind) / (2 * _DIFFERENCE), (ahead + behind - 2 * values[:, None]) / _DIFFERENCE**2


def _line_search(
    function: Callable[[Floats], Floats], points: Floats, directions: Floats
) -> tuple[Floats, Floats]:
    """Return the best of a fixed ladder of moves along each direction, and the value there."""
    lengths = np.linalg.norm(directions, axis=1, keepdims=True)
    directions = directions / np.maximum(lengths / _LONGEST_STEP, 1)
    moves = _STEP_LENGTHS[:, None] * directions[:, None, :]
    reached = np.nan_to_num(_around(function, points, moves), nan=np.inf)
    best = np.arange(len(points)), reached.argmin(axis=1)
    return moves[best], reached[best]


def _bfgs_update(inverse: Floats, moves: Floats, changes: Floats) -> Floats:
    """Update the inverse Hessians, leaving alone any whose step met no positive curvature."""
    curvature = np.einsum("ni,ni->n", moves, changes)
    floor = 1e-10 * np.linalg.norm(moves, axis=1) * np.linalg.norm(changes, axis=1)
    scaled = moves / np.where(curvature > floor, curvature, np.inf)[:, None]
    shear = np.eye(moves.shape[1]) - scaled[:, :, None] * changes[:, None, :]
    return np.asarray(shear @ inverse @ shear.swapaxes(1, 2) + scaled[:, :, None] * moves[:, None, :])
