"""From the counts that a run publishes to the entropy that its output may draw on."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from zerobell._errors import InputError
from zerobell.bell import CELLS, Inputs, Kind, Relabelling
from zerobell.certification.proof._certificate import Certificate
from zerobell.certification.proof._claims import Factor, Tradeoff
from zerobell.certification.proof._geat import Geat
from zerobell.certification.proof._intervals import upper
from zerobell.certification.proof._lengths import earned_bits, number_cost, seed_cost, soundness_cost
from zerobell.certification.proof._renyi import Renyi
from zerobell.certification.proof._squares import ProofError
from zerobell.certification.proof._thresholds import LARGEST, Threshold, least_score

Analysis = Geat | Renyi
"""A finite-size theorem: a score for each result of a round, and what comes off their sum."""


def analysis_of(
    certificate: Certificate, *, gamma: float, beta: float, no_test_score: float | None, recycle_inputs: bool
) -> Analysis:
    """Return the theorem that a certificate's claim serves, if the parameters are those that it allows."""
    claim = certificate.claim
    if isinstance(claim, Factor):
        if (claim.gamma, claim.beta, None) != (gamma, beta, no_test_score):
            raise InputError(f"its factor is for γ = {claim.gamma} and β = {claim.beta}, and has no f⊥.")
        return Renyi(claim, recycle_inputs)
    if not isinstance(claim, Tradeoff) or no_test_score is None or recycle_inputs:
        raise InputError("a plan for the GEAT needs a tradeoff and f⊥, and cannot recycle its inputs.")
    return Geat(claim, gamma, beta, no_test_score)


def game_positions(relabelling: Relabelling, inputs: Inputs | None, results: int) -> list[int]:
    """Return, for each result in the device's labels, its position among the results in the game's.

    The results are the 16 test cells, then the generation rounds at the game's `inputs`: together, by
    Alice's output, or by both outputs.
    """
    if inputs is None:
        return relabelling.positions
    groups = results - 16
    cells = [relabelling.cell(cell) for cell in CELLS if cell[:2] == relabelling.inputs(inputs)]
    generation = [16 + (2 * cell.a + cell.b) * groups // 4 for cell in cells[:: 4 // groups]]
    return relabelling.positions + generation


@dataclass(frozen=True, kw_only=True)
class LengthRule:
    """An analysis of so many rounds of a device, in the device's labels.

    With `smoothness` 0 the hash works at order α. Otherwise any extractor may follow `min_entropy`.
    """

    analysis: Analysis
    relabelling: Relabelling
    rounds: int
    tests: tuple[Threshold, ...]
    variable: bool
    soundness: float
    smoothness: float
    extractor_error: float

    def __post_init__(self) -> None:
        errors = self.smoothness, self.extractor_error
        if not (
            0 <= self.smoothness < 1
            and 0 < self.extractor_error < 1
            and 2 * Fraction(self.smoothness) + Fraction(self.extractor_error) <= self.soundness
        ):
            raise InputError(
                f"ε_ext must be positive, and 2ε + ε_ext at most the soundness {self.soundness}. "
                f"They are {errors[0]} and {errors[1]}."
            )
        if not self.smoothness and not isinstance(self.analysis, Renyi):
            raise InputError("the GEAT needs a smoothness ε above 0.")
        if self.variable and (self.smoothness or self.tests):
            raise InputError("a variable length has no abort test and no smoothing.")
        if self.analysis.settings.one_source and (not self.variable or self._renyi.recycle_inputs):
            raise InputError("a weak seed needs a variable length, and inputs that are not recycled.")
        if not self.analysis.settings.fair and (self.relabelling.flip_x or self.relabelling.flip_y):
            raise InputError("inputs that are not fair coins cannot be relabelled.")
        if any(len(test.weights) != len(self.scores) for test in self.tests):
            raise InputError(f"each abort test must weigh this plan's {len(self.scores)} counts.")
        if max(map(abs, self.scores)) > LARGEST:
            raise InputError(f"its scores must be below {LARGEST:g}.")

    @cached_property
    def scores(self) -> tuple[Fraction, ...]:
        """The score of each published count."""
        scores, inputs = self.analysis.scores, self.analysis.settings.inputs
        return tuple(scores[k] for k in game_positions(self.relabelling, inputs, len(scores)))

    @cached_property
    def least_score(self) -> Fraction:
        """The least score of a run that passes the tests."""
        return least_score(self.scores, self.tests, self.rounds)

    @property
    def any_rounds(self) -> bool:
        """Whether a run may stop when it likes. With blind randomness, stopping would signal to Eve."""
        return self.variable and self._renyi.factor.kind is not Kind.BLIND

    def deductions(self, rounds: int) -> dict[str, Fraction]:
        """Return what comes off the score of so many rounds, before the extractor."""
        if self.smoothness:
            return self._smoothing_deductions
        return {
            "Soundness": soundness_cost(self._renyi.order, self.extractor_error),
            "Publishing the counts": self._publishing_cost(rounds),
            **self._seed_cost(rounds),
        }

    def min_entropy(self, score: Fraction) -> Fraction:
        """Return the smooth min-entropy of the runs that reach a score fixed in advance. It may be negative.

        A plan that does not smooth has no use for it. There it is given for ε at half the soundness.
        """
        return score - sum(self._smoothing_deductions.values())

    def earned_bits(self, score: Fraction, rounds: int) -> int:
        """Return the bits that a hash at order α may take from so many rounds with this score."""
        score, published = score - sum(self._seed_cost(rounds).values()), self._publishing_cost(rounds)
        return earned_bits(
            score, beta=self._renyi.order, soundness=self.extractor_error, published_bits=published
        )

    def check_counts(self, counts: Sequence[int]) -> None:
        """Refuse counts that are not those of a run under this rule."""
        fits = sum(counts) >= 1 if self.any_rounds else sum(counts) == self.rounds
        if len(counts) != len(self.scores) or min(counts) < 0 or not fits:
            total = "1 or more" if self.any_rounds else f"{self.rounds:,}"
            raise InputError(f"this plan judges {len(self.scores)} counts that add up to {total}.")

    @property
    def _renyi(self) -> Renyi:
        assert isinstance(self.analysis, Renyi)
        return self.analysis

    def _seed_cost(self, rounds: int) -> dict[str, Fraction]:
        return seed_cost(self._renyi.factor.kind, self.analysis.settings, rounds)

    def _publishing_cost(self, rounds: int) -> Fraction:
        cost = self._renyi.publishing_cost(rounds)
        if not self.any_rounds:
            return cost
        # Half of the weight is on the planned number of rounds, and half is spread over all others.
        return cost + 1 + (0 if rounds == self.rounds else number_cost(rounds))

    @cached_property
    def _smoothing_deductions(self) -> dict[str, Fraction]:
        # A device that is accepted less often than the soundness cannot break it, so p is the soundness.
        bits = self.analysis.deductions(self.rounds, self.smoothness or self.soundness / 2, self.soundness)
        if not all((amount < 1e100) is True for amount in bits.values()):
            raise ProofError("its finite-size terms are astronomically large, so it certifies nothing.")
        return {label: upper(amount) for label, amount in bits.items()}
