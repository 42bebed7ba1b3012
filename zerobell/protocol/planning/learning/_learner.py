"""The factor for each stretch, fitted to the stretches before it."""

import math

import numpy as np

from zerobell._errors import RefusalError
from zerobell._progress import Progress
from zerobell.bell import Floats
from zerobell.certification.relaxation import Trail
from zerobell.protocol.core import Declaration, NothingScoredError, Stretch
from zerobell.protocol.core.plans._plan import Plan
from zerobell.protocol.planning.learning._breaks import Breaks
from zerobell.protocol.planning.learning._fitted import fitted_plan
from zerobell.protocol.planning.learning._recent import CLEAR, FAINT, RecentCounts, Sample

_OPENING_SHARE = 0.01
_FEWEST_TESTS = 128


class Learned:
    """A source of plans that gives up an opening, and refits whenever about half of what it knows is new.

    β is chosen for the declared bits or, without them, for a record of so many `rounds`.
    """

    def __init__(self, declared: Declaration, rounds: int | None, progress: Progress) -> None:
        self._declared, self._progress = declared, progress
        self._rounds, self._bits = None if declared.bits else rounds, declared.bits
        self._recent, self._seen = RecentCounts(), 0
        self._plan: Plan | None = None
        self._new_tests, self._trail = 0, Trail()
        self.breaks = Breaks()

    def observe(self, stretch: Stretch) -> None:
        """Take note of a stretch that has ended."""
        if stretch.plan and stretch.plan is not self._plan:
            self._plan, self._new_tests = stretch.plan, 0
        scores = np.array(self._plan.scores[:16], dtype=float) if self._plan else np.zeros(16)
        self._recent = self._recent.after(stretch.counts[:16], scores)
        self._seen += stretch.rounds
        self._new_tests += (tests := sum(stretch.counts[:16]))
        self.breaks.follow(self._recent, tests, self._seen)

    def propose(self, scored: int) -> Plan | int:
        """Return the next stretch's plan or, until the violation is clear, more rounds for the opening."""
        plan, sample, gamma = self._plan, self._recent.sample, self._declared.settings.gamma
        fewest, opening = math.ceil(_FEWEST_TESTS / gamma), math.ceil(_OPENING_SHARE * (self._rounds or 0))
        if not self._seen:
            return max(2 * fewest, opening)
        left = self._rounds and self._rounds - self._seen
        if plan is None and sample.sigmas < CLEAR:
            return max(fewest, min(self._seen // 4, 2 * opening or self._seen))
        if plan is None:
            return self._fitted(sample.counts, rounds=left, bits=self._bits)
        fitted_to = self._recent.tests - self._new_tests
        # With fewer tests to come than the factor was fitted to, a better one would gain next to nothing.
        if self._new_tests < 0.45 * self._recent.tests or (left and left * gamma < fitted_to):
            return plan
        if sample.sigmas < FAINT:
            neutral = plan.expected.chsh < 2
            return plan if neutral else self._fitted(np.zeros(16), rounds=plan.rounds, beta=plan.beta)
        if not scored and self._bits and sample.sigmas >= CLEAR:
            return self._fitted(sample.counts, bits=self._bits)
        return self._fitted(sample.counts, rounds=plan.rounds, beta=plan.beta)

    def _fitted(
        self, counts: Floats, *, rounds: int | None = None, bits: int | None = None, beta: float | None = None
    ) -> Plan:
        self._progress("Fitting the factor", self._seen, self._rounds or 0)
        return fitted_plan(
            counts, **self._declared.terms, rounds=rounds, bits=bits, beta=beta, trail=self._trail
        )


def no_violation(ended: NothingScoredError) -> RefusalError:
    """Say why a learner scored no round."""
    sample = Sample(np.sum([stretch.counts[:16] for stretch in ended.opening], axis=0, dtype=float))
    found = f"they give {sample}, and a classical device reaches 2"
    if sample.sigmas < 2:
        return RefusalError(f"the {ended.rounds:,} rounds show no violation, so certify nothing: {found}.")
    return RefusalError(
        f"{ended.rounds:,} rounds are too few to learn the device from: {found}. "
        "Take a new and longer record, whose length you fix in advance."
    )
