"""The NPA moment matrix as arrays, for searches in floating point. No proof rests on it."""

from collections.abc import Iterable, Sequence

import numpy as np

from zerobell.bell import Floats
from zerobell.certification.proof._words import CELL_PROJECTORS, Word, adjoint, real_name, times


def moment_matrix(rows: Sequence[Word]) -> tuple[list[Word], Floats]:
    """Return the distinct moments, 1 first, and for each the 0/1 matrix of where it stands in ⟨u†v⟩."""
    names = [[real_name(times(adjoint(u), v)) for v in rows] for u in rows]
    moments = sorted({name for row in names for name in row})
    return moments, np.array([[[name == m for name in row] for row in names] for m in moments], dtype=float)


def cell_moments(moments: Iterable[Word]) -> Floats:
    """Return the matrix that maps these moments to the 16 probabilities."""
    return np.array([[cell.get(moment, 0.0) for cell in CELL_PROJECTORS] for moment in moments]).T
