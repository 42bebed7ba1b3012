"""Tables of clicks for polarisation-entangled light, for many sources and analyser angles at once.

Everything follows from the probability that a set of detectors stays silent. One photon leaves them silent
with the effect A = I - Σ E, summed over the effects E of their clicks. Loss and the channels act on each
photon by itself, so A settles the answer for any number of photons.
"""

from collections.abc import Callable

import numpy as np

from zerobell.bell import Floats
from zerobell.simulator.noise import CHANNELS, Noise

LogSilence = Callable[[Floats, Floats], Floats]
"""From Alice's effects (N, i, 2, 2) and Bob's (N, j, 2, 2) to the log-probabilities (N, i, j) of silence."""

# Outcomes from the silence of no detector, of the other one, and of both. A lone click is the first row.
_OUTCOMES = np.array([[0.0, 1, -1], [1, -1, 1]])


def one_pair(states: Floats) -> LogSilence:
    """Return the law of exactly one pair, with amplitudes (N, 2, 2)."""

    def log_silence(alice: Floats, bob: Floats) -> Floats:
        return np.asarray(np.log(_traces(states, alice, bob).clip(1e-300)))

    return log_silence


def down_conversion(states: Floats, squeezing: Floats, modes: int) -> LogSilence:
    """Return the law of `modes` copies of exp(g·Σ c_ij·a_i†·b_j† - h.c.)|0⟩, for c (N, 2, 2) and g (N,).

    It is [det(I - M·Mᵀ) / det(I - A·M·B·Mᵀ)]^modes, where M is g·c with tanh of its singular values.
    """
    left, amplitudes, right = np.linalg.svd(states)
    tangents = np.tanh(squeezing[:, None] * amplitudes)
    matrices = left * tangents[:, None, :] @ right
    vacuum = np.log1p(-(tangents**2)).sum(axis=1)[:, None, None]
    both = tangents.prod(axis=1)[:, None, None] ** 2

    def log_silence(alice: Floats, bob: Floats) -> Floats:
        # For a 2 × 2 matrix, det(I - X) = 1 - tr X + det X. This form keeps a weak pump's digits.
        determinants = both * np.linalg.det(alice)[:, :, None] * np.linalg.det(bob)[:, None, :]
        return np.asarray(modes * (vacuum - np.log1p(determinants - _traces(matrices, alice, bob))))

    return log_silence


def mean_pairs_of(states: Floats, squeezing: Floats, modes: int) -> Floats:
    """Return the mean number of pairs in a round, over all modes."""
    amplitudes = np.linalg.svd(states, compute_uv=False)
    return np.asarray(modes * (np.sinh(squeezing[:, None] * amplitudes) ** 2).sum(axis=1))


def squeezing_of(states: Floats, mean_pairs: float, modes: int) -> Floats:
    """Invert `mean_pairs_of`, by Newton's method from above on a convex function."""
    amplitudes = np.linalg.svd(states, compute_uv=False)
    squeezing = np.arcsinh(np.sqrt(mean_pairs / modes)) / amplitudes[:, 0]
    for _ in range(8 if mean_pairs else 0):
        each = squeezing[:, None] * amplitudes
        excess = (np.sinh(each) ** 2).sum(axis=1) - mean_pairs / modes
        squeezing -= excess / (amplitudes * np.sinh(2 * each)).sum(axis=1).clip(1e-300)
    return np.asarray(squeezing)


def _traces(matrices: Floats, alice: Floats, bob: Floats) -> Floats:
    """Return tr(A·M·B·Mᵀ) for each of Alice's effects and each of Bob's."""
    seen = matrices[:, None] @ bob @ matrices.mT[:, None]
    return np.asarray(alice.reshape(len(alice), -1, 4) @ seen.reshape(len(bob), -1, 4).mT)


def _channels(noise: Noise) -> list[Floats]:
    """Return each party's channels, as the matrix that takes a flat effect back to the source."""
    if not any(any(noise.pair(name)) for name in CHANNELS):
        return [np.eye(4)] * 2
    from zerobell.simulator._channels import on_effects

    return [on_effects(noise, party) for party in (0, 1)]


def on_states(noise: Noise) -> Floats:
    """Return the matrix that takes a pair's flat real state, as a row, through white noise and channels."""
    alice, bob = (matrix.reshape(2, 2, 2, 2) for matrix in _channels(noise))
    channels = np.einsum("acik,bdjl->ijklabcd", alice, bob).reshape(16, 16)
    identity = np.eye(4).ravel()
    faded = noise.visibility * np.eye(16) + (1 - noise.visibility) * np.outer(identity, identity) / 4
    return np.asarray(faded @ channels)


class Optics:
    """The noise between a source and the outputs, with one or two `detectors` a side.

    An output is `no_click`, unless the detector of the other output clicks alone. That is the detector
    that a party with only one has.
    """

    def __init__(self, noise: Noise, detectors: int, no_click: str) -> None:
        self._noise, self._detectors = noise, detectors
        self._no_click = np.array(list(no_click), dtype=int).reshape(2, 2)
        self._channels = _channels(noise)

    def _silent_effects(self, party: int, angles: Floats) -> Floats:
        """Return, for a party's angles (N, 2), the effects of the three silences at each input."""
        efficiency, stray = (self._noise.pair(name)[party] for name in ("efficiency", "readout_error"))
        sign = (2 * self._no_click[party] - 1) * (1 - 2 * stray)
        z, x = sign * np.cos(angles), sign * np.sin(angles)
        watched = efficiency / 2 * np.stack([1 + z, x, x, 1 - z], axis=-1)
        identity = np.eye(2).ravel()
        other = (self._detectors - 1) * (efficiency * identity - watched)
        effects = identity - np.stack([0 * watched, other, other + watched], axis=2)
        return np.asarray(effects @ self._channels[party]).reshape(-1, 6, 2, 2)

    def tables(self, source: LogSilence, angles: Floats) -> Floats:
        """Return the flat tables (N, 16) for angles (N, 4): Alice's at inputs 0 and 1, then Bob's."""
        alice, bob = self._silent_effects(0, angles[:, :2]), self._silent_effects(1, angles[:, 2:])
        tables = self._detected(source(alice, bob))
        if (visibility := self._noise.visibility) < 1:
            white = (np.einsum("nkii,jl->nkjl", effects, np.eye(2) / 2) for effects in (alice, bob))
            tables = visibility * tables + (1 - visibility) * self._detected(source(*white))
        return tables

    def _detected(self, log_silence: Floats) -> Floats:
        """Add the dark counts, and apply inclusion and exclusion."""
        listening = np.array([0, self._detectors - 1, self._detectors] * 2)
        alice, bob = (listening * np.log(max(1 - dark, 1e-300)) for dark in self._noise.pair("dark_counts"))
        # Silence less 1 keeps the digits of rare clicks. The 1 belongs to the outputs `no_click`.
        shortfall = np.expm1(log_silence + alice[:, None] + bob).reshape(-1, 2, 3, 2, 3)
        first, second = (np.array([_OUTCOMES[:: 2 * fixed - 1] for fixed in row]) for row in self._no_click)
        tables = np.einsum("xai,nxiyj,ybj->nxyab", first, shortfall, second)
        return np.asarray(tables + np.einsum("xai,ybj->xyab", first, second)).reshape(-1, 16)
