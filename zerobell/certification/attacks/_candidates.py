"""Strategies as candidates for a mixture that must meet constraints, in coordinates that suit a search."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import minimize

from zerobell.bell import Floats, Kind
from zerobell.certification.attacks._qubits import (
    PARAMETERS,
    Qubits,
    cell_vectors,
    deterministic_vectors,
    roots_of,
    vectors_of,
)
from zerobell.certification.attacks._search import descend
from zerobell.certification.attacks._slack import Slack
from zerobell.certification.proof import Constraints

ROUNDING = 2e-11
"""The shortfall in a scaled margin that rounding explains: 2e-14 of a Bell expression's range."""

# Tolerances below this are met by projecting, which leaves about 1e-30 in a zero cell.
_NEGLIGIBLE = 1e-22
# Keeps the angles and the root's first column.
_PURE = np.array([1.0, 1, 1, 1, 0, 1, 0, 0, 1, 0, 0, 0])


@dataclass(frozen=True, eq=False)
class Landscape:
    """The entropy and the constraints' margins as functions of 12 coordinates.

    The coordinates are a strategy vector whose root is then squeezed along the zero cells' vectors.
    Otherwise a tolerance of 1e-10 would make a valley 1e-5 wide, along which descent crawls.
    """

    kind: Kind
    weights: Floats
    constraints: Constraints

    @property
    def exact(self) -> bool:
        """Whether the coordinates themselves keep the zero cells empty."""
        return not self.constraints.zeros or self.constraints.zero_tolerance < _NEGLIGIBLE

    @property
    def _has_formula(self) -> bool:
        """Whether the Lagrangian is a `Slack`, whose gradient needs no differences."""
        return not self.constraints.zeros

    @cached_property
    def _squeeze(self) -> float:
        return 1e8 if self.exact else 0.01 / float(np.sqrt(self.constraints.zero_tolerance))

    @cached_property
    def scales(self) -> Floats:
        """The unit of each row's margin, chosen so that one tolerance serves all rows."""
        scales = 1e-3 * np.ptp(self.constraints.rows.reshape(-1, 4, 4), axis=2).sum(axis=1)
        if zeros := len(self.constraints.zeros):
            scales[-zeros:] = 1e-14 if self.exact else min(self.constraints.zero_tolerance, 1e-3)
        return np.asarray(scales)

    @cached_property
    def typical_multipliers(self) -> Floats:
        """A first guess at the bits that a unit of each margin is worth."""
        multipliers = np.full(len(self.scales), 0.02)
        if zeros := len(self.constraints.zeros):
            # A tolerance η admits an amplitude √η, which moves the other cells in proportion.
            tolerance = max(self.constraints.zero_tolerance, _NEGLIGIBLE)
            multipliers[-zeros:] = 2 * self.scales[-zeros:] / np.sqrt(tolerance)
        return multipliers

    def _zero_vectors(self, coordinates: Floats) -> Floats:
        return cell_vectors(coordinates[:, :2])[:, [cell.position for cell in self.constraints.zeros]]

    def strategies(self, coordinates: Floats) -> Qubits:
        """Return the strategies whose roots are (1 + k·ZᵀZ)⁻¹·R, with Z the zero cells' vectors."""
        if not self.constraints.zeros:
            return Qubits(coordinates)
        zero, roots = self._zero_vectors(coordinates), roots_of(coordinates)
        gram = zero @ zero.swapaxes(1, 2) + np.eye(zero.shape[1]) / self._squeeze
        squeeze = np.eye(4) - zero.swapaxes(1, 2) @ np.linalg.solve(gram, zero)
        # Repeating a near-projection removes what its regularisation left.
        for _ in range(3 if self.exact else 1):
            roots = squeeze @ roots
        return Qubits(coordinates[:, :2], roots=roots)

    def classical(self) -> Floats:
        """Return the coordinates of the deterministic strategies that can have a share worth the name."""
        vectors = deterministic_vectors()
        zero, roots = self._zero_vectors(vectors), roots_of(vectors)
        if self.constraints.zero_tolerance < 1e-7:
            return vectors.compress(np.abs(zero @ roots).sum(axis=(1, 2)) < 0.5, axis=0)
        return vectors_of(vectors[:, :2], roots + self._squeeze * zero.swapaxes(1, 2) @ zero @ roots)

    def margins(self, tables: Floats) -> Floats:
        """Return by how many units each table exceeds each floor."""
        return np.asarray((tables @ self.constraints.rows.T - self.constraints.floors) / self.scales)

    def evaluate(self, coordinates: Floats) -> tuple[Floats, Floats]:
        """Return the entropies (N,) and the margins (N, rows)."""
        batch = self.strategies(coordinates)
        return batch.entropies(self.kind, self.weights), self.margins(batch.tables)

    def usable(self, coordinates: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the coordinates, entropies and margins of the strategies that can take a real share."""
        entropies, margins = self.evaluate(coordinates)
        keep = (np.abs(margins) < 1e8).all(axis=1)
        if self.constraints.zeros and self.exact:
            keep &= (margins[:, -len(self.constraints.zeros) :] >= -ROUNDING).all(axis=1)
        return coordinates[keep], entropies[keep], margins[keep]

    def minima(
        self, multipliers: Floats, starts: Floats, *, steps: int, tolerance: float
    ) -> tuple[Floats, Floats]:
        """Descend on the Lagrangian, entropy - multipliers·margins."""
        if self._has_formula:
            prices = multipliers / self.scales
            # A table sums to 4, which lets its weights carry the floors.
            scores = prices @ self.constraints.rows - prices @ self.constraints.floors / 4
            slack = Slack.of_entropy(self.kind, self.weights, scores)
            return slack.minima(starts, steps=2 * steps, tolerance=tolerance)

        def lagrangian(coordinates: Floats) -> Floats:
            entropies, margins = self.evaluate(coordinates)
            return entropies - margins @ multipliers

        return descend(lagrangian, starts, steps=steps, tolerance=tolerance)

    def neighbours(
        self, centre: Floats, multipliers: Floats, excess: Floats, rng: np.random.Generator
    ) -> Floats:
        """Return where a minimum of the Lagrangian would move under random changes of the multipliers.

        Each point lies about `excess` above the minimum. These trace the lower surface of the entropy over
        the margins to second order, for the price of one Hessian.
        """
        step, axes = 3e-5, np.eye(PARAMETERS)
        pairs = (axes[:, None] + axes[None, :]).reshape(-1, PARAMETERS)
        entropies, margins = self.evaluate(centre + step * np.vstack([pairs, -pairs]))
        ahead, behind = (entropies - margins @ multipliers).reshape(2, PARAMETERS, PARAMETERS)
        entropy, margin = self.evaluate(centre[None])
        along = (ahead + behind - 2 * (entropy - margin @ multipliers)) / step**2
        hessian = (along - (along.diagonal()[:, None] + along.diagonal()) / 4) / 2
        slopes = np.subtract(*margins.reshape(2, PARAMETERS, PARAMETERS, -1)).diagonal().T
        curvatures, directions = np.linalg.eigh(hessian)
        whiten = directions / np.sqrt(np.maximum(np.abs(curvatures), 0.05))
        responses = whiten.T @ slopes
        span, sizes, _ = np.linalg.svd(
            responses / (np.linalg.norm(responses, axis=0) + 1e-30), full_matrices=False
        )
        moves = rng.normal(size=(len(excess), len(sizes))) * (sizes > 1e-7)
        moves *= np.sqrt(2 * excess / ((moves**2).sum(axis=1) + 1e-30))[:, None]
        return np.asarray(centre + moves @ span.T @ whiten.T)

    def nearest_feasible(self, starts: Floats) -> Floats:
        """Return single strategies that come as near as they can to meeting every constraint.

        On the boundary of the quantum set there may be just one, which no mixture of others reaches.
        """

        def margins(coordinates: Floats) -> Floats:
            return self.margins(self.strategies(coordinates).tables)

        def distance(coordinates: Floats) -> Floats:
            return np.asarray(np.linalg.norm(np.minimum(margins(coordinates), 0), axis=1))

        def descended(mask: Floats) -> Floats:
            return np.asarray(
                descend(lambda v: distance(v * mask), starts, steps=100, tolerance=1e-14)[0][0] * mask
            )

        def polished(point: Floats, mask: Floats) -> Floats:
            """The distance has a kink at a full table, where Gauss-Newton steps take over."""
            path, binding = [point], np.abs(margins(point[None])[0]) < 1
            for _ in range(15):
                slopes, misses = _jacobian(margins, path[-1]) * mask, margins(path[-1][None])[0]
                path.append(path[-1] - np.linalg.lstsq(slopes[binding], misses[binding], rcond=1e-7)[0])
            return np.asarray(path[distance(np.array(path)).argmin()])

        # A pure state is a degenerate point of the full root, so it and its neighbours get fits of their own.
        starts, whole = starts[np.abs(starts * _PURE)[:, 2:].sum(axis=1) > 0], np.ones(PARAMETERS)
        pure = Qubits(polished(descended(_PURE), _PURE))
        noise = np.geomspace(1e-12, 1e-4, 5)[:, None, None] * np.eye(4)
        nearly_pure = vectors_of(
            pure.angles.repeat(5, axis=0),
            np.linalg.cholesky(pure.roots @ pure.roots.mT + noise).astype(float),
        )
        mixed = [polished(point, whole) for point in (*nearly_pure, descended(whole))]
        return np.vstack([vectors_of(pure.angles, pure.roots), *mixed])

    def highest(self, expression: Floats, start: Floats) -> Floats:
        """Return a local maximum of expression·P among single strategies that meet the constraints."""
        # Near the start the value can gain about √η, and the solver wants gains of order 1.
        unit = np.ptp(expression) * np.sqrt(self.constraints.zero_tolerance)

        def terms(coordinates: Floats) -> Floats:
            tables = self.strategies(coordinates).tables
            return np.column_stack([-tables @ expression / unit, self.margins(tables) - 1e-7])

        limits = {"fun": lambda v: terms(v[None])[0, 1:], "jac": lambda v: _jacobian(terms, v)[1:]}
        found = minimize(
            lambda v: terms(v[None])[0, 0],
            start,
            jac=lambda v: _jacobian(terms, v)[0],
            method="SLSQP",
            constraints={"type": "ineq", **limits},
            options={"ftol": 1e-9, "maxiter": 150},
        )
        return np.asarray(found.x)


def _jacobian(function: Callable[[Floats], Floats], point: Floats) -> Floats:
    steps = 1e-6 * np.eye(len(point))
    ahead, behind = np.vsplit(function(point + np.vstack([steps, -steps])), 2)
    return np.ascontiguousarray((ahead - behind).T / 2e-6)
