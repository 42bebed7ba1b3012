"""Blocks whose plans and seeds are fixed in advance, with rounds skipped between them. See docs/beacon.md."""

import hashlib
import io
import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import cast

import numpy as np

from zerobell import extractor
from zerobell._documents import stamped, write_json
from zerobell._errors import RefusalError
from zerobell._progress import silent
from zerobell._storage import whole_file
from zerobell.bell import Rounds
from zerobell.protocol.core import Declaration, Fixed, Stretch
from zerobell.protocol.core.plans._plan import Plan
from zerobell.protocol.core.results._ends import added
from zerobell.protocol.rounds import Feed, Recorded, Tally
from zerobell.protocol.rounds._transcript import writing_transcript
from zerobell.protocol.rounds.checks import Repeats
from zerobell.protocol.rounds.sampler._sources import BitSource
from zerobell.protocol.store._blocks import BlockMaker, OtherRecordError, check_same_terms
from zerobell.protocol.store._folder import missing
from zerobell.protocol.store._held import REMEMBERED, HeldFolder
from zerobell.protocol.store._place import Place
from zerobell.protocol.store._sealed import SEED_REST, SealedSeeds, rest_of

ATTEMPTS = "attempts.json"
ROUNDS = "rounds.zbt"

_PATIENCE = 4
"""A block may take so many times the rounds that its plan expects."""


def most_rounds(plan: Plan, bits: int) -> tuple[int, int]:
    """Return the rounds after which a block of so many bits is abandoned, and the seed bits of so many."""
    if (rate := plan.budget[0][1] / plan.rounds) <= 0:
        raise RefusalError("the plan expects its device to score nothing, so no block would ever end.")
    rounds = math.ceil(_PATIENCE * (bits + sum(plan.deductions(plan.rounds).values())) / rate)
    hashed = replace(plan.schedule, rounds=rounds).hashed_bits
    return rounds, extractor.family(plan.extractor).seed_bits(hashed, bits, plan.extractor_error)


class AnnouncedBlocks(BlockMaker):
    """Makes each block when it is told to. Make it once `store.resume()` has been called.

    A feed that begins as the last one did goes on from the saved place. Any other is a new source.
    """

    def __init__(
        self, store: HeldFolder, declared: Declaration, feed: Recorded, seeds: SealedSeeds, *, keep: bool
    ) -> None:
        super().__init__(store, declared, feed, silent)
        self._seeds, self._keep, self._saves = seeds, keep, 0
        self._path = store.scratch / "place.json"
        if store.last:
            check_same_terms(store.last, declared, store.folder)
        self._place = self._saved_place()

    def _saved_place(self) -> Place:
        store = self._store
        place = Place.load(self._path) if store.count or self._path.exists() else Place()
        if store.last and place.block == store.count:
            place = place.after(store.last)
        if place.block != store.count + 1:
            raise missing(store.block_folder(store.count + 1))
        return place

    def begin(self) -> None:
        """Go past the rounds that have been used or, in a new source, give up its first."""
        place, feed, folder = self._place, self._feed, self._store.folder
        source = hashlib.sha256(Rounds.joined([*feed.ahead(self._opening)]).settings.tobytes()).hexdigest()
        if source == place.source:
            tests = Tally.of(feed.take(used := place.start + sum(place.given_up)))[:16]
            if feed.position < used or tuple(tests.tolist()) != added(place.tests, place.given_up):
                raise OtherRecordError(folder, f"its first {used:,} rounds are not those that were used")
            self._recall_marks()
            return
        if self._store.count and not feed.live:
            raise OtherRecordError(folder, "it begins with other rounds")
        first_blocks = sorted({*place.first_blocks, place.block})[-REMEMBERED:]
        self._place = replace(
            place, source=source, start=0, tests=[0] * 16, given_up=[0] * 20, first_blocks=first_blocks
        )
        self._recall_marks()
        self.give_up(self._opening)

    def give_up(self, rounds: int) -> list[int]:
        """Skip so many rounds, and return their test counts. These are public only with the next block."""
        counts = Tally.of(self._feed.take(rounds))
        self._place.given_up = np.add(self._place.given_up, counts).tolist()
        return cast(list[int], counts[:16].tolist())

    def note_alarm(self) -> None:
        """Let the next block say that the settings failed a test. The rounds since the last save are lost."""
        place = self._saved_place()
        replace(place, alarms=place.alarms + 1).save(self._path)

    def save_place(self) -> None:
        """Make sure that no round so far is ever scored, even after a kill."""
        place = self._place
        place.marks += self._feed.admission.repeats.close(f"rounds before block {place.block:,}")
        del place.marks[REMEMBERED:-REMEMBERED]
        place.save(self._path)
        self._saves += 1
        if not self._saves % REMEMBERED:
            self._recall_marks()

    def attempt(self, plan: Plan, seal: str, most: int) -> bool:
        """Score up to `most` of the next rounds, and return whether they made a block, which is then held."""
        place, seed, source = self._place, self._seeds.read(seal), self._seeds.source
        place.attempts += 1
        self.save_place()
        self._given_up = (Stretch.of(None, place.given_up),) * any(place.given_up)
        rounds = _Attempt(self._feed, most, keep=self._keep)
        sealed = BitSource(io.BytesIO(seed).read, name=source.name, pseudorandom=source.pseudorandom)
        block = self._accumulate(Fixed(plan), cast(Feed, rounds), sealed)
        if not block.accepted:
            place.given_up = np.add(place.given_up, rounds.tally.counts).tolist()
            return False

        def more(folder: Path) -> None:
            with whole_file(folder / SEED_REST) as stream:
                stream.write(rest_of(seed, block))
            told = {"abandoned": place.attempts - 1, "alarms": place.alarms, "live": self._feed.live}
            write_json(folder / ATTEMPTS, stamped("attempts", 1, told))
            if self._keep:
                schedule = replace(plan.schedule, rounds=block.hashed_rounds)
                with writing_transcript(folder / ROUNDS, schedule, simulated=block.simulated) as write:
                    for piece in rounds.kept:
                        write(piece)

        marks = self._feed.admission.repeats.close(f"block {place.block:,}")
        self._store.append(block, place.marks + marks, more)
        self._place = place.after(block)
        return True

    def _recall_marks(self) -> None:
        """Look only for the marks of recent blocks, of some spread over all, and of each source's first."""
        admission, count = self._feed.admission, self._store.count
        step = 2 ** (count // REMEMBERED).bit_length()
        recent = range(max(0, count - REMEMBERED) + 1, count + 1)
        admission.repeats = Repeats(admission.repeats.width)
        for number in {*recent, *range(step, count, step), *self._place.first_blocks}:
            admission.repeats.learn(self._store.marks(number), f"block {number:,}")
        admission.repeats.learn(self._place.marks, "rounds that were given up")


class _Attempt:
    """A feed's next rounds, up to a limit. The tests of the settings still look beyond that."""

    def __init__(self, feed: Recorded, most: int, *, keep: bool) -> None:
        self._feed, self._end, self._keep = feed, feed.position + most, keep
        self.tally, self.kept = Tally(), list[Rounds]()

    def __getattr__(self, name: str) -> object:
        return getattr(self._feed, name)

    def peek(self, most: float) -> Rounds:
        return self._feed.peek(min(most, self._end - self._feed.position))

    def take(self, rounds: float) -> Iterator[Rounds]:
        for piece in self._feed.take(min(rounds, self._end - self._feed.position)):
            self.tally.add(piece)
            self.kept += [piece] * self._keep
            yield piece
