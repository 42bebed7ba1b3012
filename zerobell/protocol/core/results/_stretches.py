"""The scored rounds of one hash, and the length that they earn: under one plan, or stretch by stretch."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import accumulate

from numpy.typing import ArrayLike

from zerobell._errors import InputError
from zerobell.certification.proof import HASHING_GAIN, Scored, Terms, stretches_bits, stretches_deductions
from zerobell.protocol.core.plans._abort import Verdict
from zerobell.protocol.core.plans._plan import Plan
from zerobell.protocol.core.results._ends import NO_TESTS, StretchEnd, added

_FEWEST_TESTS = 128
"""Version 2 stores no steady counts, and its learner ended no stretch sooner than after so many tests."""


@dataclass(frozen=True)
class Stretch:
    """Consecutive rounds under one plan. Without a plan they are given up: neither scored nor hashed."""

    plan: Plan | None
    counts: tuple[int, ...]
    """The 16 test counts, then the generation counts: those that the plan publishes, or else all four."""

    def __post_init__(self) -> None:
        check_counts(*self.counts)
        if self.plan is None and len(self.counts) not in (16, 20):
            raise InputError("rounds that are given up must have 16 test counts, and 4 others or none.")

    @classmethod
    def of(cls, plan: Plan | None, counts: ArrayLike) -> "Stretch":
        """Return what is published of some rounds, given all 20 of their counts."""
        every = tuple(map(int, counts))  # type: ignore[arg-type]
        tests, others = every[:16], every[16:]
        return cls(plan, plan.public_counts(tests, others) if plan else tests + others * any(others))

    @property
    def rounds(self) -> int:
        """The rounds in the stretch."""
        return sum(self.counts)

    @cached_property
    def scored(self) -> Scored:
        """The stretch as the formula for the length sees it."""
        assert self.plan is not None
        return Scored(terms_of(self.plan), self.plan.scores, self.counts)


def check_counts(*counts: int) -> None:
    """Refuse anything that is no count."""
    if any(type(count) is not int or count < 0 for count in counts):
        raise InputError("its counts must be whole numbers from 0 up.")


def terms_of(plan: Plan) -> Terms:
    """Return what a plan fixes for all the stretches of a hash, or refuse a plan that cannot score one."""
    plan.check_tries(None)
    if plan.length != "variable":
        raise InputError(
            "a plan of fixed length takes exactly its own rounds, and cannot stop early or go on. "
            "Make one with `length='variable'`, or leave out `plan`."
        )
    return Terms(plan.kind, plan.settings, plan.recycle_inputs, plan.beta, plan.extractor_error)


class OnePlan:
    """Rounds that one plan judges, and whose number did not follow their outcomes."""

    bits = earlier = None

    def __init__(self, plan: Plan, counts: tuple[int, ...], tries: int | None = None) -> None:
        self.stretches, self.scored_rounds = (Stretch(plan, counts),), sum(counts)
        self.verdicts, self.output_bits = plan.judge(counts), plan.bits_for(counts, tries)
        self.score = plan.score(counts)
        self.deductions = plan.deductions(self.scored_rounds) | plan.key_deductions(counts, tries)
        self.earned_bits, self.history = self.output_bits, ((self.scored_rounds, self.output_bits),)


@dataclass(frozen=True)
class ScoredRounds:
    """The stretches of one hash, in order: any that were given up, and then those that were scored."""

    stretches: tuple[Stretch, ...]
    bits: int | None = None
    """The length at which the scoring was to stop. The output is then that long, or empty."""
    block: int | None = None
    """The number of the block, from 1, where one follows another."""
    start: int = 0
    """The rounds of the record that earlier blocks took."""
    earlier: tuple[int, ...] | None = None
    """The test counts of all earlier blocks."""
    steady: tuple[int, ...] | None = None
    """The steady counts before the first stretch, if `StretchEnd` ended the stretches."""

    def __post_init__(self) -> None:
        scored = [stretch.plan is not None for stretch in self.stretches]
        if not any(scored) or scored != sorted(scored):
            raise InputError("its stretches must end in scored ones, with none given up between them.")
        if self.start < 0 or any(number is not None and number < 1 for number in (self.bits, self.block)):
            raise InputError("its bits and its block must be counted from 1, and its start from 0.")
        if len({stretch.plan.extractor for stretch in self.stretches if stretch.plan}) > 1:
            raise InputError("its stretches must share one extractor.")
        if self.plan.settings.all_test and any(any(stretch.counts[16:]) for stretch in self.stretches):
            raise InputError("its plans test every round, and some of its rounds are no tests.")
        before = [added(NO_TESTS, counts) for counts in (self.earlier, self.steady) if counts is not None]
        check_counts(*sum(before, ()))
        if (self.block or 1) == 1 and (self.start or any(map(any, before))):
            raise InputError("only a later block of a series can have rounds before it.")
        self._check_ends()

    def _check_ends(self) -> None:
        *ended, last = self.stretches
        if self.steady is not None:
            if last.rounds > StretchEnd.after(self.steady, ended, self.plan.gamma).limit:
                raise InputError("its last stretch goes on past where the rule ends it.")
        elif any(s.plan and s.rounds < math.ceil(_FEWEST_TESTS / self.plan.gamma) for s in ended):
            raise InputError("some of its stretches are shorter than any that zerobell ends.")

    @property
    def steady_after(self) -> tuple[int, ...] | None:
        """The steady counts for the next block."""
        *ended, last = self.stretches
        return self.steady and added(
            StretchEnd.after(self.steady, ended, self.plan.gamma).steady, last.counts
        )

    @property
    def plan(self) -> Plan:
        """The last stretch's plan. Its kind, settings, β and soundness are those of all."""
        plan = self.stretches[-1].plan
        assert plan is not None
        return plan

    @property
    def verdicts(self) -> tuple[Verdict, ...]:
        """There are no abort tests."""
        return ()

    @property
    def public_counts(self) -> tuple[int, ...]:
        """The counts of all the stretches together."""
        rows = (
            stretch.counts
            if stretch.plan
            else self.plan.public_counts(stretch.counts[:16], stretch.counts[16:] or [0] * 4)
            for stretch in self.stretches
        )
        return tuple(map(sum, zip(*rows, strict=True)))

    @property
    def _scored(self) -> list[Scored]:
        return [stretch.scored for stretch in self.stretches if stretch.plan]

    @property
    def scored_rounds(self) -> int:
        """The rounds that are scored and hashed."""
        return sum(stretch.rounds for stretch in self.stretches if stretch.plan)

    @cached_property
    def score(self) -> Fraction:
        """The summed score, in bits."""
        return Fraction(sum(stretch.score for stretch in self._scored))

    @cached_property
    def deductions(self) -> dict[str, Fraction]:
        """What comes off the score."""
        return stretches_deductions(self._scored)

    @cached_property
    def earned_bits(self) -> int:
        """The most bits that a hash of the scored rounds may give."""
        hashed_bits = replace(self.plan.schedule, rounds=self.scored_rounds).hashed_bits
        return min(stretches_bits(self._scored), hashed_bits)

    @property
    def shortfall(self) -> float:
        """The score that is still lacking for `bits`."""
        return float((self.bits or 1) - HASHING_GAIN + sum(self.deductions.values()) - self.score)

    @property
    def output_bits(self) -> int:
        """The length of the output."""
        if self.bits is None:
            return self.earned_bits
        return self.bits if self.earned_bits >= self.bits else 0

    @property
    def history(self) -> tuple[tuple[int, int], ...]:
        """The rounds so far and the bits that they had earned, at each stretch's end."""
        earned = (
            ScoredRounds(self.stretches[:count]).earned_bits if stretch.plan else 0
            for count, stretch in enumerate(self.stretches, 1)
        )
        return tuple(zip(accumulate(stretch.rounds for stretch in self.stretches), earned, strict=True))
