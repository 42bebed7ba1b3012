"""The quantum behaviour most likely to have given a table of counts.

Counted frequencies always signal a little, and may lie beyond the quantum set, so a planner cannot use them
as they are. The fit only steers plans and forecasts: no proof rests on it.
"""

from functools import cache

import numpy as np

from zerobell.bell import Behaviour, CountTable, Floats
from zerobell.certification._moments import cell_moments, moment_matrix
from zerobell.certification.proof._words import words
from zerobell.certification.solvers._threads import one_blas_thread

_LAST_BARRIER = 1e-14
_MOST_STEPS = 40


@cache
def _relaxation() -> tuple[Floats, Floats]:
    """Return the moment matrix and the 16 cells, each as linear in the moments. The first moment is ⟨1⟩."""
    moments, matrices = moment_matrix(words(per_party=2, total=4))
    return matrices, cell_moments(moments)


def _newton_step(moments: Floats, weights: Floats) -> tuple[Floats, float]:
    """Climb Σ weights·log P + log det Γ. Return the new moments, and the gain that was still to be had."""
    matrices, cells = _relaxation()
    whitener = np.linalg.inv(np.linalg.cholesky(np.tensordot(moments, matrices, 1)))
    whitened = whitener @ matrices[1:] @ whitener.T
    relative = cells[:, 1:] / (cells @ moments)[:, None]
    # As least squares, the step sees only the square root of the Hessian's condition number.
    upper = np.triu_indices(len(whitener))
    diagonal = upper[0] == upper[1]
    rows = np.vstack([relative * np.sqrt(weights)[:, None], (whitened[:, *upper] * np.sqrt(2 - diagonal)).T])
    step = np.linalg.lstsq(rows, np.concatenate([np.sqrt(weights), diagonal]), rcond=1e-15)[0]

    # Every term is a weight times log(1 + length·slope), so the line search needs no more factorisations.
    slopes = np.concatenate([relative @ step, np.linalg.eigvalsh(np.tensordot(step, whitened, 1))])
    terms = np.concatenate([weights, np.ones(len(whitener))])
    lengths = np.linspace(0, min(1.0, 0.95 / max(-slopes.min(), 1e-9)), 17)
    length = lengths[np.argmax(np.log1p(np.outer(lengths, slopes)) @ terms)]
    return moments + length * np.concatenate([[0.0], step]), float(length * (terms @ slopes**2))


def nearest_quantum(counts: CountTable) -> Behaviour:
    """Return the behaviour of greatest likelihood whose NPA moment matrix is positive.

    The matrix has the products of at most two observables a party. The answer does not signal, and lies
    just inside that relaxation of the quantum set. A PR box, for one, gives way to Tsirelson's bound:

    >>> from zerobell.bell import CELLS
    >>> round(nearest_quantum(CountTable([500 * cell.wins for cell in CELLS])).chsh, 9)
    2.828427125
    """
    counts.frequencies  # noqa: B018 - refuses a table that lacks a setting
    shares = np.array(counts.counts) / counts.trials
    # The barrier must end up negligible beside the least played setting too.
    last = _LAST_BARRIER * 4 * shares.reshape(4, 4).sum(axis=1).min()
    _, cells = _relaxation()
    moments = inside = np.eye(cells.shape[1])[0]
    try:
        with one_blas_thread():
            for barrier in np.geomspace(1e-2, last, round(-np.log10(last) / 1.5)):
                for _ in range(_MOST_STEPS):
                    inside, (moments, gain) = moments, _newton_step(moments, shares / barrier)
                    if gain < 0.01:
                        break
    except np.linalg.LinAlgError:
        # The path has come as near to the boundary as floating point can tell.
        moments = inside
    return Behaviour(cells @ moments)
