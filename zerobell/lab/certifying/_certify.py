"""Certified bits from recorded rounds."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from zerobell._errors import InputError, RefusalError
from zerobell._progress import Progress, silent
from zerobell._storage import AnyPath
from zerobell.bell import Kind
from zerobell.lab.certifying._admission import Admission, check_fresh, declared_settings
from zerobell.lab.certifying._calibration import calibrated_plan
from zerobell.lab.certifying._feed import Feed
from zerobell.lab.certifying._pool import Sample
from zerobell.lab.certifying._scorer import input_cost, provenance, stretch_of
from zerobell.lab.certifying._setup import (
    FIXED_LENGTH,
    FREE_LENGTH,
    check_choices,
    check_declared,
    scorer_for,
    seed_source,
)
from zerobell.lab.importers import Data, ReadOptions
from zerobell.protocol import BitSource, Plan, Result, Sink, Stretch, conclude


def certify(
    record: Data,
    plan: Plan | None = None,
    *,
    calibrate: float | None = None,
    bits: float | None = None,
    hash_seed: BitSource | AnyPath | None = None,
    options: ReadOptions | None = None,
    scratch: AnyPath | None = None,
    progress: Progress = silent,
    **plan_options: Any,
) -> Result:
    """Return the bits that recorded rounds support. Without a plan, the factor is learned as they go by.

    Args:
        record: a file of rounds, its parts in order, "-" for standard input, an array, a DataFrame, or an
            iterator of arrays or DataFrames.
        plan: a plan that was fixed before the rounds were played. A fixed length takes the first rounds.
        calibrate: in place of a plan, the share of the opening rounds to make one from. They give no bits.
        bits: stop at the first round that has earned so many.
        hash_seed: a file of packed uniform bits, or their source. By default, the operating system.
        options: what settles an ambiguous file.
        scratch: the folder for the working files of a long record.
        progress: called with a stage's name, its steps done, and its steps in all.
        plan_options: without a plan, any of `kind`, `soundness`, `settings`, `settings_bias`, `gamma`,
            `recycle_inputs` and `extractor`, as for `protocol.plan`, and `rounds` to use only the first so
            many. With `calibrate`, any keyword arguments of `protocol.plan` but `rounds`.

    Raises:
        RefusalError: if the data cannot be certified, or never shows a violation. Rounds that fail a test
            or score too little are not that, but a result: see `Result.accepted`.
    """
    choices = {name: value for name, value in plan_options.items() if value is not None}
    if calibrate is None:
        check_choices(plan, bits, choices)
    else:
        _check_calibration(calibrate, {"plan": plan, "bits": bits, "rounds": choices.get("rounds")})
        check_declared(choices)
    seed = seed_source(hash_seed)
    with Feed(record, options, progress, scratch) as feed:
        if calibrate is not None:
            return _calibrated(feed, calibrate, choices, seed, scratch, progress)
        if plan is not None and bits is None:
            return _planned(feed, plan, seed, scratch, progress)
        outcome = scorer_for(feed, plan, bits, choices, seed, scratch, progress).result()
    if isinstance(outcome, list):
        raise no_violation(outcome)
    return outcome


def no_violation(opening: Sequence[Stretch]) -> RefusalError:
    """Say why the rounds ended before any was scored."""
    rounds = sum(stretch.rounds for stretch in opening)
    sample = Sample(np.sum([stretch.counts[:16] for stretch in opening], axis=0, dtype=float))
    found = f"they give {sample}, and a classical device reaches 2"
    if sample.sigmas < 2:
        return RefusalError(f"the {rounds:,} rounds show no violation, so certify nothing: {found}.")
    return RefusalError(
        f"{rounds:,} rounds are too few to learn the device from: {found}. Record more rounds."
    )


def _check_calibration(share: float, rivals: dict[str, Any]) -> None:
    if not 0 < share < 1:
        raise InputError(f"`calibrate` must be a share above 0 and below 1, such as 0.1. It is {share}.")
    for name, value in rivals.items():
        if value is not None:
            raise InputError(
                f"`calibrate` makes a plan for the rounds that the record has left, so `{name}` cannot go "
                "with it. Leave one of them out."
            )


def _planned(feed: Feed, plan: Plan, seed: BitSource, scratch: AnyPath | None, progress: Progress) -> Result:
    total = None
    if not feed.live:
        check_fresh((cells := feed.survey())[1], plan)
        feed.stop = total = int(cells.sum())
    if plan.length == "variable" and plan.kind is not Kind.BLIND:
        return _judged(feed, plan, total, seed, [FREE_LENGTH], scratch, progress)
    notes = [FIXED_LENGTH]
    if total is None:
        notes.append(f"The plan is for {plan.rounds:,} rounds, so any that follow those are not read.")
    elif total > plan.rounds:
        notes.append(f"Only the first {plan.rounds:,} of the {total:,} rounds are used, as the plan says.")
    elif total < plan.rounds:
        raise RefusalError(
            f"the record does not match the plan: it has {total:,} rounds, and the plan is for "
            f"{plan.rounds:,}. Leave out `plan` to certify a record of any length."
        )
    feed.stop = plan.rounds
    return _judged(feed, plan, plan.rounds, seed, notes, scratch, progress)


def _calibrated(
    feed: Feed,
    share: float,
    choices: dict[str, Any],
    seed: BitSource,
    scratch: AnyPath | None,
    progress: Progress,
) -> Result:
    cells = feed.survey()
    feed.stop = total = int(cells.sum())
    lead = round(share * total)
    if not 0 < lead < total:
        raise InputError(f"`calibrate` {share} must leave rounds on both sides, of the {total:,}.")
    # Planning is slow, so the settings are checked first.
    declared = declared_settings(feed, choices)
    rounds = Admission(feed, declared, planned=False)
    for _ in rounds.take(math.inf):
        progress("Checking the settings", feed.position, total)
    rounds.look()
    feed.rewind()
    opening = feed.count(lead)
    known = {"gamma": declared.gamma, "rounds": total - lead}
    coins = {} if declared.fair else {"settings": declared.chances}
    plan = calibrated_plan(opening, choices | known | coins, progress)
    note = (
        f"The plan was built from the first {lead:,} rounds, which are neither tested nor hashed, and leaves "
        "room for their sampling error. Its options are assumed to have been chosen without looking at the "
        "later outcomes, and tried only once."
    )
    # Recycled inputs count as a gain, so all that were drawn are charged.
    spent = input_cost(declared, [*opening[1], opening[0].sum()]) if plan.recycle_inputs else 0
    return _judged(feed, plan, total - lead, seed, [FIXED_LENGTH, note], scratch, progress, spent)


def _judged(
    feed: Feed,
    plan: Plan,
    coming: int | None,
    seed: BitSource,
    notes: Sequence[str],
    scratch: AnyPath | None,
    progress: Progress,
    spent: int = 0,
) -> Result:
    """Judge the rest of the feed by one plan, as a run would."""
    rounds = Admission(feed, plan.settings, planned=True)
    with Sink.for_plan(
        plan, seed, scratch=scratch, rounds=coming, seed_last=feed.live, progress=progress
    ) as sink:
        for piece in rounds.take(math.inf):
            sink.add(piece)
            progress("Counting the rounds", sink.rounds, coming or 0)
        check_fresh(sink.test_counts, plan)
        rounds.look()
        counts = stretch_of(plan, sink).counts
        return conclude(
            plan,
            sink,
            input_bits=spent + input_cost(plan.settings, counts),
            provenance=provenance(feed, seed, counts, notes),
            progress=progress,
        )
