"""Certified bits from recorded rounds."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from zerobell._errors import InputError, RefusalError
from zerobell._progress import Progress, silent
from zerobell._storage import AnyPath
from zerobell.bell import Relabelling, Rounds, game
from zerobell.lab.certifying._choices import Choices
from zerobell.lab.certifying._record import recorded
from zerobell.lab.certifying._seed import check_unused
from zerobell.lab.importers import Data, ReadOptions
from zerobell.lab.stations import SHIFT_ROUNDS, better_shift
from zerobell.protocol import BitSource, Plan, Result
from zerobell.protocol.core import Declaration, Fixed, NothingScoredError, PlanSource, accumulate
from zerobell.protocol.planning import Calibrated, Learned, no_violation
from zerobell.protocol.rounds import Recorded

_MOST_BREAKS = 3


def certify(
    record: Data,
    plan: Plan | None = None,
    *,
    calibrate: float | None = None,
    bits: float | None = None,
    hash_seed: BitSource | AnyPath | None = None,
    strict: bool = False,
    facts: Mapping[str, str] | None = None,
    options: ReadOptions | None = None,
    scratch: AnyPath | None = None,
    progress: Progress = silent,
    **plan_options: Any,
) -> Result:
    """Return the bits that recorded rounds support. Without a plan, the factor is learned as they go by.

    Args:
        record: a file of rounds, its parts in order, "-" for standard input, an array, a DataFrame, an
            iterator of arrays or DataFrames, or two `Stations`.
        plan: a plan that was fixed before the rounds were played. A fixed length takes the first rounds.
        calibrate: in place of a plan, the share of the opening rounds to make one from. They give no bits.
        bits: stop at the first round that has earned so many.
        hash_seed: a file of packed uniform bits, or their source. By default, the operating system.
        strict: refuse counts that signal. Otherwise the result says first that they contradict its guarantee.
        facts: what the lab wants the result to say of the experiment, as text.
        options: what settles an ambiguous file.
        scratch: the folder for the working files of a long record.
        progress: called with a stage's name, its steps done, and its steps in all.
        plan_options: without a plan, any of `kind`, `soundness`, `settings`, `settings_bias`,
            `source_bias`, `gamma`, `recycle_inputs` and `extractor`, as for `protocol.plan`, and `rounds` to
            use only the first so many. With `calibrate`, any of `protocol.plan` but `rounds`.

    Raises:
        RefusalError: if the data cannot be certified, or never shows a violation. Rounds that fail a test
            or score too little are not that, but a result: see `Result.accepted`.
    """
    choices = Choices(plan, calibrate, bits, strict, plan_options)
    seed = choices.seed_source(hash_seed)
    with recorded(record, options, scratch) as feed:
        declared = choices.declare(feed, options, facts)
        check_unused(seed, feed)
        plans = source_of_plans(choices, declared, feed, progress)
        try:
            result = accumulate(declared, plans, feed, seed, scratch=scratch, progress=progress)
        except NothingScoredError as ended:
            raise _nothing_scored(ended, feed) from None
    if not declared.learned:
        return _noted(result, _other_labels(result))
    # The learner may have seen more than the result shows, so a fresh one names the breaks.
    reader = Learned(declared, None, silent)
    for stretch in result.stretches:
        reader.observe(stretch)
    notes = [*map(str, reader.breaks.found[:_MOST_BREAKS])]
    if result.rounds < feed.position:
        notes.append(f"After round {result.rounds:,} no violation came back, so the rest is left out.")
    return _noted(result, notes)


def _noted(result: Result, notes: list[str]) -> Result:
    return replace(result, provenance=replace(result.provenance, notes=(*notes, *result.provenance.notes)))


def _other_labels(result: Result) -> list[str]:
    """Say if rounds gave nothing, and violate another form of CHSH than the plan's device does."""
    if result.accepted or result.counts.missing_setting:
        return []
    seen = result.counts.frequencies
    planned = Relabelling.best(result.plan.expected, game("chsh"))
    if game("chsh").value(planned.apply(seen)) >= 0.75 or seen.chsh <= 2 or result.plan.expected.chsh <= 2:
        return []
    return [
        f"The record reaches S = {seen.chsh:.3f} only with other labels than the plan's device has. "
        "Plan from a count table of your own device, or certify without a plan."
    ]


def _nothing_scored(ended: NothingScoredError, feed: Recorded) -> RefusalError:
    """Say why. No round of this record is hashed, so any statistic of it may be shown."""
    if feed.live and feed.total is None:
        return no_violation(ended)
    feed.rewind()
    shift = better_shift(Rounds.joined(list(feed.take(SHIFT_ROUNDS))))
    return RefusalError(f"{no_violation(ended)}" + f" But {shift}." * bool(shift))


def source_of_plans(
    choices: Choices, declared: Declaration, feed: Recorded, progress: Progress
) -> PlanSource:
    """Return what proposes the plans. If that needs the record's length, the record is read once for it."""
    if plan := choices.plan:
        if not feed.live and (plan.fitted_digest or not declared.bits):
            feed.survey(progress)
        if not plan.any_rounds:
            feed.stop = min(feed.stop, plan.rounds)
            feed.notes.append(
                f"The plan is for the first {plan.rounds:,} rounds, so any others are not used."
            )
        return Fixed(plan)
    if declared.bits:
        return Learned(declared, None, progress)
    if not (feed.live and "rounds" in choices.plan_options):
        feed.expect(declared.settings)
        feed.survey(progress)
    total = int(feed.stop)
    if not choices.calibrate:
        return Learned(declared, total, progress)
    if not 0 < (lead := round(choices.calibrate * total)) < total:
        raise InputError(
            f"`calibrate` {choices.calibrate} must leave rounds on both sides, of the {total:,}."
        )
    feed.notes.append(
        f"The plan was built from the first {lead:,} rounds, which are neither tested nor hashed, and leaves "
        "room for their sampling error. Its options are assumed to have been chosen without looking at the "
        "later outcomes, and tried only once."
    )
    return Calibrated(lead, total, declared.settings, choices.plan_options, progress)
