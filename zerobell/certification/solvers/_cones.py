"""The blocks of an arrow-shaped problem at one point of the interior, and their part of the Newton system."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from zerobell.bell import Floats
from zerobell.certification.solvers._cholesky import eliminated, stubbornly_eliminated
from zerobell.certification.solvers._sandwich import Sandwich
from zerobell.certification.solvers._sdp import Family


def longest_step(pairs: Sequence[tuple[Floats, Floats]], step: float) -> float:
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


class Cone:
    """One block of a family, for all its groups: the moment matrices S and their duals X."""

    def __init__(self, block: Floats, variables: Floats, centre: float) -> None:
        self.size = len(block)
        filled, shape = np.flatnonzero(block != 0), (self.size**2, block.shape[2])
        self.entries = sparse.csr_array((block.ravel()[filled], np.divmod(filled, shape[1])), shape=shape)
        self.traces = self.entries.T.tocsr()
        self.sandwich = Sandwich(block)
        self.place(variables)
        self.dual = centre * self.inverse

    def matrices(self, variables: Floats) -> Floats:
        return np.ascontiguousarray((self.entries @ variables.T).T).reshape(-1, self.size, self.size)

    def inner_products(self, matrices: Floats) -> Floats:
        return np.asarray(self.traces @ matrices.reshape(len(matrices), -1).T).T

    def answer(self, duals: Floats, changes: Floats) -> Floats:
        """Return the duals that go with these changes in S, in the HKM direction."""
        moved = duals - self.dual @ changes @ self.inverse
        return (moved + moved.mT) / 2

    def place(self, variables: Floats) -> None:
        self.primal = self.matrices(variables)
        roots, _ = eliminated(self.primal)
        self.inverse = roots.mT @ roots


class Subsystem:
    """A family's private variables and cones, and its part of the factored Newton system."""

    def __init__(self, family: Family, shared: Floats, centre: float) -> None:
        self.family, self.split = family, len(family.shared)
        self.view = np.zeros((self.split, len(shared)))
        """The map from all the shared variables to those that the family sees."""
        for offset, weight in family.mixture:
            self.view[np.arange(self.split), family.shared + offset] = weight
        self._lower = np.tri(self.split, dtype=bool)
        self.private = family.start * centre
        self.cones = [Cone(block, self.joined(shared, self.private), centre) for block in family.blocks]

    def joined(self, shared: Floats, private: Floats) -> Floats:
        variables = np.empty((len(private), self.split + private.shape[1]))
        variables[:, : self.split], variables[:, self.split :] = self.view @ shared, private
        return variables

    def place(self, shared: Floats, private: Floats) -> None:
        self.private, variables = private, self.joined(shared, private)
        for cone in self.cones:
            cone.place(variables)

    def eliminate(self) -> Floats:
        """Factor the private variables' part of the Newton system, and return what is left on the shared."""
        k, (groups, count) = self.split, self.private.shape
        hessians = np.zeros((groups, k + count, k + count))
        for cone in self.cones:
            cone.sandwich.add_to(hessians, cone.dual, cone.inverse)
        self.roots, couplings = stubbornly_eliminated(hessians, k)
        shared, self.coupling = hessians[:, :k, :k].sum(axis=0), couplings.reshape(-1, k)
        left = np.where(self._lower, shared, shared.T) - self.coupling.T @ self.coupling
        return np.asarray(self.view.T @ left @ self.view)
