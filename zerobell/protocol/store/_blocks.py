"""Block after block from one feed. After a kill it goes on where it was, and hashes no round twice.

A series may draw on several *sources*, as when a pipe is started again. Each source's first block begins with
a stretch of one length, whose counts tell the sources apart. docs/series.md gives the rules.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from zerobell._errors import InputError, RefusalError
from zerobell._progress import Progress
from zerobell.protocol.core import Declaration, NothingScoredError, PlanSource, Stretch, accumulate, counted
from zerobell.protocol.core.results._result import Result
from zerobell.protocol.rounds import Feed, Recorded, Tally
from zerobell.protocol.rounds.sampler._sources import BitSource
from zerobell.protocol.store._folder import SeriesFolder
from zerobell.protocol.store._seeds import FreshSeeds

_FEWEST_TESTS = 256


class OtherRecordError(InputError):
    """A record that is not the one from which a folder's blocks came."""

    def __init__(self, folder: Path, reason: str) -> None:
        super().__init__(
            f"this is not the record of the blocks in {folder}: {reason}. To go on, give that record again "
            "from its start, with any new parts after it. For a new record, give a new folder."
        )


class BlockMaker:
    """What every series does with its feed: it gives up some rounds, and makes a block of the next."""

    def __init__(
        self, store: SeriesFolder, declared: Declaration, feed: Recorded, progress: Progress
    ) -> None:
        self._store, self._declared, self._feed, self._progress = store, declared, feed, progress
        self._given_up: tuple[Stretch, ...] = ()
        feed.expect(declared.settings)

    @property
    def _opening(self) -> int:
        """So many rounds that any overlap with the end of a block is either marked or not hashed."""
        width = self._feed.admission.repeats.width
        return math.ceil(max(_FEWEST_TESTS, 2 * width) / self._declared.settings.gamma)

    def _accumulate(self, plans: PlanSource, rounds: Feed, seed: BitSource) -> Result:
        return accumulate(
            self._declared,
            plans,
            rounds,
            seed,
            before=replace(self._store.next, given_up=self._given_up),
            scratch=self._store.scratch,
            progress=self._progress,
        )


class Blocks(BlockMaker):
    """Yields each new block once it is saved. Make it inside `store.locked()`.

    The rounds of any `others` are refused too.
    """

    def __init__(
        self,
        store: SeriesFolder,
        declared: Declaration,
        plans: PlanSource,
        feed: Recorded,
        seed: BitSource,
        *,
        others: Sequence[SeriesFolder] = (),
        progress: Progress,
    ) -> None:
        super().__init__(store, declared, feed, progress)
        self._plans, self._seeds = plans, FreshSeeds(seed)
        self._closed = False
        self.left_over = 0
        """The rounds after the last block, once all have been read."""
        self._repeats = feed.admission.repeats
        for other in others:
            for block in other.load():
                self._repeats.learn(other.marks(len(other.blocks)), other.blocks[-1].folder)
                self._seeds.skip(block, other.blocks[-1].folder)
        self.new_source = not self._catch_up() and bool(store.blocks)
        """Whether the feed was taken for new rounds, since no earlier block's source began as it does."""
        if self.new_source:
            self._open_new_source()

    def _catch_up(self) -> bool:
        """Go past the saved blocks' hash seeds and, if it is a source of theirs, the feed's rounds."""
        store, feed, first, reached = self._store, self._feed, None, 0
        for number, block in enumerate(store.load(), 1):
            assert block.course
            self._progress("Finding the saved blocks", number, 0)
            check_same_terms(block, self._declared, store.folder)
            start, (head, *rest), name = block.course.start, block.stretches, store.blocks[-1].folder
            if first is None:
                first = Tally.of(feed.take(head.rounds))
                self._given_up = (Stretch.of(None, first),)
            if start == reached and (start or Stretch.of(head.plan, first) == head):
                for stretch in block.stretches if start else rest:
                    if not counted(stretch, feed.take(stretch.rounds)):
                        raise OtherRecordError(
                            store.folder, f"its rounds differ from those of block {number:,}"
                        )
                reached, self._given_up = reached + block.rounds, ()
                self._repeats.close(name)
            else:
                self._repeats.learn(marks := store.marks(number), name)
                # This feed may run on into that later source's rounds, and without marks nothing would tell.
                self._closed |= reached > 0 and not marks
            for stretch in block.stretches:
                self._plans.observe(stretch)
            self._seeds.skip(block, name)
        return reached > 0

    def _open_new_source(self) -> None:
        feed, enough = self._feed, self._opening
        if not feed.live:
            raise OtherRecordError(self._store.folder, "it begins with other rounds")
        if feed.position < enough:
            self._given_up += (Stretch.of(None, Tally.of(feed.take(enough - feed.position))),)
        for stretch in self._given_up:
            self._plans.observe(stretch)

    def __iter__(self) -> Iterator[Result]:
        store = self._store
        if self._closed:
            raise RefusalError(
                f"this record gave blocks in {store.folder} before another source did, and may go on into "
                "that source's rounds. Give only new rounds."
            )
        while block := self._next():
            name = str(store.block_folder(len(store.blocks) + 1))
            self._seeds.spend(block, name)
            marks = self._repeats.close(name)
            # Recycled settings are as secret as the bits.
            store.append(block, [] if self._declared.recycle_inputs else marks)
            self._given_up = ()
            yield block

    def _next(self) -> Result | None:
        store = self._store
        try:
            block = self._accumulate(self._plans, self._feed, self._seeds.source)
        except NothingScoredError as ended:
            if not store.blocks:
                raise
            self.left_over = ended.rounds
            return None
        if block.accepted:
            return block
        # A longer record may yet hash these rounds, so nothing is shown of what they scored.
        if not store.blocks:
            raise RefusalError(
                f"the {block.rounds:,} rounds ended before they had earned {self._declared.bits:,} bits."
            )
        self.left_over = block.rounds
        return None


def check_same_terms(block: Result, declared: Declaration, folder: Path) -> None:
    """Refuse to go on from a block on other terms."""
    stored = Declaration.by(block.plan).terms | {"bits": block.output_bits}
    for name, value in (declared.terms | {"bits": declared.bits}).items():
        if stored[name] != value:
            raise InputError(
                f"the blocks in {folder} were made with another `{name}`: {stored[name]}, and not {value}. "
                "Give the same, or a new folder and new rounds."
            )
