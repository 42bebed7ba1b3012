"""How far a strategy is from breaking a claim, and the search for those that come nearest."""

import math
from dataclasses import dataclass

import numpy as np

from zerobell.bell import Floats, Kind
from zerobell.certification.attacks._qubits import PARAMETERS, Qubits
from zerobell.certification.attacks._search import descend

try:
    from zerobell.certification.attacks import _compiled
except ImportError:
    _compiled = None  # type: ignore[assignment]


@dataclass(frozen=True, eq=False)
class Slack:
    """The least, over some rows, of a weighted sum of `Qubits.petz_losses` and of the table.

    A row has 16 weights for the losses of the cells, 4 for those of Alice's outcome alone by 2x + a, and 16
    for the table. If the kind is blind, Eve knows Bob's outcome, and Alice's weights must be 0.
    """

    kind: Kind
    beta: float
    on_cells: Floats
    on_alice: Floats
    on_table: Floats

    @classmethod
    def of_entropy(cls, kind: Kind, settings: Floats, scores: Floats) -> "Slack":
        """Return `Qubits.entropies` at each row of `settings`, less that row of `scores` times the table."""
        bits = np.atleast_2d(settings) / math.log(2)
        on_alice = bits.reshape(-1, 2, 2).sum(axis=2).repeat(2, axis=1) * (kind is Kind.LOCAL)
        return cls(
            kind, 0.0, bits.repeat(4, axis=1) * (kind is not Kind.LOCAL), on_alice, -np.atleast_2d(scores)
        )

    def __call__(self, strategies: Qubits) -> Floats:
        values = strategies.tables @ self.on_table.T
        if self.on_cells.any():
            kind = Kind.GLOBAL if self.kind is Kind.LOCAL else self.kind
            values += strategies.petz_losses(self.beta, kind) @ self.on_cells.T
        if self.on_alice.any():
            values += strategies.petz_losses(self.beta, Kind.LOCAL)[:, [0, 2, 8, 10]] @ self.on_alice.T
        return np.asarray(values.min(axis=1))

    def minima(self, starts: Floats, *, steps: int, tolerance: float) -> tuple[Floats, Floats]:
        """Return the vectors (N, 12) and values (N,) that descent reaches from each start, best first.

        A start stops after `steps` steps, or once two in a row each gain less than `tolerance`.
        """
        points = np.array(starts, dtype=float, order="C").reshape(-1, PARAMETERS)
        points[:, 2:] /= np.linalg.norm(points[:, 2:], axis=1, keepdims=True)
        if _compiled is None:
            return descend(lambda vectors: self(Qubits(vectors)), points, steps=steps, tolerance=tolerance)
        rows = np.ascontiguousarray(np.hstack([self.on_cells, self.on_alice, self.on_table]), dtype=float)
        values = np.empty(len(points))
        _compiled.minimise(points, values, rows, self.beta, self.kind is Kind.BLIND, steps, tolerance)
        order = np.argsort(values, kind="stable")
        return points[order], values[order]
