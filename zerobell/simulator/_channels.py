"""Noise on the two qubits, as QuTiP channels."""

import math

import numpy as np
import qutip

from zerobell._errors import InputError
from zerobell.bell import Floats
from zerobell.simulator.noise import CHANNELS, Noise


def depolarising(share: float) -> list[qutip.Qobj]:
    """Return the Kraus operators of ρ → (1 - p)·ρ + p·I/2."""
    flips = [math.sqrt(share / 4) * pauli for pauli in (qutip.sigmax(), qutip.sigmay(), qutip.sigmaz())]
    return [math.sqrt(1 - 3 * share / 4) * qutip.qeye(2), *flips]


def dephasing(share: float) -> list[qutip.Qobj]:
    """Return the Kraus operators that shrink ⟨0|ρ|1⟩ by 1 - p."""
    return [math.sqrt(1 - share / 2) * qutip.qeye(2), math.sqrt(share / 2) * qutip.sigmaz()]


def damping(share: float) -> list[qutip.Qobj]:
    """Return the Kraus operators by which |1⟩ decays to |0⟩ with probability p."""
    return [qutip.qdiags([1, math.sqrt(1 - share)], 0), math.sqrt(share) * qutip.destroy(2)]


def misalignment(angle: float) -> list[qutip.Qobj]:
    """Return the unitary that turns a qubit back by as much as its measurement axes are turned on."""
    return [math.cos(angle / 2) * qutip.qeye(2) + 1j * math.sin(angle / 2) * qutip.sigmay()]


_KRAUS = dict(zip(CHANNELS, (depolarising, dephasing, damping, misalignment), strict=True))


def on_effects(noise: Noise, party: int) -> Floats:
    """Return the matrix that takes a party's flat effect, as a row, back through the party's channels."""
    matrix = np.eye(4)
    for name, kraus in _KRAUS.items():
        operators = [operator.full() for operator in kraus(noise.pair(name)[party])]
        matrix = np.sum([np.kron(operator.conj(), operator).real for operator in operators], axis=0) @ matrix
    return matrix


def degraded(state: qutip.Qobj, noise: Noise) -> qutip.Qobj:
    """Return what reaches the measurements when the source aims at `state`. The map is linear."""
    sizes = state.dims[0]
    white = state.tr() * qutip.qeye(sizes) / math.prod(sizes)
    state = noise.visibility * state + (1 - noise.visibility) * white
    for name, kraus in _KRAUS.items():
        for party, strength in enumerate(noise.pair(name)):
            if not strength:
                continue
            if sizes[party] != 2:
                raise InputError(
                    f"`{name}` acts on a qubit, and {('Alice', 'Bob')[party]}'s system has dimension "
                    f"{sizes[party]}. Apply a channel of your own to the state instead."
                )
            operators = [qutip.expand_operator(operator, sizes, party) for operator in kraus(strength)]
            state = sum(operator @ state @ operator.dag() for operator in operators)
    return state
