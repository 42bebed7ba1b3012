"""Block after block of certified bits. After a kill, the same call goes on where it was."""

from collections.abc import Callable, Mapping
from typing import Any

from zerobell._errors import RefusalError
from zerobell._progress import Progress, silent
from zerobell._storage import AnyPath
from zerobell.lab.certifying._certify import source_of_plans
from zerobell.lab.certifying._choices import Choices
from zerobell.lab.certifying._record import recorded
from zerobell.lab.certifying._seed import check_unused
from zerobell.lab.importers import Data, ReadOptions
from zerobell.protocol import BitSource, Plan, Result, Series
from zerobell.protocol.core import NothingScoredError
from zerobell.protocol.files import made_folder
from zerobell.protocol.planning import no_violation
from zerobell.protocol.store import Blocks, SeriesFolder, folder_to_resume, other_series

STEM = "zerobell-certify"

_NEW_SOURCE = (
    "These rounds do not begin as those of any earlier block's source did, so they are taken as new. Rounds "
    "that an earlier block has hashed would give bits that are not secret."
)


def certify_blocks(
    record: Data,
    directory: AnyPath | None,
    plan: Plan | None = None,
    *,
    bits: float,
    each: Callable[[Result], None] | None = None,
    hash_seed: BitSource | AnyPath | None = None,
    strict: bool = False,
    facts: Mapping[str, str] | None = None,
    options: ReadOptions | None = None,
    progress: Progress = silent,
    **plan_options: Any,
) -> Series:
    """Certify so many `bits` again and again, until the rounds end. Each block is saved as soon as it ends.

    If `directory` holds blocks already, their rounds are skipped. If it is None, the blocks go on in the
    zerobell-certify folder that holds this record's, or else in a new one. `each` is called with every new
    block, once that is saved. The other arguments are those of `certify`. Each block is secret only up to its
    own end. A refusal after the first block ends the series, and is its `reason`.
    """
    choices = Choices(plan, None, bits, strict, plan_options)
    seed = choices.seed_source(hash_seed)
    with recorded(record, options) as feed:
        declared = choices.declare(feed, options, facts)
        check_unused(seed, feed)
        plans = source_of_plans(choices, declared, feed, progress)
        chosen = folder_to_resume(STEM, declared, feed) if directory is None else directory
        with made_folder(chosen, stem=STEM) as folder, (store := SeriesFolder(folder)).locked():
            others = other_series(STEM, but=folder) if directory is None else []
            blocks = Blocks(store, declared, plans, feed, seed, others=others, progress=progress)
            return _finished(store, blocks, each)


def _finished(store: SeriesFolder, blocks: Blocks, each: Callable[[Result], None] | None) -> Series:
    notes = [_NEW_SOURCE] * blocks.new_source
    if store.blocks:
        notes.insert(0, f"The first {len(store.blocks):,} blocks were saved earlier, and stay as they are.")
    try:
        for block in blocks:
            if each:
                each(block)
    except NothingScoredError as ended:
        raise no_violation(ended) from None
    except RefusalError as refusal:
        if not store.blocks:
            raise
        return store.series(notes, reason=str(refusal))
    if blocks.left_over:
        notes.append(f"The last {blocks.left_over:,} rounds did not complete a block, and are not hashed.")
    return store.series(notes)
