"""An arrow-shaped semidefinite programme: many small groups of variables around a few shared ones."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from zerobell.bell import Floats
from zerobell.certification.solvers._utility import Utility


@dataclass(frozen=True, eq=False)
class Family:
    """Groups of private variables that meet the same matrix inequalities and differ in their costs.

    A group's variables are v = (the shared ones listed in `shared`, its private ones). Each array in
    `blocks` has the shape (n, n, len(v)), and block @ v must be positive semidefinite.
    """

    blocks: tuple[Floats, ...]
    shared: NDArray[np.intp]
    costs: Floats
    """The cost of each private variable, shaped (groups, private). The next two have that shape."""
    start: Floats
    """With the problem's `start`, a strictly feasible point."""
    bounds: Floats
    """The most that each variable can be in size, which prices a dual residue."""
    bases: tuple[Floats, ...] = ()
    """For each block, its rows in terms of the certificate's. Solvers need not look."""
    mixture: tuple[tuple[int, float], ...] = ((0, 1.0),)
    """With `FreeScores`, the family may see a weighted sum of copies of its shared variables, by offset."""


@dataclass(frozen=True, eq=False)
class FreeScores:
    """A factor's scores t = (F - 1)/β, which the dual chooses for their `utility`. Each lowers the costs."""

    utility: Utility
    shared: Floats
    """The costs fall by t times a row. These are the rows' entries for the shared variables."""
    families: Floats
    """For each row and family, the multiple of the family's costs that the row holds."""


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise costs·y plus every group's cost, over shared variables y with y[0] = 1 and private ones."""

    costs: Floats
    start: Floats
    families: tuple[Family, ...]
    free_scores: FreeScores | None = None
    """Only our own solver takes these."""

    def flattened(self) -> tuple[Floats, list[sparse.csr_array]]:
        """Return all variables' costs, shared first, and each block's map from them to its n² entries.

        Blocks run family by family, then block by block, then group by group. Variable 0 is fixed at 1.
        """
        costs = np.concatenate([self.costs, *(family.costs.ravel() for family in self.families)])
        return costs, list(self._maps(len(costs)))

    def _maps(self, variables: int) -> Iterator[sparse.csr_array]:
        first = len(self.costs)
        for family in self.families:
            groups, private = family.costs.shape
            for block in family.blocks:
                local = sparse.coo_array(block.reshape(-1, block.shape[2]))
                for group in range(groups):
                    columns = np.concatenate([family.shared, first + group * private + np.arange(private)])
                    entries = local.data, (local.row, columns[local.col])
                    yield sparse.csr_array(entries, shape=(local.shape[0], variables))
            first += groups * private


@dataclass(frozen=True, eq=False)
class Solution:
    """A solver's floating-point answer, which proves nothing until it is verified."""

    value: float
    duals: tuple[tuple[Floats, ...], ...]
    """For each family and each of its blocks, the dual matrices, shaped (groups, n, n)."""
    scores: Floats = field(default_factory=lambda: np.zeros(0))

    @classmethod
    def from_flat(cls, problem: Problem, value: float, duals: list[Floats]) -> "Solution":
        """Regroup dual matrices that come in the order of `Problem.flattened`."""
        rest = iter(duals)
        return cls(
            value,
            tuple(
                tuple(np.array([next(rest) for _ in family.costs]) for _ in family.blocks)
                for family in problem.families
            ),
        )
