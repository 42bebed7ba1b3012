"""The first step of block elimination, for a stack of positive matrices."""

from contextlib import suppress

import numpy as np
from scipy.linalg import lapack

from zerobell.bell import Floats

try:
    from zerobell.certification.solvers import _compiled
except ImportError:
    _compiled = None  # type: ignore[assignment]


def eliminated(matrices: Floats, kept: int = 0, ridge: float = 0.0) -> tuple[Floats, Floats]:
    """Return L⁻¹ and L⁻¹·B, where the rows after the first `kept` are [B | L·Lᵀ].

    Only lower triangles are read, and the diagonal counts 1 + `ridge` times.
    """
    groups, n = len(matrices), matrices.shape[-1] - kept
    if _compiled is not None:
        roots, couplings = np.empty((groups, n, n)), np.empty((groups, n, kept))
        if not _compiled.eliminate(
            np.ascontiguousarray(matrices, dtype=float), roots, couplings, groups, n, kept, ridge
        ):
            raise np.linalg.LinAlgError
        return roots, couplings
    roots = np.asarray(np.linalg.cholesky(matrices[:, kept:, kept:] * (1 + ridge * np.eye(n))), dtype=float)
    for root in roots if n else ():
        lapack.dtrtri(root.T, overwrite_c=True)
    return roots, roots @ matrices[:, kept:, :kept]


def stubbornly_eliminated(matrices: Floats, kept: int = 0) -> tuple[Floats, Floats]:
    """The same, with the diagonal raised as far as rounding has made necessary."""
    for ridge in (1e-15, 1e-14, 1e-13, 1e-12, 1e-10):
        with suppress(np.linalg.LinAlgError):
            return eliminated(matrices, kept, ridge)
    return eliminated(matrices, kept, 1e-8)
