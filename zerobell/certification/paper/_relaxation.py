"""The paper's own relaxation, built by ncpol2sdpa, as a cross-check in floating point. It proves nothing.

It is level 2 of the NPA hierarchy with the monomials ABZ, ABZ†, ABZ†Z and ABZZ†, solved afresh at each
node of the classical Gauss-Radau rule. It shares no code with the block relaxation but the constraints.
"""

import math
import re
from dataclasses import dataclass
from importlib.metadata import version
from itertools import product
from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import roots_jacobi

from zerobell._errors import InputError
from zerobell._progress import Progress, silent
from zerobell._storage import AnyPath
from zerobell.bell import CELLS, Floats, Inputs, Kind
from zerobell.certification.proof import Constraints
from zerobell.certification.solvers import (
    Entries,
    Programme,
    check_solver,
    direct_sum,
    optional_module,
    solve_programme,
    symmetric_block,
    write_sdpa,
)


@dataclass(frozen=True)
class CrossCheck:
    """The value of the paper's relaxation, unproved."""

    value: float
    """In bits, from the solver's dual objectives."""
    solver: str
    statuses: tuple[str, ...]
    """The solver's own word for how it ended at each node."""


def gauss_radau(nodes: int) -> tuple[Floats, Floats]:
    """Return the classical nodes t on (0, 1], the last at 1, and their weights w.

    >>> [values.round(4).tolist() for values in gauss_radau(2)]
    [[0.3333, 1.0], [0.75, 0.25]]
    """
    roots, weights = roots_jacobi(nodes - 1, 1, 0)
    return np.append((roots + 1) / 2, 1), np.append(weights / (1 - roots) / 2, 1 / nodes**2)


def check_tools(solver: str | None) -> Any:
    """Return ncpol2sdpa, after refusing a solver that cannot serve."""
    library = optional_module("ncpol2sdpa", "`relaxation='paper'`", "paper")
    installed = version("ncpol2sdpa")
    if tuple(map(int, re.findall(r"\d+", installed)[:2])) < (1, 14):
        raise InputError(
            f"`relaxation='paper'` needs ncpol2sdpa 1.14 or later, and {installed} gives wrong values. "
            "Run pip install 'ncpol2sdpa>=1.14'."
        )
    if solver == "arrow":
        raise InputError("`solver='arrow'` suits only `relaxation='block'`. Use sdpa, qics or mosek.")
    if solver is not None:
        check_solver(solver)
    return library


def node_programmes(
    kind: Kind, inputs: Inputs, constraints: Constraints, nodes: int, *, small: bool = False
) -> list[Programme]:
    """Return a programme for each node. Their least values sum to a bound on the entropy in bits.

    `small` keeps only monomials with at most one letter each of Alice, Bob and Eve: quicker, and no tighter.
    """
    library = check_tools(None)
    alice, bob = (library.generate_measurements([2, 2], name) for name in "AB")
    eve = library.generate_operators("Z", 2 if kind is Kind.LOCAL else 4)
    either_way = [*eve, *(z.adjoint() for z in eve)]
    measured = library.flatten([alice, bob])

    def projector(party: Any, setting: int, output: int) -> Any:
        return 1 - party[setting][0] if output else party[setting][0]

    def cell(x: int, y: int, a: int, b: int) -> Any:
        return projector(alice, x, a) * projector(bob, y, b)

    pairs = [a[0] * b[0] for a, b in product(alice, bob)]
    if small:
        extras = pairs + [word * z for word in measured + pairs for z in either_way]
    else:
        tails = either_way + [z.adjoint() * z for z in eve] + [z * z.adjoint() for z in eve]
        extras = [pair * tail for pair in pairs for tail in tails]
    tables = np.array([cell(*bits) for bits in CELLS], dtype=object)
    margins = [margin.expand() for margin in constraints.rows @ tables - constraints.floors]
    relaxation = library.SdpRelaxation([*measured, *eve], verbose=0)
    relaxation.get_relaxation(
        1 if small else 2,
        momentinequalities=margins,
        extramonomials=extras,
        substitutions=library.projective_measurement_constraints(alice, bob)
        | {z * m: m * z for m, z in product(measured, either_way)},
    )

    # The objective at node t is 1 + linear + (1 - t)·right + t·left, so three parts serve every node.
    linear = right = left = 0
    for index, z in enumerate(eve):
        a, b = divmod(index, 2)
        outcome = projector(alice, inputs.x, index) if kind is Kind.LOCAL else cell(*inputs, a, b)
        linear += outcome * (z + z.adjoint())
        right += outcome * z.adjoint() * z
        left += (projector(bob, inputs.y, b) if kind is Kind.BLIND else 1) * z * z.adjoint()
    parts = np.array([_costs(relaxation, part) for part in (1 + linear, right, left)])
    blocks = _blocks(relaxation)
    return [
        Programme(w / (t * math.log(2)) * ([1, 1 - t, t] @ parts), blocks)
        for t, w in zip(*gauss_radau(nodes), strict=True)
    ]


def _costs(relaxation: Any, polynomial: Any) -> Floats:
    relaxation.set_objective(polynomial.expand())
    return np.array([relaxation.constant_term, *relaxation.obj_facvar], dtype=float)


def _blocks(relaxation: Any) -> list[sparse.csr_array]:
    """Return ncpol2sdpa's blocks, of which it stores the upper triangles end to end."""
    stacked, blocks, first = sparse.csr_array(relaxation.F), [], 0
    for size in relaxation.block_struct:
        listed = stacked[first : first + size**2].tocoo()
        entries = Entries(listed.col, listed.row // size, listed.row % size, listed.data)
        blocks.append(symmetric_block(size, relaxation.n_vars + 1, entries))
        first += size**2
    return blocks


def solve_nodes(programmes: list[Programme], solver: str, progress: Progress = silent) -> CrossCheck:
    """Solve each node's programme in turn."""
    check_tools(solver)
    value, statuses = 0.0, []
    for done, programme in enumerate(programmes):
        progress("Solving the paper's relaxation", done, len(programmes))
        result = solve_programme(programme, solver)
        value += programme.dual_value(result.duals)
        statuses.append(result.status)
    progress("Solving the paper's relaxation", len(programmes), len(programmes))
    return CrossCheck(value, solver, tuple(statuses))


def export_nodes(programmes: list[Programme], path: AnyPath) -> None:
    """Store all nodes' programmes side by side in one SDPA file, whose least value is the bound."""
    write_sdpa(direct_sum(programmes), path, f"the paper's relaxation, {len(programmes)} nodes")
