"""The claim that bounds Eve's chance to guess one round's secret, and the check of its proof.

Eve's guess is a measurement that commutes with every word of an outcome's block. So it splits the state,
after any outcome N of Bob's that she knows, into one part for each guess k. The parts' moments ⟨w⟩_k add up
to ⟨w·N⟩, and she is right with probability Σ ⟨Π_k⟩_k. Adding squares to each Π_k can only raise that. If they
make the same polynomial Y of every Π_k, the sum becomes ⟨Y·N⟩, in which Eve no longer appears.
"""

import math
from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction
from typing import ClassVar

from zerobell._errors import InputError
from zerobell.bell import Behaviour, Floats, Inputs, Kind, sixteen_numbers
from zerobell.certification.proof._blocks import GramMatrix, guess_block, outcomes_at, whole_block
from zerobell.certification.proof._squares import UNIT, Proof, ProofError, expanded
from zerobell.certification.proof._words import CELL_PROJECTORS, ONE, Polynomial, Word, real_name, times

Sum = dict[Word, Fraction]


@dataclass(frozen=True)
class Guessing:
    """The claim that every quantum strategy has P_guess(K | E, inputs) ≤ constant + Σ table[cell]·P(cell)."""

    kind: Kind
    inputs: Inputs
    constant: float
    table: tuple[float, ...]
    settings_bias: ClassVar[float] = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "table", sixteen_numbers(self.table, "a guessing bound's table"))
        if not math.isfinite(self.constant):
            raise InputError(f"a guessing bound's constant must be finite. It is {self.constant}.")

    def __call__(self, behaviour: Behaviour) -> float:
        """Return the most that the claim lets Eve guess of a device with this behaviour."""
        return self.constant + math.fsum(t * p for t, p in zip(self.table, behaviour.table, strict=True))

    def margin(self, proof: Proof) -> Fraction:
        """Return a number that constant + table·P - P_guess is at least, for every quantum strategy."""
        outcomes = outcomes_at(self.kind, self.inputs)
        if set(proof.outcomes) != set(outcomes):
            raise ProofError("its squares are for another kind of randomness or for other inputs.")
        if proof.contacts or any(list(map(len, nodes)) != [1] for nodes in proof.outcomes.values()):
            raise ProofError("a guessing bound has no tangent points, and one matrix for each outcome.")
        rest: Sum = defaultdict(Fraction, {ONE: Fraction(self.constant)})
        for entry, projector in zip(self.table, CELL_PROJECTORS, strict=True):
            _add(rest, projector, Fraction(entry))
        _add(rest, _squares(whole_block(proof.level), proof.whole), -1)

        ceilings: dict[object, Sum] = {}
        paid = Fraction(0)
        for outcome in outcomes:
            raised = _squares(guess_block(outcome, proof.level), proof.outcomes[outcome][0][0])
            _add(raised, outcome.projector, 1)
            # The first guess after each N sets Y. Another pays for each word by which it differs.
            ceiling = ceilings.setdefault(tuple(outcome.given.items()), raised)
            paid += sum(abs(raised[word] - ceiling[word]) for word in {*raised, *ceiling})
            for known, share in outcome.given.items() if ceiling is raised else ():
                _add(rest, {real_name(times(w, known)): c for w, c in ceiling.items()}, -Fraction(share))
        return rest.pop(ONE) - sum(map(abs, rest.values())) - paid


def _squares(block: GramMatrix, root: Floats) -> Sum:
    return defaultdict(Fraction, {word: UNIT * n for (_, word), n in expanded([block], [root]).items()})


def _add(total: Sum, terms: Polynomial | Sum, scale: Fraction | int) -> None:
    for word, coefficient in terms.items():
        total[word] += scale * Fraction(coefficient)
