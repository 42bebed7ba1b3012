"""Explicit attacks on the min-entropy: the mixtures whose secret Eve guesses most often."""

import math

import numpy as np
from numpy.typing import ArrayLike

from zerobell.bell import Behaviour, Floats, Inputs, Kind
from zerobell.certification.attacks._attack import Attack, _unpacked
from zerobell.certification.attacks._candidates import Landscape
from zerobell.certification.attacks._mixture import least_entropy_mixture
from zerobell.certification.attacks._qubits import Qubits, cell_vectors
from zerobell.certification.proof import Constraints


def guessing_probabilities(batch: Qubits, kind: Kind, setting: int) -> Floats:
    """Return how often Eve guesses each strategy's secret.

    For local and global randomness she names the likeliest value. That loses nothing, because measuring her
    system only splits a strategy into a mixture. For blind randomness she first hears Bob's output, and then
    tells her two states apart as well as Helstrom's bound allows.
    """
    table = batch.tables.reshape(-1, 4, 2, 2)[:, setting]
    if kind is Kind.GLOBAL:
        return np.asarray(table.max(axis=(1, 2)))
    if kind is Kind.LOCAL:
        return np.asarray(table.sum(axis=2).max(axis=1))
    eve = (cell_vectors(batch.angles) @ batch.roots).reshape(-1, 4, 2, 2, 4)[:, setting]
    # The trace norm of u·uᵀ - v·vᵀ is ‖u - v‖·‖u + v‖.
    distances = np.linalg.norm(eve[:, 0] - eve[:, 1], axis=-1) * np.linalg.norm(eve.sum(axis=1), axis=-1)
    return np.asarray((1 + distances.sum(axis=1)) / 2)


class _Misses(Landscape):
    """Eve's chance to guess wrongly stands in for the entropy, since it too is linear in a mixture."""

    _has_formula = False

    def evaluate(self, coordinates: Floats) -> tuple[Floats, Floats]:
        batch = self.strategies(coordinates)
        right = guessing_probabilities(batch, self.kind, int(self.weights.argmax()))
        return 1 - right, self.margins(batch.tables)


def guessing_attack(
    kind: Kind, inputs: Inputs, constraints: Constraints, *, hint: ArrayLike | None = None
) -> Attack | None:
    """Return the mixture of least min-entropy found that meets the constraints, or None if none is found.

    Its `entropy` is -log₂ of Eve's chance to guess. `hint` is the table of a proved guessing bound.
    """
    landscape = _Misses(kind, np.eye(4)[inputs.position], constraints)
    mixture = least_entropy_mixture(landscape, None if hint is None else -np.asarray(hint, dtype=float))
    if mixture is None:
        return None
    order = np.argsort(-mixture.shares, kind="stable")
    shares, batch = mixture.shares[order], landscape.strategies(mixture.coordinates[order])
    entropy = math.log2(1 / (1 - mixture.entropy))
    return Attack(entropy, Behaviour(shares @ batch.tables), tuple(shares.tolist()), _unpacked(batch))
