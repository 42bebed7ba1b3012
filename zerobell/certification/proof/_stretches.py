"""The length of one hash of several stretches of rounds, each scored by a factor of its own.

The inequality (*) of docs/renyi.md is proved history by history. So at one β a round's factor may depend on
earlier rounds, and a stretch may end when it likes. docs/stretches.md prices what is then shown.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from zerobell._errors import InputError
from zerobell.bell import Kind, Settings
from zerobell.certification.proof._lengths import (
    counts_cost,
    earned_bits,
    number_cost,
    seed_cost,
    soundness_cost,
)
from zerobell.certification.proof._thresholds import weighed


@dataclass(frozen=True)
class Terms:
    """What every stretch of one hash has in common. It is fixed before the first scored round."""

    kind: Kind
    settings: Settings
    recycle_inputs: bool
    beta: float
    soundness: float

    def __post_init__(self) -> None:
        if self.kind is Kind.BLIND:
            raise InputError(
                "blind randomness needs its factor and its number of rounds fixed in advance: anything that "
                "follows the score signals Alice's outputs to Eve."
            )


@dataclass(frozen=True)
class Scored:
    """The published counts of some rounds, and the score of each under the factor chosen before them."""

    terms: Terms
    scores: tuple[Fraction, ...]
    counts: tuple[int, ...]

    def __post_init__(self) -> None:
        if len(self.counts) != len(self.scores) or min(self.counts) < 0 or not any(self.counts):
            raise InputError(f"a stretch must have {len(self.scores)} counts, and at least one round.")

    @cached_property
    def score(self) -> Fraction:
        """Σ log F/β over the stretch, exactly."""
        return weighed(self.scores, self.counts)

    @cached_property
    def cost(self) -> Fraction:
        """log(1/π) for showing the stretch's length, its counts, and whether another stretch follows."""
        rounds = sum(self.counts)
        return number_cost(rounds) + counts_cost(rounds, len(self.counts)) + 1


def stretches_deductions(stretches: Sequence[Scored]) -> dict[str, Fraction]:
    """Return what comes off the summed score.

    The earlier counts fix each stretch's factor. So the product of the stretches' weights adds up to at most
    1 over all that can be shown. The bits spent on a record's inputs follow from its counts, so are free.
    """
    terms = stretches[0].terms
    if any(stretch.terms != terms for stretch in stretches):
        raise InputError("the stretches of one hash must share their β, soundness, kind and settings.")
    return {
        "Soundness": soundness_cost(terms.beta, terms.soundness),
        "Publishing the counts": Fraction(sum(stretch.cost for stretch in stretches)),
        **seed_cost(terms.kind, terms.settings, sum(sum(stretch.counts) for stretch in stretches)),
    }


def stretches_bits(stretches: Sequence[Scored]) -> int:
    """Return m(v) for one hash at order α of all the stretches. The caller caps it at the string's length."""
    terms, deductions = stretches[0].terms, stretches_deductions(stretches)
    return earned_bits(
        Fraction(sum(stretch.score for stretch in stretches)) - deductions.get("Weak seed", 0),
        beta=terms.beta,
        soundness=terms.soundness,
        published_bits=deductions["Publishing the counts"],
    )
