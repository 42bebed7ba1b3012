"""The qubit strategy that does best on a linear score under given noise."""

from dataclasses import replace
from itertools import product

import numpy as np

from zerobell.bell import Floats
from zerobell.certification.attacks import descend
from zerobell.simulator import Noise, Strategy
from zerobell.simulator.optics import on_states


class NoisyBench:
    """One noise, tabulated so that thousands of strategies can be tried on it at once."""

    def __init__(self, noise: Noise) -> None:
        self.noise, self._channel = noise, on_states(noise)

    def _operators(self, weights: Floats, angles: Floats) -> Floats:
        """Return, for angles (N, 4), the operators whose mean in the source's state is the score."""
        half = angles[:, :, None] / 2 + [0, np.pi / 2]
        axes = np.stack([np.cos(half), np.sin(half)], axis=-1)  # strategy, measurement, output, component
        vectors = np.einsum("nxai,nybj->nxyabij", axes[:, :2], axes[:, 2:]).reshape(-1, 16, 4)
        measured = (vectors.swapaxes(1, 2) * weights) @ vectors
        return np.asarray(measured.reshape(-1, 16) @ self._channel.T).reshape(-1, 4, 4)

    def best(self, score: Floats, no_click: str, starts: Floats) -> tuple[Strategy, float]:
        """Return the strategy of highest score·P that ascent finds from angles (N, 4), and that score.

        Only the angles need a search: the best state for them is an eigenvector.
        """
        weights = self.noise.detected(np.eye(16), no_click) @ score
        unit = np.abs(weights).max() or 1.0
        angles, losses = descend(
            lambda angles: np.asarray(-np.linalg.eigvalsh(self._operators(weights / unit, angles))[:, -1]),
            starts,
            steps=200,
            tolerance=1e-13,
        )
        state = np.linalg.eigh(self._operators(weights, angles[:1])[0]).eigenvectors[:, -1]
        return Strategy(state.tolist(), angles[0].tolist(), no_click), float(-losses[0] * unit)

    def tidied(self, strategy: Strategy) -> Strategy:
        """Return the same behaviour from cos θ·|00⟩ + sin θ·|11⟩, unless the noise prefers a basis."""
        state, angles = np.array(strategy.state), np.array(strategy.angles)
        if not any(self.noise.pair("dephasing") + self.noise.pair("damping")):
            left, _, right = np.linalg.svd(state.reshape(2, 2))
            turns = np.arctan2([left[1, 0], right[0, 1]], [left[0, 0], right[0, 0]])
            alice, bob = ([[np.cos(t), np.sin(t)], [-np.sin(t), np.cos(t)]] for t in turns)
            state, angles = np.kron(alice, bob) @ state * [1, 0, 0, 1], angles - 2 * turns.repeat(2)
        return replace(strategy, state=state.tolist(), angles=angles.tolist()).within_half_turns()


def spread_angles(rng: np.random.Generator) -> Floats:
    """Return starts for `NoisyBench.best`: random ones, and ones whose two axes are nearly (anti)parallel.

    Under heavy loss only the latter lie outside the wide basin of the classical strategies.
    """
    near = np.array([[0, a + 0.5, 0, b + 0.5] for a, b in product((0, np.pi), repeat=2)])
    return np.vstack([near + rng.normal(0, 0.05, near.shape), rng.uniform(-np.pi, np.pi, (6, 4))])
