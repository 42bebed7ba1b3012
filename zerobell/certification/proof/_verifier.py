"""The check of a sum of squares, in integers and intervals. It calls no solver.

For an outcome with projector Π, let ρ be Eve's part of the state when it occurs, and σ all of hers.
Its entropy term is h = -tr ρ·(ln ρ - ln σ) at β = 0, and (tr ρ - tr ρ^(1+β)·σ^-β)/β above it. Since
ρ ≤ σ, h ≥ 0. By the quadrature and the variational formula of Brown, Fawzi and Fawzi,

    h ≥ Σ_i (w_i/t_i)·(⟨Π⟩ + inf over Z of F_i),    F_i = 2⟨Π·Z⟩ + (1 - t_i)·u² + t_i·v²,

with u = ‖Π·Z·ψ‖ and v = ‖Z†·ψ‖. The objective is thus a sum of moments. Subtracting the squares, which
are at least 0, leaves a residue on each moment, and every residue is paid for at its worst:

- A word is unitary, so |⟨w⟩| ≤ 1.
- Z = 0 gives F_i = 0, so only Z with F_i ≤ 0 matter. For those (1 - t)·u² + t·v² ≤ 2·min(u, v) ≤ 4.
  Hence |⟨w·Z⟩| ≤ v ≤ 4/t, |⟨Z·w·Z†⟩| ≤ v² ≤ 4/t, and |⟨Z†·Π·w·Π·Z⟩| ≤ u² ≤ 4/(1 - t).

A noisy outcome has M = (1 - q)·Π + q·Π′ in place of Π, and u² = ⟨Z†·M·Z⟩ = (1 - q)·‖Π·Z·ψ‖² + q·‖Π′·Z·ψ‖².
Since 0 ≤ M ≤ 1, |⟨M·Z⟩| ≤ min(u, v) still, and so the bounds on u and v hold. Those on the moments between
two Π or two Π′ are then larger, by 1/(1 - q) and by 1/q.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from zerobell.certification.proof._blocks import Moment, Outcome, Sort, outcome_blocks, whole_block
from zerobell.certification.proof._intervals import Interval, interval, iv, lower
from zerobell.certification.proof._quadrature import Node, rule
from zerobell.certification.proof._squares import UNIT, Proof, ProofError, expanded
from zerobell.certification.proof._words import CELL_PROJECTORS, ONE, multiplied

_UNIT = interval(UNIT)


class Objective(NamedTuple):
    """The quantity Σ weights[outcome]·h(outcome) - Σ table[cell]·P(cell). The weights are positive."""

    weights: Mapping[Outcome, Interval]
    table: Sequence[Interval]
    beta: float
    flip: float = 0.0
    """q, for the noisy outcomes."""


def lower_bound(objective: Objective, proof: Proof) -> Fraction:
    """Return a number that the objective is at least, for every quantum strategy."""
    if not proof.contacts:
        raise ProofError("its quadrature has no tangent point.")
    try:
        nodes = rule(proof.contacts, objective.beta)
    except ArithmeticError as error:
        raise ProofError(f"its quadrature cannot be rebuilt: {error}.") from error
    shared_squares, private_squares = _all_squares(proof)
    residues = {moment: -_UNIT * amount for moment, amount in shared_squares.items()}
    for entry, projector in zip(objective.table, CELL_PROJECTORS, strict=True):
        for word, coefficient in projector.items():
            residues[Sort.PLAIN, word] = residues.get((Sort.PLAIN, word), 0) - entry * coefficient

    paid, flip = iv.mpf(0), interval(objective.flip)
    # An outcome for which the proof has no squares adds its h ≥ 0.
    for outcome, squares in private_squares.items():
        if outcome not in objective.weights:
            raise ProofError("its squares are for another kind of randomness or for other inputs.")
        scales = [objective.weights[outcome] * node.weight / node.position for node in nodes]
        for _, source, chance in outcome.sources(flip):
            for word, c in multiplied(source.projector, source.given).items():
                residues[Sort.PLAIN, word] = residues.get((Sort.PLAIN, word), 0) + sum(scales) * chance * c
        for node, scale, square in zip(nodes, scales, squares, strict=True):
            paid += _price(outcome, flip, node, scale, square, last=node is nodes[-1])
    constant = residues.pop((Sort.PLAIN, ONE))
    return lower(constant - sum(abs(residue) for residue in residues.values()) - paid)


def _price(
    outcome: Outcome, flip: Interval, node: Node, scale: Interval, square: Counter[Moment], *, last: bool
) -> Interval:
    """Return the most by which the squares' moments with Z can exceed scale·F."""
    t = node.position
    wanted = {(Sort.LEFT, ONE): scale * t}
    largest = {Sort.LINEAR: 4 / t, Sort.LEFT: 4 / t}
    for sort, source, chance in outcome.sources(flip):
        for word, c in source.projector.items():
            wanted[Sort.LINEAR, word] = wanted.get((Sort.LINEAR, word), 0) + 2 * scale * chance * c
        if not last:
            wanted[sort, ONE] = scale * (1 - t) * chance
            largest[sort] = 4 / ((1 - t) * chance)
    unwanted: Counter[Sort] = Counter()
    for moment, amount in square.items():
        if moment not in wanted:
            unwanted[moment[0]] += abs(amount)
    price = sum(largest[sort] * _UNIT * amount for sort, amount in unwanted.items())
    return price + sum(largest[m[0]] * abs(value - _UNIT * square[m]) for m, value in wanted.items())


@lru_cache(maxsize=8)
def _all_squares(proof: Proof) -> tuple[Counter[Moment], dict[Outcome, list[Counter[Moment]]]]:
    """Expand all squares exactly: the moments without Z together, and the rest by outcome and node."""
    shared = expanded([whole_block(proof.level)], [proof.whole])
    private: dict[Outcome, list[Counter[Moment]]] = {}
    for outcome, nodes in proof.outcomes.items():
        if [len(roots) for roots in nodes] != [2 + outcome.noisy] * len(proof.contacts) + [1]:
            raise ProofError(
                "each outcome must have two matrices a node (three if noisy), and one at the last node."
            )
        private[outcome] = []
        for roots in nodes:
            square = expanded(outcome_blocks(outcome, proof.level)[: len(roots)], roots)
            shared.update({moment: square.pop(moment) for moment in list(square) if moment[0] is Sort.PLAIN})
            private[outcome].append(square)
    return shared, private
