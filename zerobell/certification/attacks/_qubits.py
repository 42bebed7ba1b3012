"""Real two-qubit strategies, many at a time, with Eve holding the purification.

With two inputs and two outputs, mixtures of these are all there is (Jordan's lemma). Each party measures Z
at input 0 and cos 2α·Z - sin 2α·X at input 1, with an angle α of its own, as in the paper. The state is
R·Rᵀ over its trace. Nothing here certifies anything: these strategies only bound a rate from above.
"""

from collections.abc import Sequence
from functools import cached_property
from itertools import product

import numpy as np
from numpy.typing import ArrayLike, NDArray

from zerobell.bell import Floats, Kind

PARAMETERS = 12
"""Alice's angle, Bob's angle, and the lower triangle of the root R by rows."""

_LOWER = np.tril_indices(4)
_TINY = 1e-300


def cell_vectors(angles: Floats) -> Floats:
    """Return, for angles (N, 2), the product vector on which each cell projects, as (N, 16, 4)."""
    cosine, sine = np.cos(angles), np.sin(angles)
    bases = np.zeros((len(angles), 2, 2, 2, 2))  # strategy, party, input, output, component
    bases[:, :, 0] = np.eye(2)
    bases[:, :, 1, 0, 0] = bases[:, :, 1, 1, 1] = cosine
    bases[:, :, 1, 0, 1], bases[:, :, 1, 1, 0] = -sine, sine
    alice, bob = bases[:, 0, :, None, :, None, :, None], bases[:, 1, None, :, None, :, None, :]
    return (alice * bob).reshape(-1, 16, 4)


def roots_of(vectors: Floats) -> Floats:
    """Return the triangular roots (N, 4, 4) that strategy vectors hold, not normalised."""
    roots = np.zeros((len(vectors), 4, 4))
    roots[:, *_LOWER] = vectors[:, 2:]
    return roots


def vectors_of(angles: Floats, roots: Floats) -> Floats:
    """Return the strategy vectors (N, 12) of angles (N, 2) and any roots (N, 4, 4)."""
    triangles = np.linalg.qr(roots.swapaxes(1, 2)).R.swapaxes(1, 2)
    return np.hstack([angles, triangles[:, *_LOWER]])


def deterministic_vectors() -> Floats:
    """Return the 16 deterministic classical strategies, in the order a0, a1, b0, b1."""
    angles, roots = np.zeros((16, 2)), np.zeros((16, 4, 4))
    for row, (a0, a1, b0, b1) in enumerate(product((0, 1), repeat=4)):
        angles[row] = (a0 ^ a1) * np.pi / 2, (b0 ^ b1) * np.pi / 2
        roots[row, 2 * a0 + b0, 2 * a0 + b0] = 1
    return np.hstack([angles, roots[:, *_LOWER]])


def random_vectors(rng: np.random.Generator, count: int) -> Floats:
    """Return random strategies, most of them fairly pure, as the best attacks are."""
    roots = rng.normal(size=(count, 4, 4))
    roots[:, :, 1:] *= rng.uniform(0.05, 0.6, size=(count, 1, 1))
    roots /= np.linalg.norm(roots, axis=(1, 2), keepdims=True)
    return vectors_of(rng.uniform(-np.pi / 2, np.pi / 2, size=(count, 2)), roots)


def _shannon(weights: Floats) -> Floats:
    """Return -Σ p·log2 p over all axes but the first."""
    terms = weights * np.log2(np.maximum(weights, _TINY)) * (weights > 0)
    return np.asarray(-terms.reshape(len(weights), -1).sum(axis=1))


def _turn(pairs: Floats) -> tuple[Floats, Floats]:
    first, second = pairs[..., 0, :], pairs[..., 1, :]
    overlap, gap = (first * second).sum(axis=-1), (first**2 - second**2).sum(axis=-1)
    turn = np.arctan2(2 * overlap, gap)[..., None] / 2
    return np.cos(turn), np.sin(turn)


def _orthogonalised(pairs: Floats) -> Floats:
    """Rotate each pair of rows (..., 2, 4) until they are orthogonal.

    Their squared lengths are then the eigenvalues of their Gram matrix, the small one without cancellation.
    """
    first, second = pairs[..., 0, :], pairs[..., 1, :]
    cosine, sine = _turn(pairs)
    return np.stack([cosine * first + sine * second, cosine * second - sine * first], axis=-2)


class Qubits:
    """A batch of N strategies.

    >>> Qubits(deterministic_vectors()).tables[0].round().tolist()[:4]
    [1.0, 0.0, 0.0, 0.0]
    """

    def __init__(self, vectors: ArrayLike, *, roots: Floats | None = None) -> None:
        """With `roots` (N, 4, 4), which need not be triangular, the vectors hold only the two angles."""
        array = np.asarray(vectors, dtype=float).reshape(-1, PARAMETERS if roots is None else 2)
        self.angles, roots = array[:, :2], roots_of(array) if roots is None else roots
        self.roots: Floats = roots / np.sqrt(np.einsum("nij,nij->n", roots, roots))[:, None, None]
        self._spectra: dict[Kind, tuple[Floats, Floats]] = {}
        self._entropies: dict[tuple[Kind, int], Floats] = {}

    def __len__(self) -> int:
        return len(self.angles)

    def __getitem__(self, places: NDArray[np.intp]) -> "Qubits":
        """Return some of the strategies, with the spectra that are already known."""
        some = Qubits(self.angles[places], roots=self.roots[places])
        some._spectra = {kind: (m[places], r[places]) for kind, (m, r) in self._spectra.items()}
        return some

    @cached_property
    def _amplitudes(self) -> Floats:
        """Eve's unnormalised vector after each cell, (N, 16, 4)."""
        return cell_vectors(self.angles) @ self.roots

    @cached_property
    def _eve(self) -> Floats:
        return self.roots.swapaxes(1, 2) @ self.roots

    @cached_property
    def tables(self) -> Floats:
        """The Born tables, (N, 16)."""
        return np.asarray(np.einsum("nck,nck->nc", self._amplitudes, self._amplitudes))

    @cached_property
    def _eve_entropy(self) -> Floats:
        return _shannon(np.asarray(np.linalg.eigvalsh(self._eve), dtype=float))

    def entropies(self, kind: Kind, weights: Sequence[float] | Floats) -> Floats:
        """Return Σ weights[setting]·H(K | E, setting) in bits, (N,)."""
        total = np.zeros(len(self))
        for setting, weight in enumerate(weights):
            if weight:
                if (kind, setting) not in self._entropies:
                    self._entropies[kind, setting] = self._entropy_at(kind, setting)
                total += weight * self._entropies[kind, setting]
        return total

    def _entropy_at(self, kind: Kind, setting: int) -> Floats:
        cells = slice(4 * setting, 4 * setting + 4)
        if kind is Kind.GLOBAL:
            return _shannon(self.tables[:, cells]) - self._eve_entropy
        by_alice = self._amplitudes[:, cells].reshape(-1, 2, 2, 4)
        if kind is Kind.LOCAL:
            return _shannon((_orthogonalised(by_alice) ** 2).sum(axis=-1)) - self._eve_entropy
        known_to_eve = (_orthogonalised(by_alice.swapaxes(1, 2)) ** 2).sum(axis=-1)
        return _shannon(self.tables[:, cells]) - _shannon(known_to_eve)

    def _spectrum(self, kind: Kind) -> tuple[Floats, Floats]:
        """Return masses m and log-ratios r, each (N, outcomes, terms), with Petz power Σ m·exp(β·r)."""
        if kind is Kind.BLIND and kind not in self._spectra:
            self._spectra[kind] = self._blind_spectrum()
        if kind not in self._spectra:
            vectors = self._amplitudes @ np.linalg.eigh(self._eve).eigenvectors
            # Summing squares keeps a tiny eigenvalue of Eve's state consistent with the masses on it.
            eve = (vectors[:, :4] ** 2).sum(axis=1)[:, None, None, :]
            if kind is Kind.LOCAL:
                masses = (
                    _orthogonalised(vectors.reshape(-1, 2, 2, 2, 2, 4)[:, :, 0].reshape(-1, 4, 2, 4)) ** 2
                )
            else:
                masses = vectors[:, :, None, :] ** 2
            ratios = np.log(masses.sum(axis=-1, keepdims=True) + _TINY) - np.log(eve + _TINY)
            shape = (*masses.shape[:2], -1)
            self._spectra[kind] = masses.reshape(shape), ratios.reshape(shape)
        return self._spectra[kind]

    def _blind_spectrum(self) -> tuple[Floats, Floats]:
        """Given Bob's outcome, Eve's state is the sum of two vectors' projectors, one for each of Alice's."""
        pairs = self._amplitudes.reshape(-1, 4, 2, 2, 4).swapaxes(2, 3)  # strategy, setting, b, a, component
        cosine, sine = _turn(pairs)
        eve = (_orthogonalised(pairs) ** 2).sum(axis=-1)[..., None, :]
        masses = (
            eve * np.stack([np.concatenate([cosine, sine], -1), np.concatenate([sine, cosine], -1)], -2) ** 2
        )
        ratios = np.log(masses.sum(axis=-1, keepdims=True) + _TINY) - np.log(eve + _TINY)
        return masses.swapaxes(2, 3).reshape(-1, 16, 2), ratios.swapaxes(2, 3).reshape(-1, 16, 2)

    def petz_losses(self, beta: float, kind: Kind) -> Floats:
        """Return (P - Q)/β for each cell, (N, 16), which at β = 0 is its share of the entropy in nats.

        For local randomness P and Q are those of Alice's outcome a at input x, repeated over y and b.
        """
        masses, ratios = self._spectrum(kind)
        return _over_cells(
            -np.einsum("nck,nck->nc", masses, np.expm1(beta * ratios) / beta if beta else ratios)
        )

    def petz_powers(self, beta: float, kind: Kind) -> Floats:
        """Return Q = tr[ρ_E(k)^(1+β)·ρ_E^(-β)] for each cell, (N, 16), laid out as `petz_losses`."""
        masses, ratios = self._spectrum(kind)
        return _over_cells((masses * np.exp(beta * ratios)).sum(axis=-1))


def _over_cells(values: Floats) -> Floats:
    """Repeat values by (x, a) over y and b. Values by cell pass through."""
    if values.shape[1] == 16:
        return values
    return np.tile(values.reshape(-1, 2, 1, 2, 1), (1, 1, 2, 1, 2)).reshape(-1, 16)
