"""From a solver's floating-point answer to a certificate that the verifier accepts."""

import math
from collections.abc import Sequence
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
from zerobell.certification.proof._quadrature import contact_points, rule
from zerobell.certification.proof._squares import Proof, ProofError
from zerobell.certification.proof._statistics import Statistics
from zerobell.certification.proof._verifier import Objective, lower_bound
from zerobell.certification.relaxation import _problem as _relaxation
from zerobell.certification.relaxation._cache import cached
from zerobell.certification.relaxation._sizes import LEVELS, Size
from zerobell.certification.solvers._choice import solve
from zerobell.certification.solvers._sdp import Problem, Solution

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
    # Rows differ in size by many orders, so each is factored to its own precision.
    sizes = np.sqrt(np.einsum("gii->gi", duals).clip(1e-30))[:, :, None]
    values, vectors = np.linalg.eigh(duals / sizes / sizes.mT)
    roots = basis.T @ (sizes * vectors * np.sqrt(values.clip(0))[:, None, :])
    return np.asarray(np.linalg.qr(roots.mT, mode="r")).mT


def _proof(problem: Problem, solution: Solution, outcomes: Sequence[Outcome], size: Size) -> Proof:
    whole, *families = (
        [_roots(stack, basis) for stack, basis in zip(duals, family.bases, strict=True)]
        for family, duals in zip(problem.families, solution.duals, strict=True)
        if family.bases
    )
    squares = {
        outcome: [*zip(*inner, strict=True), *zip(*last, strict=True)]
        for outcome, inner, last in zip(outcomes, families[::2], families[1::2], strict=True)
    }
    return Proof(size.level, contact_points(size.nodes), whole[0][0], squares)


def _proofs(claim: Tradeoff | Factor, size: Size, progress: Progress) -> tuple[tuple[Proof, ...], Fraction]:
    """Return a proof for each of the claim's objectives, and the least that they show."""
    objectives, proofs = claim.objectives(), []
    for done, objective in enumerate(objectives):
        progress("Proving the entropy bound", done, len(objectives) if done else 0)
        problem = problem_of(objective, size)
        proofs.append(_proof(problem, solve(problem, "arrow"), list(objective.weights), size))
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


def prove_factor(draft: Factor, size: Size, progress: Progress = silent) -> Certificate:
    """Certify the largest multiple of the draft that the relaxation shows to be a factor."""

    def make() -> Certificate:
        proofs, least = _proofs(draft, size, progress)
        # Σ μ·F·Q ≤ 1 - β·least, so dividing F and the squares by that number proves the claim.
        logarithm = math.log1p(-draft.beta * (float(least) - 1e-7))
        scores = tuple(score - logarithm / (draft.beta * math.log(2)) for score in draft.scores)
        scaled = tuple(_scaled(proof, math.exp(-logarithm / 2)) for proof in proofs)
        return Certificate(replace(draft, scores=scores), scaled)

    def answers(stored: Certificate) -> bool:
        claim = stored.claim
        return (
            isinstance(claim, Factor)
            and vars(claim) | {"scores": draft.scores} == vars(draft)
            and bool(np.ptp(np.subtract(claim.scores, draft.scores)) < 1e-6)
        )

    return cached(["factor", astuple(draft), size], make, answers)


def _scaled(proof: Proof, by: float) -> Proof:
    outcomes = {
        key: [[by * root for root in node] for node in nodes] for key, nodes in proof.outcomes.items()
    }
    return replace(proof, whole=by * proof.whole, outcomes=outcomes)


def prove_nothing(kind: Kind, inputs: Inputs | None, statistics: Statistics) -> Certificate:
    """Certify the rate 0, which needs no squares."""
    level = LEVELS[kind][0]
    proof = Proof(level, contact_points(2), np.zeros((whole_block(level).size,) * 2), {})
    corollary = Corollary(0.0, statistics, (0.0,) * len(statistics.constraints.floors))
    certificate = Certificate(Tradeoff(kind, inputs, 0.0, (0.0,) * 16), (proof,), corollary)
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
        proof = _proof(problem, solution, list(objective.weights), size)
        tradeoff = replace(draft, constant=float_below(lower_bound(objective, proof) - _SPARE))
        least = least_entropy(tradeoff, statistics, multipliers)
        if least <= 0:
            return prove_nothing(kind, inputs, statistics)
        rate = min(float_below(least), float(kind.most_bits))
        return Certificate(tradeoff, (proof,), Corollary(rate, statistics, multipliers))

    def answers(stored: Certificate) -> bool:
        asked = stored.corollary is not None and stored.corollary.statistics == statistics
        return asked and (stored.claim.kind, stored.claim.inputs) == (kind, inputs)

    return cached(["rate", kind, inputs, statistics.to_json(), size, solver], make, answers)
