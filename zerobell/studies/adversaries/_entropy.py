"""The entropy that an explicit device really leaves, computed in QuTiP.

This shares no code with `certification`, so that it can check it. Eve holds the purification of every state,
and knows the inputs and which part of a mixture is in use.
"""

from collections.abc import Iterable

import numpy as np
import qutip

from zerobell._errors import InputError
from zerobell.bell import Inputs, Kind
from zerobell.simulator import DriftingDevice, MixedDevice, QuantumDevice, TableDevice
from zerobell.simulator.operators import square_root
from zerobell.simulator.table import Memoryless


def _entropy(blocks: Iterable[qutip.Qobj]) -> float:
    """Return the von Neumann entropy of a block-diagonal state, in bits."""
    spectrum = np.concatenate([np.linalg.eigvalsh(block.full()) for block in blocks])
    spectrum = spectrum[spectrum > 1e-16]
    return float(-spectrum @ np.log2(spectrum))


def _quantum_entropy(device: QuantumDevice, kind: Kind, inputs: Inputs) -> float:
    state = device.noisy_state
    sizes = [*state.dims[0], state.shape[0]]
    purified = qutip.Qobj(square_root(state).full().reshape(-1, 1), dims=[sizes, [1, 1, 1]])
    alice, bob = device.noisy_effects
    eve_holds = [1, 2] if kind is Kind.BLIND else [2]
    (e00, e01), (e10, e11) = (
        [
            (qutip.tensor(square_root(m), square_root(n), qutip.qeye(sizes[2])) @ purified).ptrace(eve_holds)
            for n in bob[inputs.y]
        ]
        for m in alice[inputs.x]
    )
    if kind is Kind.BLIND:
        return _entropy([e00, e01, e10, e11]) - _entropy([e00 + e10, e01 + e11])
    secret = [e00, e01, e10, e11] if kind is Kind.GLOBAL else [e00 + e01, e10 + e11]
    return _entropy(secret) - _entropy([e00 + e01 + e10 + e11])


def round_entropy(device: Memoryless | DriftingDevice, kind: Kind, inputs: Inputs) -> float:
    """Return H(K | E) of one round at these inputs, in bits. For a drifting device it is the mean."""
    if isinstance(device, QuantumDevice):
        return max(_quantum_entropy(device, kind, inputs), 0.0)
    if isinstance(device, MixedDevice):
        return float(np.dot(device.shares, [round_entropy(part, kind, inputs) for part in device.parts]))
    if isinstance(device, DriftingDevice):
        distinct = {id(stretch): stretch for stretch in device.stretches}
        entropies = {key: round_entropy(stretch, kind, inputs) for key, stretch in distinct.items()}
        return float(np.mean([entropies[id(stretch)] for stretch in device.stretches]))
    if isinstance(device, TableDevice) and set(device.behaviour.table) <= {0, 1}:
        return 0.0
    raise InputError(
        "a table does not say what Eve holds, so it has no entropy of its own. "
        "Build the device, or an adversary's honest part, from a state and measurements."
    )
