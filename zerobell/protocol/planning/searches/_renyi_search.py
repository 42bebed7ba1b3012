"""The best β and settings for the Rényi analysis.

A pool of two-qubit strategies stands for all of them. Against the pool the best factor is a convex problem,
whose multipliers give the slopes in β and in the settings. Each step moves those, searches for the strategies
that break the factor most, and adds them to the pool.
"""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.optimize import minimize

from zerobell._progress import Progress
from zerobell.bell import Floats, Settings
from zerobell.certification.attacks import Qubits, deterministic_vectors, random_vectors
from zerobell.certification.solvers import best_within
from zerobell.protocol.planning._request import Request
from zerobell.protocol.planning.searches._challengers import challengers
from zerobell.protocol.planning.searches._choices import Choice, choices
from zerobell.protocol.planning.searches._draft import Design, Draft, net_rate, rounded
from zerobell.protocol.planning.searches._renyi_model import RenyiModel

_MOST_STEPS = 90
_POOL = 240
_STRIDE, _LEAST_STRIDE = 0.7, 0.15
_HOLES, _LEAST_HOLES = 0.1, 0.005
"""How far a strategy may break the factor before a step, as a share of the entropy: at first, and at last."""
_CLOSE = 1e-3
_DIFFERENCE = 1e-4
_BETA_BOUNDS = (math.log(1e-12), math.log(0.6))
_AVERSION_BOUNDS = (math.log(0.01), math.log(30))


@dataclass(frozen=True)
class RenyiDraft:
    """The best factor against the pool. No proof can give more."""

    model: RenyiModel
    t: Floats

    @property
    def settings(self) -> Settings:
        return self.model.settings

    @property
    def beta(self) -> float:
        return self.model.beta

    @property
    def output_rate(self) -> float:
        return self.model.output_rate(self.t)

    @property
    def size_cost(self) -> float:
        return self.model.size_cost

    @property
    def slope(self) -> Floats:
        return self.model.slope(self.t)

    @property
    def scale(self) -> float:
        """The bits per round that the device's own entropy brings, beside which errors are judged."""
        recycled = self.settings.entropy * self.model.request.recycle_inputs
        return max(self.output_rate + self.size_cost + self.model.seed_cost - recycled, self.size_cost, 1e-7)

    def design(self, progress: Progress) -> Design:
        model = replace(self.model, beta=rounded(self.beta), aversion=float(f"{self.model.aversion:.2g}"))
        designs = []
        for size in model.sizes:
            designs.append(model.design(size, 5e-4 * self.scale, progress))
            if self.output_rate - designs[-1].output_rate < 0.01 * self.scale:
                break
        return max(designs, key=lambda design: design.output_rate)


class RenyiSearch:
    """Keeps its pool from one request to the next, since a strategy is a strategy for all of them."""

    def __init__(self) -> None:
        self._rng = np.random.default_rng(0)
        self._vectors = np.vstack([deterministic_vectors(), random_vectors(self._rng, 24)])
        self._pool = Qubits(self._vectors)
        self._worth = np.zeros(len(self._vectors))
        """How hard each strategy has lately bound. One that is slack here may be needed a step away."""
        self._sharpest = 1.0
        """The least β/μ for which the pool has been grown."""

    def best(self, request: Request, table: Floats, price: float) -> Draft:
        """Return the protocol with the most output less `price` times its inputs."""
        best: RenyiDraft | None = None
        leader = None
        for choice in choices(request, table, price):
            model = partial(_model, request, table, choice)
            start = _start(request, choice)
            if leader is not None and len(leader) == len(start):
                start = leader
            above = -math.inf if best is None else net_rate(best, price)
            point, found = self._climb(model, start, _bounds(request, choice), price, above)
            if net_rate(found, price) > above:
                best, leader = found, point if found.output_rate > 0 else None
                best = replace(best, model=replace(best.model, settings=choice.at(point[2:], rounded)))
        assert best is not None
        return best

    def _climb(
        self, model: "partial[RenyiModel]", point: Floats, bounds: Floats, price: float, above: float
    ) -> tuple[Floats, RenyiDraft]:
        """Return the best point. The pool's value only ever falls, so stop once it cannot get `above`."""
        self._sharpen(model(point))
        draft, multipliers = self._against_pool(model(point))
        stride, holes, step = _STRIDE, _HOLES, np.zeros(len(point))
        for _ in range(_MOST_STEPS):
            broken = self._challenge(draft, multipliers, fresh=4 if holes == _HOLES else 8) / draft.scale
            draft, multipliers = self._against_pool(model(point))
            # While the pool has large holes, its slopes mean little.
            if broken > holes and net_rate(draft, price) > above:
                continue
            low, high = np.maximum(bounds[0], point - stride), np.minimum(bounds[1], point + stride)
            last, step = step, self._step(model, point, low, high, price, draft.scale) - point
            point = point + step
            before, (draft, multipliers) = draft, self._against_pool(model(point))
            rise = (net_rate(draft, price) - net_rate(before, price)) / draft.scale
            if np.abs(step).max() > 0.9 * stride and rise > _CLOSE / 10 and step @ last >= 0:
                # Once the output is gone, fewer tests only lead on to the protocol that claims nothing.
                if draft.output_rate < 0 and step[2:].sum() < 0 and step[0] > -0.1:
                    break
                continue
            if (holes == _LEAST_HOLES and rise < _CLOSE / 2) or net_rate(draft, price) < above:
                break
            stride, holes = max(stride / 2, _LEAST_STRIDE), max(holes / 5, _LEAST_HOLES)
        return point, draft

    def _sharpen(self, model: RenyiModel) -> None:
        """Come down from a large β, at which the factor is tame and a small pool serves."""
        rarest = float(model.shares.min())
        while self._sharpest > 4 * model.beta / rarest:
            self._sharpest /= 4
            self._challenge(*self._against_pool(replace(model, beta=self._sharpest * rarest)), fresh=4)

    def _against_pool(self, model: RenyiModel) -> tuple[RenyiDraft, Floats]:
        rows, bounds = model.limits(self._pool)
        tolerance = 1e-5 * model.size_cost
        t, multipliers = best_within(model.utility, rows.reshape(bounds.size, -1), bounds.ravel(), tolerance)
        return RenyiDraft(model, t), multipliers.reshape(bounds.shape)

    def _step(
        self,
        model: "partial[RenyiModel]",
        point: Floats,
        low: Floats,
        high: Floats,
        price: float,
        scale: float,
    ) -> Floats:
        free = np.flatnonzero(low < high)
        unit = min(scale, model(point).size_cost)

        def loss(coordinates: Floats) -> tuple[float, Floats]:
            at = point.copy()
            at[free] = coordinates
            draft, multipliers = self._against_pool(model(at))
            binding = np.flatnonzero(multipliers.max(axis=0) > 1e-7 * multipliers.max())
            active, weights = self._pool[binding], multipliers[:, binding] / multipliers.sum()

            def lagrangian(near: Floats) -> float:
                rows, bounds = (moved := model(near)).limits(active)
                # The scores stay as they are. With t fixed instead, an F near 0 could turn negative.
                t = np.expm1(np.log1p(draft.beta * draft.t) * moved.beta / draft.beta) / moved.beta
                room = np.vdot(weights, bounds - rows @ t) / math.log(2)
                return net_rate(RenyiDraft(moved, t), price) + float(room)

            here = lagrangian(at)
            slopes = [
                (lagrangian(at + step) - here) / _DIFFERENCE for step in _DIFFERENCE * np.eye(len(at))[free]
            ]
            return -net_rate(draft, price) / unit, -np.array(slopes) / unit

        limits = list(zip(low[free], high[free], strict=True))
        options = {"maxfun": 5, "maxls": 4, "gtol": 0.02}
        moved = point.copy()
        moved[free] = minimize(
            loss, point[free], jac=True, method="L-BFGS-B", bounds=limits, options=options
        ).x
        return moved

    def _challenge(self, draft: RenyiDraft, multipliers: Floats, *, fresh: int) -> float:
        """Add the strategies that break the factor most to the pool, and return by how many nats they do."""
        slack, order = draft.model.slack(draft.t), np.argsort(-multipliers.sum(axis=0))
        starts = challengers(slack, self._vectors[order[:40]], self._rng, fresh)
        found, least = slack.minima(starts, steps=60, tolerance=3e-6 * draft.scale)
        self._worth = np.maximum(0.8 * self._worth, multipliers.sum(axis=0) / multipliers.sum())
        kept = np.union1d(np.arange(16), np.argsort(-self._worth)[:_POOL])
        self._worth = np.pad(self._worth[kept], (0, len(found)))
        self._vectors = np.vstack([self._vectors[kept], found])
        self._pool = Qubits(self._vectors)
        return math.log1p(draft.beta * max(0.0, -float(least[0]))) / draft.beta


def _model(request: Request, table: Floats, choice: Choice, point: Floats) -> RenyiModel:
    """A point is ln β, the logarithm of the aversion, and the choice's coordinates."""
    aversion = 0.0 if request.variable else math.exp(point[1])
    return RenyiModel(request, table, choice.at(point[2:], float), math.exp(point[0]), aversion)


def _start(request: Request, choice: Choice) -> Floats:
    settings = choice.first
    rarest = settings.gamma * float(min(settings.shares))
    beta = math.sqrt(-rarest * math.log(request.soundness) / request.rounds)
    return np.array([np.clip(math.log(beta), *_BETA_BOUNDS), math.log(0.4), *choice.start])


def _bounds(request: Request, choice: Choice) -> Floats:
    aversion = (math.log(0.4),) * 2 if request.variable else _AVERSION_BOUNDS
    return np.array([_BETA_BOUNDS, aversion, *choice.bounds]).T
