"""Checks that a user's QuTiP state and measurements are physical."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import qutip

from zerobell._errors import InputError

Effects = tuple[qutip.Qobj, qutip.Qobj]
"""A measurement's positive operators for outputs 0 and 1."""

_TOLERANCE = 1e-9


def _check_hermitian(operator: Any, name: str) -> None:
    if not isinstance(operator, qutip.Qobj) or not operator.isoper or operator.dims[0] != operator.dims[1]:
        found = f"has dims {operator.dims}" if isinstance(operator, qutip.Qobj) else f"is {operator!r}"
        raise InputError(f"{name} must be a square QuTiP operator, and {found}.")
    matrix = operator.full()
    if not np.isfinite(matrix).all():
        raise InputError(f"{name} must be finite, and holds {matrix[~np.isfinite(matrix)][0]}.")
    if (gap := np.abs(matrix - matrix.conj().T).max()) > _TOLERANCE:
        raise InputError(f"{name} must be Hermitian, and differs from its adjoint by {gap:.3g}.")


def _spectrum(operator: qutip.Qobj) -> Any:
    return np.linalg.eigvalsh(operator.full())


def density_matrix(state: Any) -> qutip.Qobj:
    """Return a ket or density matrix of two parties as a density matrix."""
    if isinstance(state, qutip.Qobj) and state.isket:
        # Unlike `proj`, this keeps a NaN for the check to find.
        state = qutip.Qobj(np.outer(state.full(), state.full().conj()), dims=[state.dims[0]] * 2)
    _check_hermitian(state, "the state, unless it is a ket,")
    if len(state.dims[0]) != 2:
        raise InputError(
            f"the state must have two parts, Alice's and Bob's, and has dims {state.dims[0]}. "
            "Build it with qutip.tensor, or set its dims."
        )
    spectrum = _spectrum(state)
    if spectrum[0] < -_TOLERANCE:
        raise InputError(f"the state must be positive, and has the eigenvalue {spectrum[0]:.3g}.")
    if abs(spectrum.sum() - 1) > _TOLERANCE:
        raise InputError(f"the state must have trace 1, and has {spectrum.sum():.10g}. Use state.unit().")
    return state


def _effects(measurement: Any, name: str, size: int) -> Effects:
    is_povm = isinstance(measurement, tuple | list)
    operators = list(measurement) if is_povm else [measurement]
    if is_povm and len(operators) != 2:
        raise InputError(f"{name} must have two outcomes, and has {len(operators)}. Merge some of them.")
    for operator in operators:
        _check_hermitian(operator, name)
        if operator.dims[0] != [size]:
            raise InputError(
                f"{name} must act on that party's system alone, of dims [{size}], and has {operator.dims[0]}."
            )
    identity = qutip.qeye(size)
    if not is_povm:
        if (largest := np.abs(_spectrum(measurement)).max()) > 1 + _TOLERANCE:
            raise InputError(
                f"{name} must have eigenvalues from -1 to 1, and has one of size {largest:.10g}."
            )
        return (identity + measurement) / 2, (identity - measurement) / 2
    if (least := min(_spectrum(operator)[0] for operator in operators)) < -_TOLERANCE:
        raise InputError(f"{name} must have positive effects, and one has the eigenvalue {least:.3g}.")
    if (gap := np.abs((operators[0] + operators[1] - identity).full()).max()) > _TOLERANCE:
        raise InputError(f"{name} must have effects that sum to the identity, and they miss it by {gap:.3g}.")
    return operators[0], operators[1]


def measurements(given: Sequence[Any], party: str, size: int) -> tuple[Effects, Effects]:
    """Return the effects of a party's two measurements, each an observable or a pair of effects."""
    if not isinstance(given, tuple | list) or len(given) != 2:
        raise InputError(f"{party} must have a list of two measurements, one for each input.")
    first, second = (_effects(given[i], f"{party}'s measurement at input {i}", size) for i in (0, 1))
    return first, second


def square_root(operator: qutip.Qobj) -> qutip.Qobj:
    """Return the positive root. `Qobj.sqrtm` would turn a rounding error below zero into an imaginary one."""
    values, vectors = np.linalg.eigh(operator.full())
    roots = np.sqrt(np.where(values > 1e-14, values, 0))
    return qutip.Qobj(vectors * roots @ vectors.conj().T, dims=operator.dims)
