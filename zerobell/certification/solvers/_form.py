"""A semidefinite programme as linear matrix inequalities, with no further structure."""

import importlib
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from zerobell._errors import InputError
from zerobell.bell import Floats


class Entries(NamedTuple):
    """The nonzero coefficients of a block on and above its diagonal."""

    variables: NDArray[np.intp]
    rows: NDArray[np.intp]
    columns: NDArray[np.intp]
    values: Floats


@dataclass(frozen=True, eq=False)
class Programme:
    """Minimise costs·v with v[0] = 1, such that every block @ v, as an n × n matrix, is semidefinite."""

    costs: Floats
    blocks: Sequence[sparse.csr_array]

    @property
    def sizes(self) -> list[int]:
        """Each block's n."""
        return [math.isqrt(block.shape[0]) for block in self.blocks]

    def entries(self) -> list[Entries]:
        """Return the coefficients, block by block."""
        found = []
        for size, block in zip(self.sizes, self.blocks, strict=True):
            listed = block.tocoo()
            rows, columns = np.divmod(listed.row, size)
            upper = (rows <= columns) & (listed.data != 0)
            found.append(Entries(listed.col[upper], rows[upper], columns[upper], listed.data[upper]))
        return found

    def with_penalties_at(self, cost: float) -> "Programme":
        """Change the unit of each variable that costs over 1e4, so that it costs `cost`. The duals stay.

        A penalty's huge cost otherwise derails the general solvers.
        """
        sizes = np.abs(self.costs[1:])
        units = np.append(1, cost / np.where(sizes > 1e4, sizes, cost))
        return Programme(self.costs * units, [block @ sparse.diags_array(units) for block in self.blocks])

    def balanced_at(self, point: Floats) -> tuple["Programme", list[Floats]]:
        """Scale each block to a unit diagonal at a feasible point, and each variable to coefficients near 1.

        The nodes' weights span ten orders, which solvers that start from the identity cannot bridge.
        Also return the factors that turn the new duals into the old, entry by entry.
        """
        roots = [(block @ point)[:: n + 1] ** -0.5 for block, n in zip(self.blocks, self.sizes, strict=True)]
        scales = [np.outer(root, root) for root in roots]
        blocks = [sparse.diags_array(s.ravel()) @ block for s, block in zip(scales, self.blocks, strict=True)]
        units = np.append(1, 1 / abs(sparse.vstack(blocks)).max(axis=0).toarray().ravel()[1:])
        return Programme(self.costs * units, [block @ sparse.diags_array(units) for block in blocks]), scales

    def dual_value(self, duals: Sequence[Floats]) -> float:
        """Return the lower bound that dual matrices would give, were they exactly feasible."""
        paid = sum((dual.ravel() @ block)[0] for dual, block in zip(duals, self.blocks, strict=True))
        return float(self.costs[0] - paid)


class Result(NamedTuple):
    """What a solver ended with, converged or not."""

    duals: list[Floats]
    status: str
    """The solver's own word for how it ended."""


def symmetric_block(size: int, variables: int, entries: Entries) -> sparse.csr_array:
    """Return the block with these coefficients on and above its diagonal."""
    which, rows, columns, values = entries
    off = rows != columns
    places = np.concatenate([rows * size + columns, (columns * size + rows)[off]])
    coefficients = np.concatenate([values, values[off]]), (places, np.concatenate([which, which[off]]))
    return sparse.csr_array(coefficients, shape=(size**2, variables))


def direct_sum(programmes: Sequence[Programme]) -> Programme:
    """Return one programme whose least value is the sum of theirs."""
    costs = np.concatenate([[sum(part.costs[0] for part in programmes)], *(p.costs[1:] for p in programmes)])
    blocks, shift = [], 0
    for part in programmes:
        for size, entries in zip(part.sizes, part.entries(), strict=True):
            moved = np.where(entries.variables > 0, entries.variables + shift, 0)
            blocks.append(symmetric_block(size, len(costs), entries._replace(variables=moved)))
        shift += len(part.costs) - 1
    return Programme(costs, blocks)


def optional_module(name: str, flag: str, extra: str) -> Any:
    """Import a package that only an extra installs."""
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise InputError(
            f"{flag} needs the package {name.partition('.')[0]}, which is not installed. "
            f"Run pip install 'zerobell[{extra}]', or leave out {flag} to use the open default."
        ) from error
