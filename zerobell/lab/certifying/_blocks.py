"""Block after block of certified bits, for a beacon. After a kill, the same call goes on where it was."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from zerobell._errors import InputError, RefusalError
from zerobell._progress import Progress, silent
from zerobell._storage import AnyPath
from zerobell.lab.certifying._certify import no_violation
from zerobell.lab.certifying._feed import Feed
from zerobell.lab.certifying._learner import Declared
from zerobell.lab.certifying._recount import fits, of_one_record, recounted
from zerobell.lab.certifying._scorer import Scorer, stretch_of
from zerobell.lab.certifying._setup import check_choices, scorer_for, seed_source
from zerobell.lab.importers import Data, ReadOptions
from zerobell.protocol import BitSource, Plan, Result, Series, SeriesFolder, Stretch
from zerobell.protocol.files import made_folder

_NEW_SOURCE = (
    "These rounds do not begin as those of any earlier block's source did, so they are taken as new. Rounds "
    "that an earlier block has hashed would give bits that are not secret."
)


def certify_blocks(
    record: Data,
    directory: AnyPath,
    plan: Plan | None = None,
    *,
    bits: float,
    each: Callable[[Result], None] | None = None,
    hash_seed: BitSource | AnyPath | None = None,
    options: ReadOptions | None = None,
    progress: Progress = silent,
    **plan_options: Any,
) -> Series:
    """Certify so many `bits` again and again, until the rounds end. Each block is saved as soon as it ends.

    If `directory` holds blocks already, their rounds are skipped. `each` is called with every new block,
    once that is saved. The other arguments are those of `certify`. Each block is secret only up to its own
    end. A refusal after the first block ends the series, and is its `reason`.
    """
    choices = {name: value for name, value in plan_options.items() if value is not None}
    check_choices(plan, bits, choices)
    seed = seed_source(hash_seed)
    with made_folder(directory) as folder, Feed(record, options, progress, folder) as feed:
        store = SeriesFolder(folder)
        store.claim()
        scorer = scorer_for(feed, plan, bits, choices, seed, folder, progress)
        given_up = _resumed(store, scorer)
        notes = [_NEW_SOURCE] * bool(given_up)
        if store.count:
            notes.insert(0, f"The first {store.count:,} blocks were saved earlier, and stay as they are.")
        try:
            unused = _go_on(store, scorer, given_up, each)
        except RefusalError as refusal:
            if not store.count:
                raise
            return store.series(notes, reason=str(refusal))
        if unused:
            notes.append(f"The last {unused:,} rounds did not complete a block, and are not hashed.")
        return store.series(notes)


def _go_on(
    store: SeriesFolder, scorer: Scorer, given_up: list[Stretch], each: Callable[[Result], None] | None
) -> int:
    """Save blocks until the rounds end, and return how many rounds are left over."""
    while isinstance(block := scorer.result(store.count + 1, given_up), Result) and block.accepted:
        store.append(block)
        given_up = []
        if each:
            each(block)
    # A longer record may yet hash these rounds, so nothing is shown of those that were scored.
    if store.count:
        return block.rounds if isinstance(block, Result) else sum(stretch.rounds for stretch in block)
    if isinstance(block, Result):
        raise RefusalError(f"the {block.rounds:,} rounds ended before they had earned {scorer.bits:,} bits.")
    raise no_violation(block)


def _resumed(store: SeriesFolder, scorer: Scorer) -> list[Stretch]:
    """Go past the saved blocks' rounds and hash seeds. Return what was given up to find a source new."""
    rounds, seed, known, first = scorer.rounds, scorer.hash_seed, False, None
    for block, own, first in of_one_record(store.load(), rounds):  # noqa: B007
        assert block.course
        scorer.progress("Finding the saved blocks", store.count, 0)
        _check_same_choices(block, scorer, store.folder)
        known |= own
        unread = block.stretches[not block.course.start :] if own else ()
        if not all(fits(recounted(rounds, stretch), stretch) for stretch in unread):
            raise _other_record(store.folder, f"its rounds differ from those of block {store.count:,}")
        for stretch in block.stretches:
            scorer.teacher.observe(stretch)
        if seed.left is not None and seed.name == block.provenance.hash_seed:
            seed.take_bits(block.hash_seed_bits)
    if known or first is None:
        return []
    if not rounds.feed.live:
        raise _other_record(store.folder, "it begins with other rounds")
    scorer.teacher.observe(opening := stretch_of(None, first))
    return [opening]


def _check_same_choices(block: Result, scorer: Scorer, folder: Path) -> None:
    assert block.course
    stored = {**vars(Declared.by(block.plan)), "bits": block.course.bits}
    for name, value in {**vars(scorer.teacher.declared), "bits": scorer.bits}.items():
        if stored[name] != value:
            raise InputError(
                f"the blocks in {folder} were made with another `{name}`: {stored[name]}, and not {value}. "
                "Give the same, or a new folder and new rounds."
            )


def _other_record(folder: Path, reason: str) -> InputError:
    return InputError(
        f"this is not the record of the blocks in {folder}: {reason}. To go on, give that record again from "
        "its start, with any new parts after it. For a new record, give a new folder."
    )
