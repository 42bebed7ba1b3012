"""Explicit attacks, which bound every sound rate from above."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from zerobell._errors import InputError
from zerobell.bell import Behaviour, Game, Inputs, Kind
from zerobell.certification.attacks._candidates import ROUNDING, Landscape
from zerobell.certification.attacks._mixture import least_entropy_mixture
from zerobell.certification.attacks._qubits import Qubits, deterministic_vectors, random_vectors, vectors_of
from zerobell.certification.attacks._search import descend, search
from zerobell.certification.proof import Constraints

if TYPE_CHECKING:
    from qutip import Qobj


@dataclass(frozen=True)
class Strategy:
    """A real state of two qubits and their measurements. Eve holds the state's purification.

    Each party measures Z at input 0 and cos 2α·Z - sin 2α·X at input 1. Output 0 is the eigenvalue +1.
    """

    angles: tuple[float, float]
    """Alice's α and Bob's, in radians."""
    density: tuple[tuple[float, ...], ...]
    """The density matrix in the basis 00, 01, 10, 11, with Alice's qubit first."""
    behaviour: Behaviour

    @property
    def state(self) -> "Qobj":
        """The density matrix as a QuTiP object."""
        import qutip

        return qutip.Qobj(np.array(self.density), dims=[[2, 2], [2, 2]])

    @property
    def alice(self) -> "tuple[Qobj, Qobj]":
        """Alice's observables at inputs 0 and 1."""
        return _observables(self.angles[0])

    @property
    def bob(self) -> "tuple[Qobj, Qobj]":
        """Bob's observables at inputs 0 and 1."""
        return _observables(self.angles[1])


@dataclass(frozen=True)
class Attack:
    """A mixture of strategies, of which Eve knows the one in use."""

    entropy: float
    """H(K | E) at the generation inputs, in bits: no sound rate is higher."""
    behaviour: Behaviour
    shares: tuple[float, ...]
    strategies: tuple[Strategy, ...]

    def __repr__(self) -> str:
        return f"<Attack: leaves {self.entropy:.6f} bits, by a mixture of {len(self.strategies)}>"

    def as_json(self) -> list[dict[str, Any]]:
        """Return each strategy's share, angles and density matrix as plain lists and numbers."""
        return [
            {"share": share, "angles": list(strategy.angles), "density": list(map(list, strategy.density))}
            for share, strategy in zip(self.shares, self.strategies, strict=True)
        ]


def attack(
    kind: Kind, inputs: Inputs | None, constraints: Constraints, *, hint: ArrayLike | None = None
) -> Attack | None:
    """Return the mixture of least entropy found that meets the constraints, or None if none is found.

    With no `inputs` the entropy is the mean over the four settings. `hint` is a table t near that of the
    best tradeoff. The constraints hold up to rounding: 2e-14 of an expression's range, 2e-11 of a zero
    tolerance, and 2e-25 where that tolerance is 0.
    """
    weights = np.full(4, 0.25) if inputs is None else np.eye(4)[inputs.position]
    landscape = Landscape(kind, weights, constraints)
    mixture = least_entropy_mixture(landscape, None if hint is None else np.asarray(hint, dtype=float))
    if mixture is None:
        return None
    order = np.argsort(-mixture.shares, kind="stable")
    shares, batch = mixture.shares[order], landscape.strategies(mixture.coordinates[order])
    return Attack(mixture.entropy, Behaviour(shares @ batch.tables), tuple(shares.tolist()), _unpacked(batch))


def worst_strategy(weights: ArrayLike, table: ArrayLike, kind: Kind) -> tuple[Strategy, float]:
    """Return the strategy found with the least Σ weights[s]·H(K | E, s) - table·P, and that value.

    No tradeoff with this table can have a constant above the value.
    """
    settings, slopes = np.asarray(weights, dtype=float), np.asarray(table, dtype=float)
    starts = np.vstack([deterministic_vectors(), random_vectors(np.random.default_rng(0), 24)])
    vectors, values = search(
        lambda batch: batch.entropies(kind, settings) - batch.tables @ slopes, starts, steps=200
    )
    return _unpacked(Qubits(vectors[0]))[0], float(values[0])


def best_strategy(game: Game, zero_tolerance: float = 0.0) -> Strategy:
    """Return the strategy found with the highest value of the game's expression under its zero cells."""
    expression = np.array(game.expression)
    landscape = Landscape(Kind.GLOBAL, np.zeros(4), Constraints.of_game(game, None, zero_tolerance))
    exact = Landscape(Kind.GLOBAL, np.zeros(4), Constraints.of_game(game, None, 0.0))
    starts = random_vectors(np.random.default_rng(0), 16)
    peaks = descend(lambda v: -exact.strategies(v).tables @ expression, starts, steps=200, tolerance=1e-15)[0]
    found = exact.strategies(peaks)
    # A strategy whose zero cells are empty is its own coordinates, whatever the tolerance.
    candidates = np.vstack([vectors_of(found.angles, found.roots), landscape.classical()])
    if not landscape.exact:
        nudges = 0.01 * np.random.default_rng(0).normal(size=(3, candidates.shape[1]))
        climbed = [landscape.highest(expression, start) for start in candidates[:3] + nudges]
        candidates = np.vstack([*climbed, candidates])
    tables = landscape.strategies(candidates).tables
    allowed = (landscape.margins(tables) >= -ROUNDING).all(axis=1)
    if not allowed.any():
        raise InputError(
            f"no strategy was found that keeps all {len(game.zeros)} zero cells within {zero_tolerance:g}. "
            "Name fewer cells, or raise `zero_tolerance`."
        )
    best = np.where(allowed, tables @ expression, -np.inf).argmax()
    return _unpacked(landscape.strategies(candidates[best][None]))[0]


def _observables(angle: float) -> "tuple[Qobj, Qobj]":
    import qutip

    return qutip.sigmaz(), np.cos(2 * angle) * qutip.sigmaz() - np.sin(2 * angle) * qutip.sigmax()


def _unpacked(batch: Qubits) -> tuple[Strategy, ...]:
    return tuple(
        Strategy(tuple(angles.tolist()), tuple(map(tuple, (root @ root.T).tolist())), Behaviour(table))
        for angles, root, table in zip(batch.angles, batch.roots, batch.tables, strict=True)
    )
