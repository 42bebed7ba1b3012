"""Holding a stored result to the rounds that it says it came from."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from zerobell._errors import RefusalError
from zerobell._progress import Progress
from zerobell.bell import Rounds
from zerobell.protocol.core.results._caveats import check_fresh
from zerobell.protocol.core.results._ends import StretchEnd
from zerobell.protocol.core.results._result import Result
from zerobell.protocol.core.results._stretches import Stretch
from zerobell.protocol.files import HASH_SEED, OUTPUT, RESULT
from zerobell.protocol.hashing._sink import Sink
from zerobell.protocol.rounds import Feed, Tally


def counted(stretch: Stretch, rounds: Iterator[Rounds]) -> bool:
    """Return whether some rounds have a stretch's counts."""
    return Stretch.of(stretch.plan, Tally.of(rounds)).counts == stretch.counts


def check_rounds(result: Result, feed: Feed, folder: Path, progress: Progress) -> None:
    """Refuse a result unless the next rounds give its counts, the ends of its stretches, and its bits."""
    plan, stretches, steady = result.plan, result.stretches, result.course and result.course.steady
    with Sink(plan.schedule, result.hash_seed, extractor=plan.extractor, error=plan.extractor_error) as sink:
        for number, stretch in enumerate(stretches, 1):
            rounds, end = feed.take(stretch.rounds), None
            if stretch.plan:
                end = StretchEnd.after(steady, stretches[: number - 1], plan.gamma) if steady else None
                rounds = _into(sink, end, rounds)
            if not counted(stretch, rounds):
                raise RefusalError(f"the counts in {folder / RESULT} are not those of the record.")
            if end and (end.rounds < stretch.rounds or (number < len(stretches) and not end.reached)):
                raise RefusalError(
                    f"stretch {number} of {folder / RESULT} does not end where the rule ends it."
                )
        check_fresh(sink.test_counts.tolist(), plan)
        feed.look()
        feed.confirm()
        if not result.accepted:
            return
        for name, bits in ((OUTPUT, result.output), (HASH_SEED, result.hash_seed)):
            if not bits.size:
                raise RefusalError(f"the bits cannot be checked against the record: {folder} lacks {name}.")
        if not np.array_equal(sink.extract(result.output_bits, progress)[0], result.output):
            raise RefusalError(f"{folder / OUTPUT} is not what the record and the hash seed give.")


def _into(sink: Sink, end: StretchEnd | None, rounds: Iterator[Rounds]) -> Iterator[Rounds]:
    for piece in rounds:
        sink.add(piece)
        if end and not end.reached:
            end.approach(piece)
        yield piece
