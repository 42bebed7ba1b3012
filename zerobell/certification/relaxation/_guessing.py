"""The relaxation of Eve's guessing probability, and the proof that it finds.

Eve's k guesses split the moments into k positive parts. Each part is an equal share of the whole plus a
shift, and the shifts add up to 0, so the last one needs no variables.
"""

from dataclasses import replace
from itertools import chain

import numpy as np

from zerobell.bell import Cell, Floats, Inputs, Kind
from zerobell.certification.proof._blocks import (
    Level,
    Outcome,
    guess_block,
    outcomes_at,
    rows_of,
)
from zerobell.certification.proof._certificate import Certificate, Corollary, least_entropy
from zerobell.certification.proof._guessing import Guessing
from zerobell.certification.proof._intervals import float_below
from zerobell.certification.proof._squares import Proof
from zerobell.certification.proof._statistics import Statistics
from zerobell.certification.proof._words import multiplied, real_name, times
from zerobell.certification.relaxation import _problem
from zerobell.certification.relaxation._cache import cached
from zerobell.certification.relaxation._prover import _roots
from zerobell.certification.relaxation._templates import (
    _array,
    _entries_as_variables,
    _in_basis,
    _row_basis,
    _tidy,
    whole_template,
)
from zerobell.certification.solvers import solve_by_arrow
from zerobell.certification.solvers._choice import solve
from zerobell.certification.solvers._sdp import Family, Problem

# With no quadrature the problem is small, so one large set of monomials serves everywhere.
_LEVELS = {
    Kind.LOCAL: Level(whole=(3, 4), plain=(3, 4), with_z=(1, 1)),
    Kind.GLOBAL: Level(whole=(3, 4), plain=(3, 4), with_z=(1, 1)),
    Kind.BLIND: Level(whole=(4, 5), plain=(4, 4), with_z=(1, 1)),
}


def _rivals(kind: Kind, inputs: Inputs) -> list[list[Outcome]]:
    """Return the outcomes among which Eve chooses, after each output of Bob's that she hears."""
    outcomes = outcomes_at(kind, inputs)
    return [outcomes[::2], outcomes[1::2]] if kind is Kind.BLIND else [outcomes]


def _family(rivals: list[Outcome], level: Level, zeros: tuple[Cell, ...]) -> tuple[Family, Floats]:
    """Return one block for each guess, and what guessing at random adds to the shared variables' costs."""
    given, block, shared = rivals[0].given, guess_block(rivals[0], level), whole_template(level, zeros)[1]
    moments = list(dict.fromkeys(moment for _, _, moment, _ in block.terms))
    # Each moment of the parts, summed over them, in the shared variables.
    sums = np.zeros((len(moments), len(shared.moments)))
    for row, (sort, word) in zip(sums, moments, strict=True):
        for known, coefficient in given.items():
            row[shared.moments.index((sort, real_name(times(word, known))))] += coefficient
    share = sums @ shared.matrix / len(rivals)

    rows = [multiplied({word: 1.0}, given) for word in rows_of(rivals[0], level.plain)]
    basis, short = _row_basis(rows, zeros, level)
    array = _in_basis(_array(block, moments), basis)
    shifts = _entries_as_variables(np.vstack(list(array)), np.ravel(short[:, None] + short))
    signs = np.vstack([np.eye(len(rivals) - 1), -np.ones(len(rivals) - 1)])
    used = np.flatnonzero(_tidy(share).any(axis=0))
    parts = [np.hstack([share[:, used], np.kron(sign, shifts)]) for sign in signs]
    projectors = [[outcome.projector.get(word, 0.0) for _, word in moments] for outcome in rivals]
    right = _tidy(np.einsum("km,kmv->v", projectors, parts))
    costs = -right[None, len(used) :]
    blocks = tuple(_tidy(array @ part) for part in parts)
    family = Family(blocks, used, costs, np.zeros_like(costs), np.ones_like(costs), (basis,) * len(rivals))
    return family, -right[: len(used)]


def guessing_problem(kind: Kind, inputs: Inputs, statistics: Statistics) -> Problem:
    """Return the relaxation whose value is minus the guessing probability at these statistics."""
    level, constraints = _LEVELS[kind], statistics.constraints
    without_eve = _problem.problem({}, (), level, np.zeros(16), constraints)
    costs, (whole, limits), families = without_eve.costs.copy(), without_eve.families, []
    for rivals in _rivals(kind, inputs):
        family, shared_costs = _family(rivals, level, _problem.short_cells(constraints))
        costs[family.shared] += shared_costs
        families.append(family)
    return replace(without_eve, costs=costs, families=(whole, *families, limits))


def prove_guessing(kind: Kind, inputs: Inputs, statistics: Statistics, solver: str = "arrow") -> Certificate:
    """Certify the guessing bound that gives the highest min-entropy at these statistics."""

    def make() -> Certificate:
        problem = guessing_problem(kind, inputs, statistics)
        solution = solve_by_arrow(problem, tolerance=1e-8) if solver == "arrow" else solve(problem, solver)
        whole, *roots = (
            _roots(stack, basis)[0]
            for family, stacks in zip(problem.families[:-1], solution.duals, strict=False)
            for stack, basis in zip(stacks, family.bases, strict=True)
        )
        squares = zip(chain(*_rivals(kind, inputs)), roots, strict=True)
        proof = Proof(_LEVELS[kind], (), whole, {outcome: [[root]] for outcome, root in squares})
        multipliers = tuple(_problem.multipliers(solution, statistics.constraints).tolist())
        draft = Guessing(kind, inputs, 0.0, tuple(0.0 - multipliers @ statistics.constraints.rows))
        claim = replace(draft, constant=-float_below(draft.margin(proof)))
        rate = float_below(least_entropy(claim, statistics, multipliers))
        return Certificate(claim, (proof,), Corollary(rate, statistics, multipliers))

    def answers(stored: Certificate) -> bool:
        asked = stored.corollary is not None and stored.corollary.statistics == statistics
        claim = stored.claim
        return asked and isinstance(claim, Guessing) and (claim.kind, claim.inputs) == (kind, inputs)

    return cached(["guessing", kind, inputs, statistics.to_json(), _LEVELS[kind], solver], make, answers)
