"""The factor for each stretch, fitted to the stretches before it.

Soundness needs one thing of this module: a factor may depend only on earlier rounds, and only through the
counts that are published. So a learner is never shown a round. It sees each stretch once that has ended.
"""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from zerobell._progress import Progress
from zerobell.bell import Floats, Kind, Settings
from zerobell.lab.certifying._pool import Pool
from zerobell.protocol import Plan, Stretch
from zerobell.protocol.planning import fitted_plan

_OPENING_SHARE = 0.01
_FEWEST_TESTS = 128
_CLEAR = 4.0
"""The standard errors of violation that end the opening. A factor fitted to less loses more than it earns."""
_FAINT = 2.5
"""Below so many, the rounds get a factor that scores nothing, until the violation is back."""


@dataclass(frozen=True, kw_only=True)
class Declared:
    """What the user fixes in advance. It holds for every stretch."""

    kind: Kind
    settings: Settings
    soundness: float
    recycle_inputs: bool
    extractor: str

    @classmethod
    def by(cls, plan: Plan) -> "Declared":
        """Return what a plan declares."""
        return cls(**{name: getattr(plan, name) for name in cls.__dataclass_fields__})


class Watch:
    """Ends a stretch early, once the device has changed. It looks every `step` rounds."""

    def __init__(self, pool: Pool, scores: Floats, step: int) -> None:
        self.step = step
        self._pool, self._scores = pool, scores
        self._changes, self._seen = pool.changes, np.zeros(16)

    def changed(self, test_counts: np.ndarray) -> bool:
        """Return whether to end here, given the stretch's counts so far."""
        self._pool = self._pool.after(test_counts - self._seen, self._scores)
        self._seen = test_counts.astype(float)
        return self._pool.changes > self._changes


@dataclass(frozen=True)
class Lesson:
    """How to treat the next rounds: by which plan, if they are scored, and for how many at most."""

    plan: Plan | None
    rounds: float = math.inf
    watch: Watch | None = None


class Teacher(Protocol):
    """Whatever says how each stretch is scored."""

    @property
    def declared(self) -> Declared: ...

    def observe(self, stretch: Stretch) -> None:
        """Take note of a stretch that has ended."""

    def lesson(self, scored: int) -> Lesson:
        """Return the next stretch's lesson, where this hash has so many scored rounds already."""


@dataclass(frozen=True)
class Planned:
    """One plan for all the rounds."""

    plan: Plan

    @property
    def declared(self) -> Declared:
        return Declared.by(self.plan)

    def observe(self, stretch: Stretch) -> None:
        """Learn nothing."""

    def lesson(self, scored: int) -> Lesson:
        return Lesson(self.plan)


class Learner:
    """Gives up an opening, and then refits whenever about half of what it knows is new.

    β is chosen for so many `bits` or, without them, for a record of so many `rounds`.
    """

    def __init__(self, declared: Declared, rounds: int | None, bits: int | None, progress: Progress) -> None:
        self.declared = declared
        self._rounds, self._bits, self._progress = None if bits else rounds, bits, progress
        self._pool, self._seen = Pool(), 0
        self._plan: Plan | None = None
        self._new_tests = 0

    def observe(self, stretch: Stretch) -> None:
        if stretch.plan and stretch.plan is not self._plan:
            self._plan, self._new_tests = stretch.plan, 0
        self._pool = self._pool.after(stretch.counts[:16], _test_scores(self._plan))
        self._seen += stretch.rounds
        self._new_tests += sum(stretch.counts[:16])

    def lesson(self, scored: int) -> Lesson:
        gamma = self.declared.settings.gamma
        fewest = math.ceil(_FEWEST_TESTS / gamma)
        known = max(fewest, math.ceil(self._pool.tests / gamma))
        opening = math.ceil(_OPENING_SHARE * (self._rounds or 0))
        if not self._seen:
            return Lesson(None, max(2 * fewest, opening))
        if self._plan is None and self._pool.sample.sigmas < _CLEAR:
            return Lesson(None, max(fewest, min(known // 4, 2 * opening or known)))
        plan = self._current_plan(may_change_beta=not scored)
        # Near the end, a better factor would not repay the counts of one more stretch.
        rounds = known if plan.rounds - scored > 2.5 * known else 4 * known
        step = max(2 * fewest, min(known // 16, plan.rounds // 4))
        return Lesson(plan, rounds, Watch(self._pool, _test_scores(plan), step))

    def _current_plan(self, *, may_change_beta: bool) -> Plan:
        plan, sample = self._plan, self._pool.sample
        if plan is None:
            left = self._rounds and self._rounds - self._seen
            return self._fitted(sample.counts, rounds=left, bits=self._bits)
        if self._new_tests < 0.45 * self._pool.tests:
            return plan
        if sample.sigmas < _FAINT:
            neutral = plan.expected.chsh < 2
            return plan if neutral else self._fitted(np.zeros(16), rounds=plan.rounds, beta=plan.beta)
        if may_change_beta and self._bits and sample.sigmas >= _CLEAR:
            return self._fitted(sample.counts, bits=self._bits)
        return self._fitted(sample.counts, rounds=plan.rounds, beta=plan.beta)

    def _fitted(
        self, counts: Floats, *, rounds: int | None = None, bits: int | None = None, beta: float | None = None
    ) -> Plan:
        self._progress("Fitting the factor", self._seen, self._rounds or 0)
        return fitted_plan(counts, **vars(self.declared), rounds=rounds, bits=bits, beta=beta)


def _test_scores(plan: Plan | None) -> Floats:
    return np.array(plan.scores[:16], dtype=float) if plan else np.zeros(16)
