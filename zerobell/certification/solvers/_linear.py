"""The most utility under linear inequalities, by a primal-dual interior-point method."""

import numpy as np
from scipy.linalg import lapack

from zerobell.bell import Floats
from zerobell.certification.solvers._utility import Utility

try:
    from zerobell.certification.solvers import _compiled
except ImportError:
    _compiled = None  # type: ignore[assignment]

_MOST_ITERATIONS = 60


def best_within(utility: Utility, rows: Floats, bounds: Floats, tolerance: float) -> tuple[Floats, Floats]:
    """Return the best t with rows @ t ≤ bounds, and the inequalities' multipliers.

    The rows and the bounds are at least 0, so that any t below 0 is allowed.

    >>> halves = Utility(np.array([0.5, 0.5]), beta=0.5)
    >>> best_within(halves, np.array([[0.25, 0.75]]), np.zeros(1), 1e-12)[0].round(4).tolist()
    [2.0, -0.6667]
    """
    t, multipliers = np.full(rows.shape[1], -0.3), np.full(len(bounds), 1 / len(bounds))
    if _compiled is not None:
        # The same steps, in C.
        arrays = (np.ascontiguousarray(array, dtype=float) for array in (utility.weights, rows, bounds))
        weights, rows, bounds = arrays
        _compiled.follow_path(
            t, multipliers, weights, rows, bounds, utility.beta, utility.aversion, tolerance
        )
        return t, multipliers
    slacks = bounds - rows @ t
    for _ in range(_MOST_ITERATIONS):
        prices, slope, gap = multipliers @ rows, utility.slope(t), multipliers @ slacks
        if gap < tolerance and np.abs((prices - slope) * (1 + np.abs(t))).sum() < tolerance:
            break
        ratios = multipliers / slacks
        curvature = utility.stiffness(t) * np.maximum(prices, 0.1 * slope)
        hessian = (rows.T * ratios) @ rows
        hessian[np.diag_indices_from(hessian)] += curvature + 1e-14 * hessian.diagonal()
        root, failed = lapack.dpotrf(hessian)
        if failed:
            break
        # Mehrotra's predictor, then his corrector.
        aims = np.zeros(len(bounds))
        for share in (1.0, 0.95):
            change = lapack.dpotrs(root, slope - aims @ rows)[0]
            closing = rows @ change
            rising = aims + ratios * closing - multipliers
            forward = share / max((closing / slacks).max(), 1 / utility.longest_step(t, change), share)
            back = share / max((-rising / multipliers).max(), share)
            hoped = (slacks - forward * closing) @ (multipliers + back * rising)
            centre = max(gap * max(hoped / gap, 0.0) ** 3, 0.1 * tolerance) / len(bounds)
            aims = (centre + closing * rising * forward * back) / slacks
        t, slacks, multipliers = t + forward * change, slacks - forward * closing, multipliers + back * rising
    return t, multipliers
