"""A primal-dual interior-point method for arrow-shaped problems.

It takes Mehrotra's predictor-corrector steps in the HKM direction. Each group's private variables are
eliminated from the Newton system on their own, so the work grows in step with the number of groups.
The moments stay strictly feasible throughout, and the dual matrices become so on the way.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from functools import reduce
from itertools import starmap
from operator import add
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import cho_solve

from zerobell.bell import Floats
from zerobell.certification.solvers._cholesky import stubbornly_eliminated
from zerobell.certification.solvers._cones import Cone, Subsystem, longest_step
from zerobell.certification.solvers._sdp import Problem, Solution
from zerobell.certification.solvers._threads import one_blas_thread

_MOST_ITERATIONS = 90
_PATIENCE = 4
_LARGE = 1000
"""The rows of all blocks together from which a second thread pays."""
_REACH = 100
"""A point is a good start while a new utility widens its gap at most so many times."""
_DELICATE = 1e-4
"""The gap, per unit of the greatest cost, below which rounding spoils a Newton step."""


class _Step(NamedTuple):
    """The changes in y, the private variables and S, and the duals and scores that go with them."""

    shared: Floats
    private: list[Floats]
    primal: list[Floats]
    duals: list[Floats]
    scores: Floats


class Point(NamedTuple):
    """Where a path has been: y, the private variables, the duals, the scores, and Σ⟨S, X⟩."""

    shared: Floats
    private: list[Floats]
    duals: list[Floats]
    scores: Floats
    gap: float = np.inf


class _Path:
    """The current point, and the steps from it along the central path."""

    def __init__(self, problem: Problem, helper: Executor) -> None:
        self.costs, self.shared, self._helper = problem.costs, problem.start, helper
        self.order = sum(len(family.costs) * len(b) for family in problem.families for b in family.blocks)
        centre = max(1.0, np.abs(problem.costs[1:]).max())
        self.delicate_gap = min(0.1, _DELICATE * centre)
        self.subsystems = [Subsystem(family, self.shared, centre) for family in problem.families]
        self.cones = [cone for subsystem in self.subsystems for cone in subsystem.cones]
        offer = problem.free_scores
        self.utility = offer and offer.utility
        self.on_shared = offer.shared if offer else np.zeros((0, len(self.costs)))
        self.on_subsystems = offer.families if offer else np.zeros((0, len(self.subsystems)))
        self.scores = np.zeros(len(self.on_shared))

    def each(self, work: Callable[..., Any], *columns: Sequence[Any]) -> list[Any]:
        """Map the work over the columns, with the first half in a second thread if that pays."""
        if self.order < _LARGE:
            return list(map(work, *columns))
        jobs, half = list(zip(*columns, strict=True)), len(columns[0]) // 2
        first = self._helper.submit(list, starmap(work, jobs[:half]))
        second = list(starmap(work, jobs[half:]))
        return [*first.result(), *second]

    @property
    def point(self) -> Point:
        private = [subsystem.private for subsystem in self.subsystems]
        gap = float(sum(np.vdot(cone.primal, cone.dual) for cone in self.cones))
        return Point(self.shared, private, [cone.dual for cone in self.cones], self.scores, gap)

    def move_to(self, point: Point) -> None:
        self.shared, self.scores = point.shared, point.scores
        for cone, dual in zip(self.cones, point.duals, strict=True):
            cone.dual = dual
        self.each(lambda subsystem, own: subsystem.place(point.shared, own), self.subsystems, point.private)

    def suits(self, point: Point) -> bool:
        """Return whether a point of another utility's path is a good start."""
        assert self.utility
        prices = self.prices(point.shared, point.private)
        missed = self.utility.conjugate(prices) + prices @ point.scores - self.utility.value(point.scores)
        return bool(missed < _REACH * point.gap)

    def excess(self, duals: Sequence[Floats], scores: Floats) -> tuple[Floats, list[Floats]]:
        """Return ⟨A_i, X⟩ - cost_i for the shared variables, and for each subsystem's private ones."""
        shared, private, rest = scores @ self.on_shared - self.costs, [], iter(duals)
        for subsystem, score in zip(self.subsystems, scores @ self.on_subsystems, strict=True):
            products = reduce(add, (cone.inner_products(next(rest)) for cone in subsystem.cones))
            shared += products[:, : subsystem.split].sum(axis=0) @ subsystem.view
            private.append(products[:, subsystem.split :] - (1 - score) * subsystem.family.costs)
        return shared, private

    def prices(self, shared: Floats, private: Sequence[Floats]) -> Floats:
        """Return each score's row at these variables."""
        spent = [
            np.vdot(own, subsystem.family.costs)
            for subsystem, own in zip(self.subsystems, private, strict=True)
        ]
        return np.asarray(self.on_shared @ shared + self.on_subsystems @ spent)

    def bracket(self) -> tuple[float, float]:
        """Return what the dual proves once its residues are paid for, and what the moments reach."""
        shared, private = self.excess([cone.dual for cone in self.cones], self.scores)
        low, high = -shared[0] - np.abs(shared[1:]).sum(), self.costs @ self.shared
        for subsystem, residues in zip(self.subsystems, private, strict=True):
            low -= np.vdot(np.abs(residues), subsystem.family.bounds)
            high += np.vdot(subsystem.private, subsystem.family.costs)
        if self.utility:
            low += self.utility.value(self.scores)
            high += self.utility.conjugate(
                self.prices(self.shared, [subsystem.private for subsystem in self.subsystems])
            )
        return float(low), float(high)

    def factor(self) -> None:
        """Eliminate the private variables, then the shared ones, then the scores."""
        schur = np.asarray(sum(self.each(Subsystem.eliminate, self.subsystems)))
        (self.root,), _ = stubbornly_eliminated(schur[None, 1:, 1:])
        if not self.utility:
            return
        self.cost_halves = [
            subsystem.roots @ subsystem.family.costs[:, :, None] for subsystem in self.subsystems
        ]
        rows = self.on_shared.copy()
        for subsystem, half, share in zip(
            self.subsystems, self.cost_halves, self.on_subsystems.T, strict=True
        ):
            rows -= np.outer(share, half.ravel() @ subsystem.coupling @ subsystem.view)
        self.row_halves = rows[:, 1:] @ self.root.T
        # At the optimum each price is the utility's slope. Linearising their ratio keeps F positive.
        self.now = self.prices(self.shared, [subsystem.private for subsystem in self.subsystems])
        self.slope = self.utility.slope(self.scores)
        self.curvature = self.utility.stiffness(self.scores) * np.maximum(self.now, 0.1 * self.slope)
        sizes = [np.linalg.norm(half) for half in self.cost_halves]
        columns = np.hstack([self.row_halves, self.on_subsystems * sizes, np.diag(np.sqrt(self.curvature))])
        self.score_root = np.linalg.qr(columns.T, mode="r")

    def newton(self, duals: Sequence[Floats], after: _Step | None = None) -> _Step:
        """Return the step that makes these duals feasible. `after` is a step that it is to mend."""
        scores = after.scores if after else self.scores
        target, private = self.excess(duals, scores)
        halves = [
            subsystem.roots @ part[:, :, None]
            for subsystem, part in zip(self.subsystems, private, strict=True)
        ]
        for subsystem, half in zip(self.subsystems, halves, strict=True):
            target -= half.ravel() @ subsystem.coupling @ subsystem.view
        middle = self.root @ target[1:]
        if self.utility:
            wanted = self.slope - self.now - self.curvature * (scores - self.scores)
            wanted -= self.prices(after.shared, after.private) if after else 0
            wanted -= self.row_halves @ middle + self.on_subsystems @ list(
                map(np.vdot, self.cost_halves, halves)
            )
            change = cho_solve((self.score_root, False), wanted, check_finite=False)
            scores, middle = scores + change, middle + change @ self.row_halves
            for half, cost_half, share in zip(
                halves, self.cost_halves, change @ self.on_subsystems, strict=True
            ):
                half += share * cost_half
        shared = np.append(0, self.root.T @ middle)
        private, primal = [], []
        for subsystem, half in zip(self.subsystems, halves, strict=True):
            half -= (subsystem.coupling @ (subsystem.view @ shared)).reshape(half.shape)
            private.append((subsystem.roots.mT @ half)[:, :, 0])
            variables = subsystem.joined(shared, private[-1])
            primal += [cone.matrices(variables) for cone in subsystem.cones]
        moved = self.each(Cone.answer, self.cones, duals, primal)
        if after:
            shared = shared + after.shared
            private = [u + v for u, v in zip(private, after.private, strict=True)]
            primal = [u + v for u, v in zip(primal, after.primal, strict=True)]
        return _Step(shared, private, primal, moved, scores)

    def lengths(self, step: _Step, share: float) -> tuple[float, float]:
        """Return the lengths of the primal and dual steps: a share of the way to the boundary, at most 1."""
        cones, most = self.cones, 1 / share
        if self.utility:
            most = min(most, self.utility.longest_step(self.scores, step.scores - self.scores))
        forward = longest_step([(c.primal, s) for c, s in zip(cones, step.primal, strict=True)], 1 / share)
        back = longest_step([(c.dual, x - c.dual) for c, x in zip(cones, step.duals, strict=True)], most)
        return share * forward, share * back

    def advance(self) -> None:
        self.factor()
        step = self.newton([np.zeros_like(cone.dual) for cone in self.cones])
        forward, back = self.lengths(step, 1.0)
        changes = [(c, s, x - c.dual) for c, s, x in zip(self.cones, step.primal, step.duals, strict=True)]
        gap = (now := self.point).gap
        hoped = sum(np.vdot(c.primal + forward * s, c.dual + back * x) for c, s, x in changes)
        reach = min(forward, back)
        centre = gap / self.order * min(1.0, max(hoped / gap, 0.0) ** max(1.0, 3 * reach**2))

        step = self.newton(
            self.each(
                lambda c, s, x: (centre * np.eye(c.size) - x @ s) @ c.inverse, *zip(*changes, strict=True)
            )
        )
        if gap < self.delicate_gap:
            # Near the end the Newton system is ill-conditioned, and a second solve mends the first.
            step = self.newton(step.duals, step)
        forward, back = self.lengths(step, 0.88 + 0.09 * reach)

        self.move_to(
            Point(
                now.shared + forward * step.shared,
                [own + forward * change for own, change in zip(now.private, step.private, strict=True)],
                [dual + back * (aim - dual) for dual, aim in zip(now.duals, step.duals, strict=True)],
                now.scores + back * (step.scores - now.scores),
            )
        )

    def solution(self, value: float) -> Solution:
        duals = tuple(tuple(cone.dual for cone in subsystem.cones) for subsystem in self.subsystems)
        return Solution(value, duals, self.scores)


def solve(
    problem: Problem, *, tolerance: float = 2e-6, to_beat: float = -np.inf, trail: list[Point] | None = None
) -> Solution:
    """Return the best dual point found, within `tolerance` of optimal unless rounding ends the path.

    It gives up once the moments show that no value reaches `to_beat`. A `trail` keeps the path, so that a
    problem that differs only in its utility can start part of the way along.
    """
    helper = ThreadPoolExecutor(1, initializer=np.seterr, initargs=("ignore",))
    with one_blas_thread(), np.errstate(all="ignore"), helper:
        path = _Path(problem, helper)
        while trail and not path.suits(trail[-1]):
            trail.pop()
        if trail:
            path.move_to(trail[-1])
        resumed, high = bool(trail), np.inf
        best, stalled = path.solution(path.bracket()[0]), 0
        for _ in range(_MOST_ITERATIONS):
            try:
                path.advance()
            except np.linalg.LinAlgError:
                break
            low, high = path.bracket()
            if trail is not None and (point := path.point).gap < (trail[-1].gap / 2 if trail else 1):
                trail.append(point)
            stalled = 0 if low > best.value or high - best.value > 1e-2 else stalled + 1
            if low > best.value:
                best = path.solution(low)
            if high - best.value < tolerance or high < to_beat or stalled == _PATIENCE:
                break
    if trail and resumed and not high - best.value < tolerance:
        trail.clear()
        return solve(problem, tolerance=tolerance, trail=trail)
    return best
