"""From a solver's floating-point answer to a certificate that the verifier accepts."""

import math
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import astuple, replace
from fractions import Fraction

import numpy as np

from zerobell._progress import Progress, silent
from zerobell.bell import Floats, Inputs, Kind
from zerobell.certification.proof._blocks import Level, Outcome, whole_block
from zerobell.certification.proof._certificate import Certificate, Corollary, least_entropy
from zerobell.certification.proof._claims import Factor, Tradeoff
from zerobell.certification.proof._constraints import Constraints
from zerobell.certification.proof._intervals import float_below
from zerobell.certification.proof._quadrature import rule
from zerobell.certification.proof._squares import Proof, ProofError
from zerobell.certification.proof._statistics import Statistics
from zerobell.certification.proof._verifier import Objective, lower_bound
from zerobell.certification.relaxation import _problem as _relaxation
from zerobell.certification.relaxation._cache import cached
from zerobell.certification.relaxation._factor_problem import factor_problem, portions
from zerobell.certification.relaxation._sizes import LEVELS, Size, contact_points
from zerobell.certification.solvers import _arrow
from zerobell.certification.solvers._choice import solve
from zerobell.certification.solvers._sdp import Family, Problem
from zerobell.certification.solvers._utility import Utility

# Left unclaimed, so that another machine's slightly different intervals still accept the proof.
_SPARE = Fraction(1, 10**11)


def problem_of(objective: Objective, size: Size, constraints: Constraints | None = None) -> Problem:
    """Return the relaxation of an objective."""
    weights = {outcome: float(weight.mid) for outcome, weight in objective.weights.items()}
    table = np.array([float(entry.mid) for entry in objective.table])
    quadrature = rule(contact_points(size.nodes), objective.beta)
    return _relaxation.problem(weights, quadrature, size.level, table, constraints)


def rate_problem(
    kind: Kind, inputs: Inputs | None, statistics: Statistics, nodes: int, level: Level | None = None
) -> Problem:
    """Return the relaxation whose value is the rate at these statistics, by default the smallest."""
    (entropy,) = Tradeoff(kind, inputs, 0.0, (0.0,) * 16).objectives()
    return problem_of(entropy, Size(nodes, level or LEVELS[kind][0]), statistics.constraints)


def _roots(duals: Floats, basis: Floats) -> Floats:
    """Return lower-triangular roots in the certificate's rows, dropping any negative part."""
    if not np.isfinite(duals).all():
        raise ProofError("the solver returned no usable answer. Try fewer `nodes`, or another `solver`.")
    if np.array_equal(basis, np.eye(len(basis))):
        with suppress(np.linalg.LinAlgError):
            return np.asarray(np.linalg.cholesky(duals), dtype=float)
    # Rows differ in size by many orders, so each is factored to its own precision.
    sizes = np.sqrt(np.einsum("gii->gi", duals).clip(1e-30))[:, :, None]
    values, vectors = np.linalg.eigh(duals / sizes / sizes.mT)
    roots = basis.T @ (sizes * vectors * np.sqrt(values.clip(0))[:, None, :])
    return np.asarray(np.linalg.qr(roots.mT, mode="r")).mT


def _proof(
    solved: Sequence[Family], duals: Sequence[Sequence[Floats]], outcomes: Sequence[Outcome], size: Size
) -> Proof:
    whole, *families = (
        [_roots(stack, basis) for stack, basis in zip(stacks, family.bases, strict=True)]
        for family, stacks in zip(solved, duals, strict=True)
        if family.bases
    )
    squares = {
        outcome: [*zip(*inner, strict=True), *zip(*last, strict=True)]
        for outcome, inner, last in zip(outcomes, families[::2], families[1::2], strict=True)
    }
    return Proof(size.level, contact_points(size.nodes), whole[0][0], squares)


def _proofs(claim: Tradeoff, size: Size, progress: Progress) -> tuple[tuple[Proof, ...], Fraction]:
    """Return a proof for each of the claim's objectives, and the least that they show."""
    objectives, proofs = claim.objectives(), []
    for done, objective in enumerate(objectives):
        progress("Proving the entropy bound", done, len(objectives) if done else 0)
        problem = problem_of(objective, size)
        proofs.append(_proof(problem.families, solve(problem, "arrow").duals, list(objective.weights), size))
    progress("Proving the entropy bound", len(objectives), len(objectives))
    return tuple(proofs), min(map(lower_bound, objectives, proofs))


def prove_tradeoff(draft: Tradeoff, size: Size, progress: Progress = silent) -> Certificate:
    """Certify the draft's table with the best constant that the relaxation gives."""

    def make() -> Certificate:
        proofs, least = _proofs(draft, size, progress)
        return Certificate(replace(draft, constant=float_below(least - _SPARE)), proofs)

    def answers(stored: Certificate) -> bool:
        return isinstance(stored.claim, Tradeoff) and replace(stored.claim, constant=draft.constant) == draft

    return cached(["tradeoff", astuple(draft), size], make, answers)


class Trail:
    """The solver's last path, from which a factor for a nearby table is a few steps away.

    That factor then depends a little on the earlier tables too. So a trail serves one record, in its order.
    """

    def __init__(self) -> None:
        self._problem: object = None
        self._points: list[_arrow.Point] = []

    def through(self, *problem: object) -> list[_arrow.Point]:
        """Return the path's points, which are none if the problem is another."""
        if problem != self._problem:
            self._problem, self._points = problem, []
        return self._points


def prove_factor(
    neutral: Factor, utility: Utility, size: Size, tolerance: float, trail: Trail | None = None
) -> Certificate:
    """Certify the factor for the round of `neutral` that has the most utility, to `tolerance` in nats."""
    beta, contacts = neutral.beta, contact_points(size.nodes)

    def make() -> Certificate:
        outcomes = _worth_proving(neutral, utility, tolerance)
        problem = factor_problem(neutral, utility, outcomes, contacts, size.level)
        points = trail.through(neutral, outcomes, size) if trail else None
        solution = _arrow.solve(problem, tolerance=tolerance, trail=points)
        draft = replace(
            neutral, scores=tuple((np.log1p(beta * solution.scores) / beta / math.log(2)).tolist())
        )
        proofs, parts = [], portions(neutral, outcomes)
        for extreme, part in enumerate(parts):
            own = [extreme, *range(len(parts), len(problem.families))]
            sizes = [1.0, *np.repeat(part, 2)]
            duals = [[by * stack for stack in solution.duals[k]] for k, by in zip(own, sizes, strict=True)]
            proofs.append(_proof([problem.families[k] for k in own], duals, outcomes, size))
        # The solver's squares seldom fall short, and to learn by how much takes an expansion of its own.
        room = min(1e-7, tolerance)
        with suppress(ProofError):
            (certificate := _normalised(draft, proofs, -room)).verify()
            return certificate
        return _normalised(draft, proofs, float(min(map(lower_bound, draft.objectives(), proofs))) - room)

    def answers(stored: Certificate) -> bool:
        return isinstance(stored.claim, Factor) and vars(stored.claim) | {"scores": neutral.scores} == vars(
            neutral
        )

    wish = [f"{weight:.9g}" for weight in utility.weights], utility.aversion
    return cached(["factor", astuple(neutral), wish, size, tolerance], make, answers)


def _worth_proving(neutral: Factor, utility: Utility, tolerance: float) -> list[Outcome]:
    """Leave out the outcomes whose entropy, at most -P·ln P each, adds up to less than the tolerance."""
    most: dict[Outcome, float] = defaultdict(float)
    for result, weight in zip(
        neutral.results(neutral.settings.shares), utility.weights.tolist(), strict=True
    ):
        most[result.outcome] += weight * max(1.0, math.log(float(result.share) / weight))
    ranked = sorted(most, key=most.__getitem__)
    needless = int(np.searchsorted(np.cumsum([most[outcome] for outcome in ranked]), tolerance))
    return [outcome for outcome in most if outcome not in ranked[: min(needless, len(ranked) - 1)]]


def _normalised(draft: Factor, proofs: Sequence[Proof], least: float) -> Certificate:
    """If Σ μ·F·Q ≤ 1 - β·least, then dividing F and the squares by that number proves the claim."""
    logarithm = math.log1p(-draft.beta * least)
    scores = tuple(score - logarithm / (draft.beta * math.log(2)) for score in draft.scores)
    scaled = tuple(_scaled(proof, math.exp(-logarithm / 2)) for proof in proofs)
    return Certificate(replace(draft, scores=scores), scaled)


def _scaled(proof: Proof, by: float) -> Proof:
    outcomes = {
        key: [[by * root for root in node] for node in nodes] for key, nodes in proof.outcomes.items()
    }
    return replace(proof, whole=by * proof.whole, outcomes=outcomes)


def _no_squares(kind: Kind) -> Proof:
    level = LEVELS[kind][0]
    return Proof(level, contact_points(2), np.zeros((whole_block(level).size,) * 2), {})


def prove_neutral(neutral: Factor) -> Certificate:
    """Certify an F just below 1, which needs no squares."""
    claim = replace(neutral, scores=(-float(_SPARE),) * len(neutral.scores))
    return Certificate(claim, (_no_squares(neutral.kind),) * len(neutral.settings.extremes))


def prove_nothing(kind: Kind, inputs: Inputs | None, statistics: Statistics) -> Certificate:
    """Certify the rate 0, which needs no squares."""
    corollary = Corollary(0.0, statistics, (0.0,) * len(statistics.constraints.floors))
    certificate = Certificate(Tradeoff(kind, inputs, 0.0, (0.0,) * 16), (_no_squares(kind),), corollary)
    certificate.verify()
    return certificate


def prove_rate(
    kind: Kind,
    inputs: Inputs | None,
    statistics: Statistics,
    nodes: int,
    solver: str,
    level: Level | None = None,
) -> Certificate:
    """Certify the tradeoff that gives the highest rate at these statistics."""
    size = Size(nodes, level or LEVELS[kind][0])

    def make() -> Certificate:
        problem = rate_problem(kind, inputs, statistics, *size)
        solution = solve(problem, solver)
        multipliers = tuple(_relaxation.multipliers(solution, statistics.constraints).tolist())
        if not np.isfinite(multipliers).all():
            raise ProofError("the solver returned no usable answer. Try fewer `nodes`, or another `solver`.")
        draft = Tradeoff(kind, inputs, 0.0, tuple(multipliers @ statistics.constraints.rows + 0.0))
        (objective,) = draft.objectives()
        proof = _proof(problem.families, solution.duals, list(objective.weights), size)
        tradeoff = replace(draft, constant=float_below(lower_bound(objective, proof) - _SPARE))
        least = least_entropy(tradeoff, statistics, multipliers)
        if least <= 0:
            return prove_nothing(kind, inputs, statistics)
        return Certificate(tradeoff, (proof,), Corollary(float_below(least), statistics, multipliers))

    def answers(stored: Certificate) -> bool:
        asked = stored.corollary is not None and stored.corollary.statistics == statistics
        claim = stored.claim
        return asked and isinstance(claim, Tradeoff) and (claim.kind, claim.inputs) == (kind, inputs)

    return cached(["rate", kind, inputs, statistics.to_json(), size, solver], make, answers)
