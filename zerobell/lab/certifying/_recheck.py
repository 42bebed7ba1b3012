"""Rechecking a stored result or a series of blocks, with no solver."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from zerobell._errors import InputError, RefusalError
from zerobell._progress import Progress, silent
from zerobell._storage import AnyPath
from zerobell.lab.certifying._admission import Admission, check_fresh
from zerobell.lab.certifying._calibration import calibration_counts
from zerobell.lab.certifying._feed import Feed
from zerobell.lab.certifying._recount import fits, of_one_record, recounted
from zerobell.lab.importers import Data, ReadOptions
from zerobell.protocol import Result, Series, SeriesFolder, Sink, read_stamped
from zerobell.protocol.files import HASH_SEED, OUTPUT, RESULT, SERIES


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


def recheck(
    directory: AnyPath,
    record: Data | None = None,
    *,
    options: ReadOptions | None = None,
    progress: Progress = silent,
) -> Recheck:
    """Verify every certificate of a stored result or series, and derive each length again from the counts.

    Given the record, also count its rounds and extract the bits again. A check that fails raises
    `RefusalError`. A faithful account of an abort holds up: see `Result.accepted`.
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
    if record is not None:
        with Feed(record, options, progress) as feed:
            _go_to_start(result, feed)
            rounds = Admission(feed, result.plan.settings, planned=True)
            _check_rounds(result, rounds, folder, progress)
    return Recheck(result, record is not None, record is not None and result.accepted)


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

    def blocks() -> Iterator[Result]:
        with _as_refusal():
            for block in store.load():
                progress("Verifying the blocks", store.count, 0)
                yield block

    found = 0
    for _ in blocks():
        pass
    if not store.count:
        raise RefusalError(f"{folder} holds no block.")
    series = store.series()
    if record is not None:
        with Feed(record, options, progress) as feed:
            feed.survey()
            settings = series.last.plan.settings
            rounds = Admission(feed, settings, planned=True)
            for block, own, _ in of_one_record(blocks(), Admission(feed, settings, planned=True)):
                if own and not found:
                    feed.rewind()
                if own:
                    _check_rounds(block, rounds, store.block_folder(store.count), progress)
                    found += 1
        if not found:
            raise RefusalError(f"no block in {folder} is made of this record's rounds.")
    everything = found == len(series.blocks)
    return Recheck(series.last, everything, everything, series, found)


def _go_to_start(result: Result, feed: Feed) -> None:
    """Pass the rounds of earlier blocks, or those that the plan was calibrated on."""
    plan, start = result.plan, result.course.start if result.course else 0
    if plan.fitted_digest:
        check_fresh((cells := feed.survey())[1], plan)
        lead = int(cells.sum()) - result.rounds
        if lead > 0 and not result.course:
            if calibration_counts(feed.count(lead)).digest == plan.fitted_digest:
                return
            feed.rewind()
    feed.count(start)


def _check_rounds(result: Result, rounds: Admission, folder: Path, progress: Progress) -> None:
    plan = result.plan
    if rounds.feed.stream.simulated and not result.simulated:
        raise RefusalError("the record is marked as simulated, and the result is not.")
    with Sink(plan.schedule, result.hash_seed, extractor=plan.extractor, error=plan.extractor_error) as sink:
        for stretch in result.stretches:
            if not fits(recounted(rounds, stretch, sink), stretch):
                raise RefusalError(f"the counts in {folder / RESULT} are not those of the record.")
        check_fresh(sink.test_counts, plan)
        rounds.look()
        if not result.accepted:
            return
        for name, bits in ((OUTPUT, result.output), (HASH_SEED, result.hash_seed)):
            if not bits.size:
                raise RefusalError(f"the bits cannot be checked against the record: {folder} lacks {name}.")
        if not np.array_equal(sink.extract(result.output_bits, progress)[0], result.output):
            raise RefusalError(f"{folder / OUTPUT} is not what the record and the hash seed give.")
