"""A primal-dual interior-point method for arrow-shaped problems.

It takes Mehrotra's predictor-corrector steps in the HKM direction. Each group's private variables are
eliminated from the Newton system on their own, so the work grows in step with the number of groups.
The moments stay strictly feasible throughout, and the dual matrices become so on the way.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from threadpoolctl import threadpool_limits

from zerobell.bell import Floats
from zerobell.certification.solvers._sdp import Family, Problem, Solution

_MOST_ITERATIONS = 90
_PATIENCE = 4


def _inverse_roots(matrices: Floats) -> Floats:
    """Return L⁻¹ for each L·Lᵀ of a stack."""
    roots = np.asarray(np.linalg.cholesky(matrices), dtype=float)
    if roots.size:
        for root in roots:
            lapack.dtrtri(root.T, overwrite_c=True)
    return roots


def _stubborn_inverse_roots(matrices: Floats) -> Floats:
    """The same, with the diagonal raised as far as rounding has made necessary."""
    diagonal = matrices * np.eye(matrices.shape[-1])
    for ridge in (1e-15, 1e-14, 1e-13, 1e-12, 1e-10):
        try:
            return _inverse_roots(matrices + ridge * diagonal)
        except np.linalg.LinAlgError:
            continue
    return _inverse_roots(matrices + 1e-8 * diagonal)


def _longest_step(pairs: Sequence[tuple[Floats, Floats]], step: float) -> float:
    """Shorten `step` until every matrix + step·change is positive semidefinite."""
    for matrices, changes in pairs:
        # A Cholesky trial costs a tenth of the eigenvalues, and most blocks pass it.
        for trial, matrix, change in zip(matrices + step * changes, matrices, changes, strict=True):
            if (
                lapack.dpotrf(trial.T, overwrite_a=True, clean=False)[1]
                and (lapack.dpotrf(matrix + step * change, clean=False)[1])
            ):
                values, _, failed = lapack.dsygv(change, matrix, jobz="N")
                if failed:
                    raise np.linalg.LinAlgError
                step = min(step, -1 / min(values[0], -1e-9))
    return step


class _Sandwich:
    """The products tr(A_i·X·A_j·S⁻¹) for some variables j, within the corner of the block that they need."""

    def __init__(self, block: Floats, rows: slice, columns: slice) -> None:
        self.rows = rows
        self.columns = columns.start + np.flatnonzero(block[:, :, columns].any(axis=(0, 1)))
        self.size = n = 1 + int(np.flatnonzero(block[:, :, rows].any(axis=(1, 2))).max(initial=0))
        self.tensor = np.ascontiguousarray(block[:n, :n, self.columns]).reshape(n, -1)
        self.traces = sparse.csr_array(block[:n, :n, rows].reshape(n * n, -1).T)

    def add_to(self, hessians: Floats, duals: Floats, inverses: Floats) -> None:
        """Work group by group, so that the products stay in the cache."""
        n, count = self.size, len(self.columns)
        half, full = np.empty_like(self.tensor), np.empty((n, n, count))
        for hessian, dual, inverse in zip(hessians, duals[:, :n, :n], inverses[:, :n, :n], strict=True):
            np.matmul(dual, np.matmul(inverse, self.tensor, out=half).reshape(n, n, count), out=full)
            hessian[self.columns, self.rows] += (self.traces @ full.reshape(n * n, count)).T


class _Cone:
    """One block of a family, for all its groups: the moment matrices S and their duals X."""

    def __init__(self, block: Floats, split: int, variables: Floats, centre: float) -> None:
        self.size = len(block)
        self.entries = sparse.csr_array(block.reshape(self.size**2, -1))
        self.traces = self.entries.T.tocsr()
        # The shared variables fill only a corner, and the Hessian's upper right is never read.
        shared, private, both = slice(0, split), slice(split, None), slice(0, None)
        self.sandwiches = _Sandwich(block, shared, shared), _Sandwich(block, both, private)
        self.place(variables)
        self.dual = centre * self.inverse

    def matrices(self, variables: Floats) -> Floats:
        return np.ascontiguousarray((self.entries @ variables.T).T).reshape(-1, self.size, self.size)

    def inner_products(self, matrices: Floats) -> Floats:
        return np.asarray(self.traces @ matrices.reshape(len(matrices), -1).T).T

    def place(self, variables: Floats) -> None:
        self.primal = self.matrices(variables)
        roots = _inverse_roots(self.primal)
        self.inverse = roots.mT @ roots


class _Wing:
    """A family's private variables and cones, and its part of the factored Newton system."""

    def __init__(self, family: Family, shared: Floats, centre: float) -> None:
        self.family, self.split = family, len(family.shared)
        self.private = family.start * centre
        self.cones = [
            _Cone(block, self.split, self.joined(shared, self.private), centre) for block in family.blocks
        ]

    def joined(self, shared: Floats, private: Floats) -> Floats:
        return np.hstack([np.tile(shared[self.family.shared], (len(private), 1)), private])

    def eliminate(self, schur: Floats) -> None:
        k, size = self.split, self.split + self.private.shape[1]
        hessians = np.zeros((len(self.private), size, size))
        for cone in self.cones:
            for sandwich in cone.sandwiches:
                sandwich.add_to(hessians, cone.dual, cone.inverse)
        self.roots = _stubborn_inverse_roots(hessians[:, k:, k:])
        self.coupling = (self.roots @ hessians[:, k:, :k]).reshape(-1, k)
        own = hessians[:, :k, :k].sum(axis=0) - self.coupling.T @ self.coupling
        schur[np.ix_(self.family.shared, self.family.shared)] += own


class _Path:
    """The current point, and the steps from it along the central path."""

    def __init__(self, problem: Problem) -> None:
        self.costs, self.shared = problem.costs, problem.start.copy()
        self.order = sum(len(family.costs) * len(b) for family in problem.families for b in family.blocks)
        centre = max(1.0, np.abs(problem.costs[1:]).max())
        self.wings = [_Wing(family, self.shared, centre) for family in problem.families]
        self.cones = [cone for wing in self.wings for cone in wing.cones]

    def excess(self, duals: Sequence[Floats]) -> tuple[Floats, list[Floats]]:
        """Return ⟨A_i, X⟩ - cost_i for the shared variables, and for each wing's private ones."""
        shared, private, rest = -self.costs, [], iter(duals)
        for wing in self.wings:
            products = np.sum([cone.inner_products(next(rest)) for cone in wing.cones], axis=0)
            shared[wing.family.shared] += products[:, : wing.split].sum(axis=0)
            private.append(products[:, wing.split :] - wing.family.costs)
        return shared, private

    def bracket(self) -> tuple[float, float]:
        """Return what the dual proves once its residues are paid for, and what the moments reach."""
        shared, private = self.excess([cone.dual for cone in self.cones])
        low, high = -shared[0] - np.abs(shared[1:]).sum(), self.costs @ self.shared
        for wing, residues in zip(self.wings, private, strict=True):
            low -= np.vdot(np.abs(residues), wing.family.bounds)
            high += np.vdot(wing.private, wing.family.costs)
        return float(low), float(high)

    def newton(self, duals: Sequence[Floats]) -> tuple[Floats, list[Floats], list[Floats], list[Floats]]:
        """Return the changes in y, the private variables and S, and the duals that they make feasible."""
        target, private = self.excess(duals)
        halves = [wing.roots @ part[:, :, None] for wing, part in zip(self.wings, private, strict=True)]
        for wing, half in zip(self.wings, halves, strict=True):
            target[wing.family.shared] -= half.ravel() @ wing.coupling
        shared = np.append(0, self.root.T @ (self.root @ target[1:]))
        private, primal = [], []
        for wing, half in zip(self.wings, halves, strict=True):
            half -= (wing.coupling @ shared[wing.family.shared]).reshape(half.shape)
            private.append((wing.roots.mT @ half)[:, :, 0])
            variables = wing.joined(shared, private[-1])
            primal += [cone.matrices(variables) for cone in wing.cones]
        moved = [
            d - c.dual @ change @ c.inverse for d, c, change in zip(duals, self.cones, primal, strict=True)
        ]
        return shared, private, primal, [(matrices + matrices.mT) / 2 for matrices in moved]

    def steps(self, primal: Sequence[Floats], duals: Sequence[Floats], share: float) -> tuple[float, float]:
        """Return the lengths of the primal and dual steps: a share of the way to the boundary, at most 1."""
        cones = self.cones
        forward = _longest_step([(c.primal, s) for c, s in zip(cones, primal, strict=True)], 1 / share)
        back = _longest_step([(c.dual, x - c.dual) for c, x in zip(cones, duals, strict=True)], 1 / share)
        return share * forward, share * back

    def advance(self) -> None:
        schur = np.zeros((len(self.shared),) * 2)
        for wing in self.wings:
            wing.eliminate(schur)
        self.root = _stubborn_inverse_roots(schur[None, 1:, 1:])[0]

        _, _, primal, duals = self.newton([np.zeros_like(cone.dual) for cone in self.cones])
        forward, back = self.steps(primal, duals, 1.0)
        changes = [(c, s, x - c.dual) for c, s, x in zip(self.cones, primal, duals, strict=True)]
        gap = sum(np.vdot(cone.primal, cone.dual) for cone in self.cones)
        hoped = sum(np.vdot(c.primal + forward * s, c.dual + back * x) for c, s, x in changes)
        reach = min(forward, back)
        centre = gap / self.order * min(1.0, max(hoped / gap, 0.0) ** max(1.0, 3 * reach**2))

        aims = [(centre * np.eye(cone.size) - x @ s) @ cone.inverse for cone, s, x in changes]
        shared, private, primal, duals = self.newton(aims)
        if gap < 1e-1:
            # Near the end the Newton system is ill-conditioned, and a second solve mends the first.
            more_shared, more_private, more_primal, duals = self.newton(duals)
            shared = shared + more_shared
            private = [u + v for u, v in zip(private, more_private, strict=True)]
            primal = [u + v for u, v in zip(primal, more_primal, strict=True)]
        forward, back = self.steps(primal, duals, 0.88 + 0.09 * reach)

        for cone, dual in zip(self.cones, duals, strict=True):
            cone.dual = cone.dual + back * (dual - cone.dual)
        self.shared += forward * shared
        for wing, change in zip(self.wings, private, strict=True):
            wing.private += forward * change
            for cone in wing.cones:
                cone.place(wing.joined(self.shared, wing.private))

    def solution(self, value: float) -> Solution:
        return Solution(value, tuple(tuple(cone.dual for cone in wing.cones) for wing in self.wings))


def solve(problem: Problem, *, tolerance: float = 2e-6) -> Solution:
    """Return the best dual point found, within `tolerance` of optimal unless rounding ends the path."""
    # The blocks are far too small for BLAS threads to pay.
    with threadpool_limits(1, "blas"), np.errstate(all="ignore"):
        path = _Path(problem)
        best, stalled = path.solution(path.bracket()[0]), 0
        for _ in range(_MOST_ITERATIONS):
            try:
                path.advance()
            except np.linalg.LinAlgError:
                break
            low, high = path.bracket()
            stalled = 0 if low > best.value or high - best.value > 1e-2 else stalled + 1
            if low > best.value:
                best = path.solution(low)
            if high - best.value < tolerance or stalled == _PATIENCE:
                break
    return best
