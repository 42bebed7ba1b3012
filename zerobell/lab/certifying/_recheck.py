"""Rechecking a stored result or a series of blocks, with no solver."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

from zerobell._errors import InputError, RefusalError
from zerobell._progress import Progress, silent
from zerobell._storage import AnyPath
from zerobell.lab.certifying._locate import places
from zerobell.lab.certifying._record import recorded
from zerobell.lab.importers import Data, ReadOptions
from zerobell.lab.stations import Stations
from zerobell.protocol import Result, Series
from zerobell.protocol.core import check_fresh, check_quantum, check_rounds, read_stamped
from zerobell.protocol.files import RESULT, SERIES
from zerobell.protocol.planning import calibration_counts
from zerobell.protocol.rounds import Recorded, Tally
from zerobell.protocol.rounds.stations import STORED_AS, Description
from zerobell.protocol.store import SeriesFolder


@dataclass(frozen=True)
class Recheck:
    """A stored result that holds up, and how far it was checked."""

    result: Result
    """The result or, for a series of blocks, the last."""
    record_checked: bool
    """Whether all the counts were taken again from the record."""
    bits_checked: bool
    """Whether all the bits were extracted again. Only the record can show that they are the right ones."""
    series: Series | None = None
    """All the blocks, if the folder holds a series."""
    blocks_in_record: int = 0
    """How many of them were checked against the record. Others came from another source."""

    @property
    def unchecked(self) -> tuple[str, ...]:
        """What this check could not show, beside the assumptions."""
        result, course, unseen = self.result, self.result.course, not self.record_checked
        sources = sum(not block.start for block in self.series.blocks) if self.series else 1
        cut = course and (len(course.stretches) > 1 or self.series) and (unseen or not course.steady)
        alone = course and course.start and not self.series
        chained = self.series and (Path(self.series.blocks[0].folder) / "pulse.json").exists()
        open_points = {
            "the pulses' signatures, links and promises, which 'zerobell beacon audit' checks": chained,
            "that the counts are those of real rounds, whose settings pass the tests": unseen,
            "the bits themselves": result.accepted and not self.bits_checked,
            "that the plan was fixed before its rounds": not course,
            "that each factor, and the opening's length, was chosen before the rounds that it scores": course,
            "that the stretches end where the rule ends them; only their lengths are bounded": cut,
            "that the scoring stopped at the first round that had earned the bits": course and course.bits,
            "that earlier blocks account for the rounds before this one": alone,
            "that blocks from different sources share no round": sources > 1 and unseen,
            "that the exchange was authentic, and took no more tries than stated": result.plan.key,
            "that no more bits were spent on the inputs than their settings need": not result.plan.key,
            "that no other result was made from these rounds": result.accepted,
            "the date, the provenance and the report": True,
        }
        return tuple(point for point, is_open in open_points.items() if is_open)


def recheck(
    directory: AnyPath,
    record: Data | None = None,
    *,
    options: ReadOptions | None = None,
    progress: Progress = silent,
) -> Recheck:
    """Verify every certificate of a stored result or series, and derive each length again from the counts.

    Given the record, also count its rounds and extract the bits again. Two `Stations` need no description,
    since the result has it. A check that fails raises `RefusalError`. A faithful account of an abort holds
    up: see `Result.accepted`.
    """
    folder = Path(directory)
    progress("Verifying the plan", 0, 0)
    if (folder / SERIES).exists():
        return _recheck_series(folder, record, options, progress)
    if not (folder / RESULT).is_file():
        raise InputError(f"{folder} has no {RESULT}. Give a folder that run or certify wrote.")
    read_stamped(folder)
    with _as_refusal():
        result = Result.load(folder)
    check_quantum(*result.shown_counts)
    check_fresh(result.public_counts[:16], result.plan)
    if record is not None and result.plan.key:
        from zerobell.keys import check_records

        sides: tuple[Any, ...] = (record.alice, record.bob) if isinstance(record, Stations) else (record,)
        given = [part for side in sides for part in (side if isinstance(side, list | tuple) else [side])]
        check_records(result, given, folder, progress)
    elif record is not None:
        with recorded(_as_described(record, result, alone=True), options) as feed:
            _go_to(_start_of(result, feed, progress), result, feed)
            if not (result.course and result.course.bits):
                feed.stop = feed.position + result.rounds
            _check(result, feed, folder, progress)
    return Recheck(result, record is not None, record is not None and result.accepted)


def _as_described(record: Data, result: Result, *, alone: bool) -> Data:
    """Return two stations under the stored description. The other blocks of a series may have another."""
    if not isinstance(record, Stations):
        return record
    text = result.provenance.options.get(STORED_AS)
    with _as_refusal():
        stored = None if text is None else Description.parse(text, "the result's description")
    if alone and stored and record.description not in (None, stored):
        raise RefusalError("the result was made with another description of the stations. Give none.")
    return Stations(record.alice, record.bob, record.description or stored)


@contextmanager
def _as_refusal() -> Iterator[None]:
    """Once a folder says what it is, whatever is wrong inside is a failed check rather than a bad call."""
    try:
        yield
    except InputError as error:
        raise RefusalError(str(error)) from error


def _recheck_series(
    folder: Path, record: Data | None, options: ReadOptions | None, progress: Progress
) -> Recheck:
    store = SeriesFolder(folder)
    # The numbers of each source's blocks, by the round at which the last of them ends.
    sources, open_ends = list[list[int]](), dict[int, list[list[int]]]()
    with _as_refusal():
        for number, block in enumerate(store.load(), 1):
            progress("Verifying the blocks", number, 0)
            check_quantum(*block.shown_counts, store.next.earlier or ())
            if not (start := store.blocks[-1].start):
                sources.append([])
            (source := open_ends[start].pop() if start else sources[-1]).append(number)
            open_ends.setdefault(start + block.rounds, []).append(source)
    if not store.blocks:
        raise RefusalError(f"{folder} holds no block.")
    series, found = store.series(), 0
    if record is not None:
        with recorded(_as_described(record, series.last, alone=False), options) as feed:
            found = _blocks_in(feed, store, sources, progress)
    everything = found == len(series.blocks)
    return Recheck(series.last, everything, everything, series, found)


def _blocks_in(feed: Recorded, store: SeriesFolder, sources: list[list[int]], progress: Progress) -> int:
    """Check the blocks of each source that the record holds, wherever it does, and return how many."""
    feed.survey(progress)
    heads = [store.read(numbers[0]).stretches for numbers in sources]
    spans = []
    for numbers, starts in zip(sources, places(feed, heads), strict=True):
        if starts:
            spans.append((_checked_from(starts, numbers, feed, store, progress), feed.position, numbers))
    if not spans:
        raise RefusalError(f"no block in {store.folder} is made of this record's rounds.")
    for (_, end, _), (start, _, numbers) in pairwise(sorted(spans)):
        if start < end:
            raise RefusalError(
                f"the rounds from round {start + 1:,} on are hashed twice: in block {numbers[0]:,}, and in "
                "a block from another source."
            )
    return sum(len(numbers) for *_, numbers in spans)


def _checked_from(
    starts: Sequence[int], numbers: list[int], feed: Recorded, store: SeriesFolder, progress: Progress
) -> int:
    """Return the place from which these blocks follow. Neighbouring places can have the same counts."""
    try:
        feed.rewind()
        _go_to(starts[0], store.series().last, feed)
        for number in numbers:
            _check(store.read(number), feed, store.block_folder(number), progress)
            feed.admission.repeats.close(f"block {number:,}")
    except RefusalError:
        if len(starts) == 1:
            raise
        return _checked_from(starts[1:], numbers, feed, store, progress)
    return starts[0]


def _start_of(result: Result, feed: Recorded, progress: Progress) -> int:
    """Return the rounds of a calibration or, unless the record is one block's, of earlier blocks."""
    plan, start = result.plan, result.course.start if result.course else 0
    if not (start or plan.fitted_digest):
        return 0
    feed.survey(progress)
    check_fresh(feed.test_counts, plan)
    if (lead := int(feed.stop) - result.rounds) <= 0 or result.course:
        return start if lead else 0
    opening = calibration_counts(Tally.of(feed.take(lead)).tolist(), plan.settings)
    feed.rewind()
    return lead if opening.digest == plan.fitted_digest else 0


def _go_to(start: int, result: Result, feed: Recorded) -> None:
    feed.expect(result.plan.settings)
    Tally.of(feed.take(start))


def _check(result: Result, feed: Recorded, folder: Path, progress: Progress) -> None:
    if feed.reader.simulated and not result.simulated:
        raise RefusalError("the record is marked as simulated, and the result is not.")
    check_rounds(result, feed, folder, progress)
