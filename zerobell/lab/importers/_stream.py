"""Rounds in order, a batch at a time, in bounded memory."""

from collections.abc import Generator, Iterator
from contextlib import closing
from itertools import chain
from typing import Self, TypeVar

import numpy as np

from zerobell._errors import RefusalError
from zerobell._progress import Progress, silent
from zerobell.bell import CountTable, Rounds, Settings
from zerobell.lab.importers._parts import Data, Parts
from zerobell.lab.importers._record import LARGEST_BATCH
from zerobell.lab.importers.content import Counts, Marks, ReadOptions
from zerobell.protocol.rounds.checks import ContinuousTests

_ENOUGH_TO_JUDGE = 2**16
"""The test rounds by which the order of unnamed columns is judged."""
_Value = TypeVar("_Value")


def _agreed(values: set[_Value]) -> _Value | None:
    return values.pop() if len(values) == 1 else None


class RoundStream:
    """The rounds of a record as they arrive, by iteration, once. Where a batch ends means nothing.

    Only `name` is known before the first batch. Leaving a `with` statement closes the files.

    Raises:
        RefusalError: for counts, for settings that ran in batches, for rounds chosen by their values, and
            for a gap in the rounds' numbers, perhaps after good batches.
        InputError: for a bad row, perhaps after good batches, and for parts out of order.
    """

    def __init__(self, data: Data, options: ReadOptions | None = None, progress: Progress = silent) -> None:
        self._parts = Parts(data, options, progress, ordered=True)
        self.name = self._parts.name
        self.has_tests = False
        """Whether the record has a test column."""
        self._batches = self._judged()

    @property
    def gamma(self) -> float | None:
        """The test probability, where a transcript states it."""
        return _agreed({gamma for gamma, _ in self._parts.found.draws})

    @property
    def chances(self) -> tuple[float, ...] | None:
        """The probabilities of the four settings, where a transcript states them."""
        return _agreed({chances for _, chances in self._parts.found.draws})

    @property
    def simulated(self) -> bool:
        """Whether a part so far says that it was simulated."""
        return self._parts.found.simulated

    @property
    def notes(self) -> tuple[str, ...]:
        """Whatever the reader has guessed or passed over so far. The devices can steer none of it."""
        return self._parts.found.notes

    @property
    def assumed(self) -> tuple[str, ...]:
        """What must be so of the rounds that were dropped, by a filter or before, one sentence each."""
        return self._parts.found.assumed

    def __iter__(self) -> Iterator[Rounds]:
        return self._batches

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._batches.close()

    def _marks(self) -> Iterator[Marks]:
        with closing(self._parts.pieces()) as pieces:
            for part, piece in pieces:
                if isinstance(piece, Counts):
                    raise RefusalError(
                        f"{part} is a count table, which cannot be certified: the bits come "
                        "from the outcomes in their order. Give the round-by-round record."
                    )
                self._parts.check_sound()
                self.has_tests = "test" in piece.marks
                if len(piece):
                    yield piece.marks

    def _settled(self) -> Iterator[Rounds]:
        """Hold the opening rounds back until their labels show whether a 1 is the bit 0 or the bit 1."""
        source, held, rounds = self._marks(), [], 0
        for marks in source:
            held.append(marks)
            rounds += len(marks["a"])
            if self._parts.labels.settled or rounds >= LARGEST_BATCH:
                break
        flipped = self._parts.settle_labels()
        for marks in chain(held, source):
            bits = {
                name: column ^ np.uint8(1) if name in flipped else column for name, column in marks.items()
            }
            whole = Rounds.from_columns(**bits)
            for first in range(0, len(whole), LARGEST_BATCH):
                yield whole.part(first, first + LARGEST_BATCH)

    def _judged(self) -> Generator[Rounds, None, None]:
        head, wanted = list[Rounds](), _ENOUGH_TO_JUDGE
        for batch in self._settled():
            if wanted and self._parts.found.doubtful_order:
                head.append(Rounds.of_tests(batch.test_outputs[:wanted], batch.settings[:wanted]))
                if not (wanted := wanted - len(head[-1])):
                    self._judge(Rounds.joined(head))
            yield batch
        if wanted and head:
            self._judge(Rounds.joined(head))

    def _judge(self, tests: Rounds) -> None:
        # Settings that stick after a fair start signal too, and are refused for what they are.
        (watch := ContinuousTests(Settings())).add(tests)
        if watch.alarm and watch.alarm.start >= watch.delay_tests:
            tests = tests.part(0, watch.alarm.start)
        # A rare setting may be still to come.
        if not (table := CountTable(np.bincount(tests.cells, minlength=16))).missing_setting:
            self._parts.check_usual_order(table)
