"""Whether some statistics lie beyond the quantum set, by NumPy alone. It only warns: no proof rests on it.

A rate at such statistics is true and empty, because no device has them.
"""

import numpy as np
from threadpoolctl import threadpool_limits

from zerobell.bell import Floats
from zerobell.certification._moments import cell_moments, moment_matrix
from zerobell.certification.proof._statistics import Statistics
from zerobell.certification.proof._words import words

_MARGIN = 1e-11
# A zero cell is held closely, since the other cells move with its square root. The rest may be rounded.
_ROUNDING = 1e-8


def _pencil(statistics: Statistics) -> Floats:
    """Return each moment's part of one matrix: the NPA matrix, and then each constraint's slack."""
    moments, matrices = moment_matrix(words(per_party=2, total=4))
    rows, floors = statistics.constraints.rows, statistics.constraints.floors
    slacks = rows @ cell_moments(moments)
    slacks[:, 0] -= floors
    slacks /= np.abs(slacks).max(axis=1, keepdims=True).clip(1e-100)
    slacks[: len(rows) - len(statistics.constraints.zeros), 0] += _ROUNDING
    pencil = np.pad(matrices, ((0, 0), (0, len(rows)), (0, len(rows))))
    corner = np.arange(-len(rows), 0)
    pencil[:, corner, corner] = slacks.T
    return pencil


def beyond_quantum(statistics: Statistics) -> bool:
    """Return True if no moments keep the least eigenvalue of that matrix above -1e-11."""
    # On a busy machine, threads make matrices this small many times slower.
    with threadpool_limits(1, "blas"):
        return _never_positive(_pencil(statistics))


def _never_positive(pencil: Floats) -> bool:
    """Raise a floor s under the eigenvalues by damped Newton steps, along the path of weight·s + log det."""
    size = pencil.shape[1]
    slopes = np.concatenate([pencil[1:], -np.eye(size)[None]])
    point, weight = np.append(np.zeros(len(slopes) - 1), -2.0), 1.0
    for _ in range(300):
        values, vectors = np.linalg.eigh(pencil[0] + np.tensordot(point, slopes, 1))
        if values[0] + point[-1] > -_MARGIN or values[0] <= 0:
            break
        whitener = vectors / np.sqrt(values)
        whitened = (whitener.T @ slopes @ whitener).reshape(len(slopes), -1)
        gradient = whitened[:, :: size + 1].sum(axis=1)
        gradient[-1] += weight
        root = np.asarray(np.linalg.qr(whitened.T, mode="r"))
        half = np.linalg.solve(root.T, gradient)
        distance = np.linalg.norm(half)
        if distance < 0.5 and point[-1] + 2 * size / weight < -_MARGIN:
            return True
        point += np.linalg.solve(root, half) / (1 + distance)
        weight *= 4 if distance < 0.5 else 1
    return False
