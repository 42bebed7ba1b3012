"""The one place where rounds become bits.

    declaration + a source of plans + rounds -> checks -> stretches -> length -> one hash -> Result

The source of plans is not trusted. It is never shown a round, only the published counts of stretches that
have ended. It does not say where a scored stretch ends, and each of its plans is held to the declaration.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol

from zerobell._errors import InputError, RefusalError
from zerobell._progress import Progress, silent
from zerobell._storage import AnyPath
from zerobell.protocol.core._declaration import Declaration
from zerobell.protocol.core._goal import Goal
from zerobell.protocol.core._room import sink_for
from zerobell.protocol.core.plans._plan import Plan
from zerobell.protocol.core.results._caveats import check_fresh, check_quantum, contradictions
from zerobell.protocol.core.results._ends import NO_TESTS, StretchEnd
from zerobell.protocol.core.results._result import Result
from zerobell.protocol.core.results._stretches import ScoredRounds, Stretch, terms_of
from zerobell.protocol.hashing._sink import Sink
from zerobell.protocol.rounds import Feed, Tally
from zerobell.protocol.rounds.sampler._sources import BitSource


class PlanSource(Protocol):
    """Whatever says how the next rounds are scored."""

    def observe(self, stretch: Stretch) -> None:
        """Take note of a stretch that has ended."""

    def propose(self, scored: int) -> Plan | int:
        """Return the next plan of a hash that has so many scored rounds, or some rounds to give up first."""


@dataclass(frozen=True)
class Fixed:
    """One plan for all the rounds."""

    plan: Plan

    def observe(self, stretch: Stretch) -> None:
        """Learn nothing."""

    def propose(self, scored: int) -> Plan:
        """Return the plan."""
        return self.plan


class NothingScoredError(RefusalError):
    """The rounds ended within their `opening`."""

    def __init__(self, opening: Sequence[Stretch]) -> None:
        self.opening, self.rounds = opening, sum(stretch.rounds for stretch in opening)
        super().__init__(f"the {self.rounds:,} rounds ended before any was scored.")


@dataclass(frozen=True)
class Before:
    """What a block takes over from its series. `ScoredRounds` says what the first three are."""

    block: int | None = None
    earlier: tuple[int, ...] | None = None
    steady: tuple[int, ...] = NO_TESTS
    given_up: tuple[Stretch, ...] = ()
    """Rounds that were taken from the feed just now, and belong to the block's opening."""


def accumulate(
    declared: Declaration,
    plans: PlanSource,
    feed: Feed,
    seed: BitSource,
    *,
    before: Before = Before(),
    tries: int | None = None,
    scratch: AnyPath | None = None,
    progress: Progress = silent,
) -> Result:
    """Score the next rounds of a feed, until they end or earn the declared bits, and hash them once.

    For a key, `tries` says how often Bob had to try before he knew Alice's outputs.
    """
    if seed.bias > declared.settings.source_bias:
        raise InputError(f"`hash_seed` has a bias of {seed.bias:g}, which only `source_bias` pays for.")
    if feed.played and declared.in_stretches and declared.recycle_inputs:
        raise ValueError("stretches do not pay for showing what a sampler spent on recycled inputs")
    feed.expect(declared.settings)
    opening, plan = _opening(plans, feed, before.given_up)
    gathered = partial(
        ScoredRounds,
        bits=declared.bits,
        block=before.block,
        start=feed.position - sum(stretch.rounds for stretch in opening),
        earlier=before.earlier,
        steady=before.steady if declared.learned else None,
    )
    declared.check(plan)
    plan.check_tries(tries)
    check_fresh(feed.test_counts, plan)
    _check_enough(plan, feed)
    with sink_for(plan, declared.bits, feed, seed, scratch, progress) as sink:
        stretches, first = opening, plan
        while True:
            end = StretchEnd.after(before.steady, stretches, plan.gamma) if declared.learned else None
            so_far = partial(_followed_by, gathered, stretches) if declared.bits else None
            stretches = (*stretches, stretch := _scored(plan, feed, sink, end, so_far, progress))
            check_fresh(stretch.counts[:16], plan)
            _ended(stretch, feed, plans)
            if plan is first or max(plan.scores) > 0:
                kept, undo = len(stretches), sink.bookmark()
            if not declared.learned or (declared.bits and gathered(stretches).output_bits) or feed.ended:
                break
            plan = _next_plan(declared, plans.propose(sink.rounds), first)
        feed.confirm()
        # Last stretches that could earn nothing are left out. docs/stretches.md shows that they may be.
        idle = [stretch.counts[:16] for stretch in stretches[kept:]]
        if idle and not (declared.bits or contradictions(*idle, gathered(stretches).public_counts[:16])):
            stretches, plan = stretches[:kept], stretches[kept - 1].plan or plan
            undo()
        sink.check_complete()
        course = gathered(stretches) if declared.in_stretches else None
        counts = course.public_counts if course else stretch.counts
        # A calibration is no part of its result. But recycled inputs count as a gain, so its own are charged.
        charged = [counts, *(() if course or not declared.recycle_inputs else (s.counts for s in opening))]
        result = Result(
            plan=plan,
            course=course,
            public_counts=counts,
            tries=tries,
            input_bits=sum(map(feed.input_bits, charged)),
            provenance=feed.provenance(seed),
        )
        check_quantum(*result.shown_counts)
        if declared.strict and result.contradictions:
            raise RefusalError(f"{result.contradictions[0]} With `strict`, there are no bits.")
        if not result.accepted:
            return result
        output, hash_seed = sink.extract(result.output_bits, progress)
        return replace(result, output=output, hash_seed=hash_seed)


def _opening(
    plans: PlanSource, feed: Feed, given_up: tuple[Stretch, ...]
) -> tuple[tuple[Stretch, ...], Plan]:
    """Give up rounds until there is a plan."""
    while not feed.ended:
        if not isinstance(proposal := plans.propose(0), int):
            return given_up, proposal
        given_up = (*given_up, Stretch.of(None, Tally.of(feed.take(max(proposal, 1)))))
        _ended(given_up[-1], feed, plans)
    raise NothingScoredError(given_up)


def _next_plan(declared: Declaration, proposal: Plan | int, first: Plan) -> Plan:
    if isinstance(proposal, int):
        raise RefusalError("the planner asked to leave out rounds between scored ones.")
    declared.check(proposal)
    if terms_of(proposal) != terms_of(first):
        raise RefusalError(
            "the planner changed β or the extractor's error, which all of one hash must share."
        )
    return proposal


def _check_enough(plan: Plan, feed: Feed) -> None:
    if not plan.any_rounds and (left := feed.stop - feed.position) < plan.rounds:
        raise RefusalError(
            f"the record does not match the plan: it has {left:,} rounds, and the plan is for "
            f"{plan.rounds:,}. Leave out `plan` to certify a record of any length."
        )


def _followed_by(
    gathered: Callable[[tuple[Stretch, ...]], ScoredRounds], stretches: tuple[Stretch, ...], last: Stretch
) -> ScoredRounds:
    return gathered((*stretches, last))


def _scored(
    plan: Plan,
    feed: Feed,
    sink: Sink,
    end: StretchEnd | None,
    so_far: Callable[[Stretch], ScoredRounds] | None,
    progress: Progress,
) -> Stretch:
    """Take one stretch into the sink. Whether it ends at a round depends on no later round."""
    goal, first, counts = so_far and Goal(plan), feed.position, sink.counts
    last = math.inf if plan.any_rounds else first + plan.rounds
    while not (end and end.reached) and len(ahead := feed.peek(last - feed.position)):
        for rule in (goal, end):
            ahead = ahead.part(0, rule.approach(ahead)) if rule else ahead
        for piece in feed.take(len(ahead)):
            sink.add(piece)
        progress(feed.stage, feed.position, 0 if math.isinf(feed.stop) else int(feed.stop))
        if so_far and goal and goal.near:
            course = so_far(Stretch.of(plan, sink.counts - counts))
            goal.shortfall = course.shortfall
            if goal.near and course.output_bits:
                break
    return Stretch.of(plan, sink.counts - counts)


def _ended(stretch: Stretch, feed: Feed, plans: PlanSource) -> None:
    feed.look()
    check_quantum(stretch.counts[:16])
    plans.observe(stretch)
