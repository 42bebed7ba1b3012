"""From admitted rounds to one hash: stretch after stretch, until the rounds end or have earned enough."""

import math
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace

import numpy as np

from zerobell._progress import Progress
from zerobell._storage import AnyPath
from zerobell.bell import CountTable, Rounds, Settings
from zerobell.lab.certifying._admission import Admission, doubts
from zerobell.lab.certifying._feed import Feed
from zerobell.lab.certifying._learner import Lesson, Teacher
from zerobell.protocol import BitSource, Course, Plan, Provenance, Result, Sink, Stretch, realised_input_bits
from zerobell.protocol.rounds import Tally

_ROUNDING = 1e-3
_CACHED = 2**14
"""So many rounds' scores fit the processor's cache. A whole piece at once takes three times as long."""


def provenance(feed: Feed, hash_seed: BitSource, counts: Sequence[int], notes: Sequence[str]) -> Provenance:
    """Say where a record's result came from, and where its published counts speak against the assumptions."""
    stream = feed.stream
    return Provenance(
        device=f"the {'simulated ' * stream.simulated}record from {stream.name}",
        inputs="the record",
        hash_seed=hash_seed.name,
        simulated=stream.simulated or hash_seed.pseudorandom,
        notes=(*stream.notes, *notes, *doubts(CountTable(counts[:16]))),
    )


def input_cost(settings: Settings, counts: Sequence[int]) -> int:
    """Return what a record's inputs are charged: their entropy or, if that is more, their surprise."""
    return math.ceil(max(sum(counts) * settings.entropy, realised_input_bits(settings, counts)))


def stretch_of(plan: Plan | None, tally: Tally) -> Stretch:
    """Return what is published of some rounds."""
    tests, others = tally.test_counts.tolist(), tally.generation_counts.tolist()
    return Stretch(plan, plan.public_counts(tests, others) if plan else (*tests, *others * any(others)))


class _Goal:
    """Finds, in floating point, the next round at which exact arithmetic might find the bits earned."""

    def __init__(self, plan: Plan) -> None:
        scores = np.array(plan.scores, dtype=float) @ plan.publication
        self._by_code = np.concatenate([np.tile(scores[16:], 4), scores[:16]])
        self.shortfall = -math.inf
        """At least so much score is lacking. More rounds only add to the costs."""

    @property
    def near(self) -> bool:
        """Whether the bits may have been earned."""
        return self.shortfall < _ROUNDING

    def approach(self, ahead: Rounds) -> int:
        """Score these rounds until the goal is near, and return how many that took."""
        codes = ahead.codes
        for start in range(0, len(codes), _CACHED):
            gains = self._by_code.take(codes[start : start + _CACHED]).cumsum()
            if (reached := gains > self.shortfall - _ROUNDING).any():
                last = int(reached.argmax())
                self.shortfall = min(self.shortfall - gains[last], 0.0)
                return start + last + 1
            self.shortfall -= gains[-1]
        return len(codes)


@dataclass(frozen=True, kw_only=True)
class Scorer:
    """Scores and hashes the next rounds, as a teacher says. With `bits`, it stops once they are earned."""

    rounds: Admission
    teacher: Teacher
    hash_seed: BitSource
    bits: int | None
    notes: tuple[str, ...]
    scratch: AnyPath | None
    progress: Progress

    def result(self, block: int | None = None, given_up: Sequence[Stretch] = ()) -> Result | list[Stretch]:
        """Return the next result or, if the rounds end before any is scored, the stretches given up.

        Any rounds that were `given_up` just before belong to it.
        """
        feed, stretches = self.rounds.feed, list(given_up)
        start = feed.position - sum(stretch.rounds for stretch in stretches)
        course, sink = None, None
        with ExitStack() as files:
            while not (course and self.bits and course.output_bits) and not feed.ended:
                lesson = self.teacher.lesson(course.scored_rounds if course else 0)
                if lesson.plan and not sink:
                    sink = files.enter_context(self._sink(lesson.plan))
                stretches.append(self._stretch(lesson, stretches, sink))
                self.rounds.look()
                self.teacher.observe(stretches[-1])
                if lesson.plan:
                    course = Course(tuple(stretches), self.bits, block, start)
            return self._hashed(course, sink) if course and sink else stretches

    def _sink(self, plan: Plan) -> Sink:
        method, error = plan.extractor, plan.extractor_error
        return Sink(plan.schedule, self.hash_seed, extractor=method, error=error, scratch=self.scratch)

    def _stretch(self, lesson: Lesson, earlier: list[Stretch], sink: Sink | None) -> Stretch:
        """Take one stretch. Whether it ends at a round depends on no later round."""
        feed, plan, watch, tally = self.rounds.feed, lesson.plan, lesson.watch, Tally()
        goal = _Goal(plan) if plan and self.bits else None
        total = 0 if math.isinf(feed.stop) else int(feed.stop)
        while tally.rounds < lesson.rounds and not feed.ended:
            until_look = watch.step - tally.rounds % watch.step if watch else math.inf
            ahead = feed.peek(min(lesson.rounds - tally.rounds, until_look))
            for piece in self.rounds.take(goal.approach(ahead) if goal else len(ahead)):
                tally.add(piece)
                if sink:
                    sink.add(piece)
            self.progress("Scoring the rounds", feed.position, total)
            if goal and goal.near:
                course = Course((*earlier, stretch_of(plan, tally)), self.bits)
                goal.shortfall = course.shortfall
                if goal.near and course.output_bits:
                    break
            if watch and not tally.rounds % watch.step and watch.changed(tally.test_counts):
                break
        return stretch_of(plan, tally)

    def _hashed(self, course: Course, sink: Sink) -> Result:
        counts = course.public_counts
        result = Result(
            plan=course.plan,
            course=course,
            public_counts=counts,
            input_bits=input_cost(course.plan.settings, counts),
            provenance=provenance(self.rounds.feed, self.hash_seed, counts, self.notes),
        )
        if not result.accepted:
            return result
        output, seed = sink.extract(result.output_bits, self.progress)
        return replace(result, output=output, hash_seed=seed)
