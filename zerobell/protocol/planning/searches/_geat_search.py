"""The best protocol under the GEAT, by cutting planes.

A pool of two-qubit strategies stands for all of them. Each step optimises against the pool within a trust
region, searches for the strategies that break the answer most, and adds those to the pool.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import minimize

from zerobell._progress import Progress
from zerobell.bell import Floats, Settings
from zerobell.certification.attacks import Qubits, deterministic_vectors, random_vectors
from zerobell.certification.proof import Level
from zerobell.certification.relaxation import LEVELS, Size, quadrature_loss
from zerobell.protocol.planning._request import Request
from zerobell.protocol.planning.searches._challengers import challengers
from zerobell.protocol.planning.searches._choices import choices
from zerobell.protocol.planning.searches._draft import Design
from zerobell.protocol.planning.searches._geat_model import GeatModel

_MOST_STEPS = 80
_ACTIVE = 120
_DIFFERENCE = 1e-6

_WEAK = 0.1
"""The entropy per round below which the relaxation's own error begins to matter."""


@dataclass(frozen=True)
class GeatDraft:
    """A point, and how far its worst strategy found falls short of its claim."""

    model: GeatModel
    point: Floats
    shortfall: float

    @property
    def value(self) -> float:
        """The model's value, once the shortfall is paid."""
        return float(self.model.value(self.point[None])[0]) - self.shortfall

    @property
    def output_rate(self) -> float:
        """The output bits a round, once the shortfall is paid."""
        return float(self.model.output_rate(self.point[None])[0]) - self.shortfall

    @property
    def settings(self) -> Settings:
        return self.model.settings(self.point)

    @property
    def beta(self) -> float:
        return math.exp(self.point[1])

    @cached_property
    def size_cost(self) -> float:
        model, rounds = self.model, self.model.rounds
        # A run of one round has no shorter one to compare with.
        other = replace(model.request, rounds=rounds * 15 // 16 or 2)
        after = GeatModel(other, model.table, model.inputs, 0.0).output_rate(self.point[None])[0]
        return float(self.output_rate + self.shortfall - after) * other.rounds / (rounds - other.rounds)

    @property
    def slope(self) -> Floats:
        return self.model.slope(self.point)

    def design(self, progress: Progress) -> Design:
        """The relaxation concedes a little at strongly entangled strategies.

        Paid from the constant, that can wipe out a weak violation. Shrinking the claim by a share s frees
        nearly s bits there, and costs only s of the entropy. What remains after that takes more monomials.
        """
        entropy = max(self.output_rate, 0.0) + self.size_cost
        nodes = self.model.request.nodes or (12 if entropy < _WEAK else 8)
        smallest, *larger = LEVELS[self.model.request.kind]

        def attempt(share: float, level: Level) -> Design:
            point = np.array([*self.point[:2], *((1 - share) * self.point[2:])])
            return self.model.design(point, Size(nodes, level), progress)

        def loss() -> float:
            return self.output_rate - share * entropy - proved.output_rate

        share, proved, bearable = 0.0, attempt(0.0, smallest), 0.01 * entropy
        for _ in range(3 if entropy < _WEAK else 0):
            if loss() < bearable:
                break
            more = min(share + 1.5 * loss(), 0.5)
            shrunken = attempt(more, smallest)
            if shrunken.output_rate <= proved.output_rate:
                break
            share, proved = more, shrunken
        for level in larger:
            if loss() > bearable + quadrature_loss(nodes):
                proved = max(proved, attempt(share, level), key=lambda design: design.output_rate)
        return proved


class GeatSearch:
    """Keeps its pool from one model to the next, since a strategy is a strategy for all of them."""

    def __init__(self) -> None:
        self._rng = np.random.default_rng(0)
        self._vectors = np.vstack([deterministic_vectors(), random_vectors(self._rng, 16)])
        self._pool = Qubits(self._vectors)

    def best(self, request: Request, table: Floats, price: float) -> GeatDraft:
        """Return the protocol with the most output less `price` times its inputs."""
        found: list[GeatDraft] = []
        for choice in choices(request, table, price):
            inputs = choice.first.inputs
            model = GeatModel(request if inputs else replace(request, gamma=1.0), table, inputs, price)
            found.append(self._climb(model, max((draft.value for draft in found), default=-math.inf)))
        return max(found, key=lambda draft: draft.value)

    def _climb(self, model: GeatModel, above: float) -> GeatDraft:
        """Return the best point. Stop early once its value cannot get `above`."""
        best, radius = self._challenged(model, model.frame[0], fresh=8), 1.0
        for _ in range(_MOST_STEPS):
            point = self._against_pool(model, best.point, radius)
            hoped = GeatDraft(model, point, -model.slack(point)(self._pool).min())
            tolerance = 1e-4 * max(abs(hoped.output_rate), 1e-4)
            if hoped.shortfall > 100 * tolerance and hoped.value < best.value and radius > 1e-3:
                # The inner solver lost its way, which a smaller region mends.
                radius /= 2
                continue
            if hoped.value - best.value < tolerance * min(1.0, radius) or radius < 1e-4:
                # The point is the best against the pool, so look harder for a strategy that the pool lacks.
                again = self._challenged(model, best.point, fresh=12)
                if again.value > best.value - tolerance:
                    return again
                best, radius = again, max(radius, 0.1)
                continue
            held_back = np.abs(point - best.point).max() > 0.99 * radius
            if hoped.value < above + 5 * tolerance and not held_back:
                break
            found = self._challenged(model, point, fresh=2)
            progress = (found.value - best.value) / (hoped.value - best.value)
            if progress > 0:
                best = found
            radius *= 2.0 if progress > 0.5 and held_back else 0.7 if progress < -0.2 else 1.0
        return best

    def _challenged(self, model: GeatModel, point: Floats, *, fresh: int) -> GeatDraft:
        """Search from the pool's tightest distinct strategies and from random ones, and keep the finds."""
        slack = model.slack(point)
        tightest = self._vectors[np.argsort(slack(self._pool))[:_ACTIVE]]
        found, _ = slack.minima(challengers(slack, tightest, self._rng, fresh), steps=100, tolerance=1e-9)
        self._vectors = np.vstack([self._vectors, found])
        self._pool = Qubits(self._vectors)
        return GeatDraft(model, point, -float(slack(self._pool).min()))

    def _against_pool(self, model: GeatModel, centre: Floats, radius: float) -> Floats:
        low, high = np.maximum(model.frame[1], centre - radius), np.minimum(model.frame[2], centre + radius)
        active = np.argsort(model.slack(centre)(self._pool))[:_ACTIVE]
        point = centre
        for _ in range(3):
            point = _maximised(model, Qubits(self._vectors[active]), point, low, high)
            slacks = model.slack(point)(self._pool)
            missed = np.flatnonzero(slacks < slacks[active].min() - 1e-9)
            if not len(missed):
                break
            active = np.concatenate([active, missed])
        return point


def _maximised(model: GeatModel, strategies: Qubits, start: Floats, low: Floats, high: Floats) -> Floats:
    def rules(points: Floats) -> Floats:
        return np.hstack(
            [model.slacks(points, strategies).reshape(len(points), -1), model.conditions(points)]
        )

    def slope(function: Callable[[Floats], Floats], point: Floats) -> Floats:
        steps = _DIFFERENCE * np.eye(len(point))
        ahead, behind = np.split(function(point + np.vstack([steps, -steps])), 2)
        return np.ascontiguousarray((ahead - behind).T) / (2 * _DIFFERENCE)

    found = minimize(
        lambda point: -model.value(point[None])[0],
        start.clip(low, high),
        jac=lambda point: -slope(model.value, point),
        method="SLSQP",
        bounds=list(zip(low, high, strict=True)),
        constraints={"type": "ineq", "fun": lambda p: rules(p[None])[0], "jac": lambda p: slope(rules, p)},
        options={"maxiter": 60, "ftol": 1e-10},
    )
    return model.settled(found.x.clip(low, high)) if np.isfinite(found.x).all() else start
