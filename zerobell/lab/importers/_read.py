"""Reading all the data at once."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from zerobell._errors import InputError
from zerobell._progress import Progress, silent
from zerobell.bell import CountTable
from zerobell.lab.importers._parts import Data, Parts
from zerobell.lab.importers._record import BitColumn, Record
from zerobell.lab.importers.content import FAIR_SAMPLING, Counts, ReadOptions, missing_setting


@dataclass(frozen=True)
class Reading:
    """What some data hold."""

    counts: CountTable
    """The counts of the test rounds. Without a test column, every round is one."""
    record: Record | None
    """The rounds in order, unless a part held only counts."""
    notes: tuple[str, ...]
    """Whatever the reader assumed or passed over."""
    batched: bool
    """Whether a whole file stood for one setting."""
    simulated: bool
    gamma: float | None
    """The test probability, where a transcript states it."""
    postselected: str | None = None
    """The column of settings or outcomes by which rounds were chosen, if any."""
    chances: tuple[float, ...] | None = None
    """The probabilities of the four settings, where a transcript states them."""

    @property
    def coincidences(self) -> bool:
        """Whether the counts leave out the lost pairs, so that what they show assumes fair sampling."""
        return FAIR_SAMPLING in self.notes


def read_files(
    data: Data, options: ReadOptions | None, progress: Progress, *, ordered: bool = True
) -> Reading:
    """Read the parts of one experiment. If they need not be `ordered`, a doubtful order is only noted."""
    parts = Parts(data, options, progress, ordered=ordered)
    context = parts.context
    columns: defaultdict[str, BitColumn] = defaultdict(BitColumn)
    counted, tables = np.zeros(16, object), set()
    for piece in parts.pieces():
        if isinstance(piece, Counts):
            counted += np.array(piece.cells, object)
            tables.add(context.name)
        else:
            for name, marks in piece.marks.items():
                columns[name].extend(marks)
    if len(tables) > 1 and not context.batched:
        context.note(f"The counts of {len(tables)} files are added up.")
    flipped, record = context.settle_labels(), None
    counts = np.flip(counted.reshape(2, 2, 2, 2), tuple(map("xyab".index, flipped))).ravel()
    if columns:
        packed = {name: bits.finish(flip=name in flipped) for name, bits in columns.items()}
        record = Record(packed, 0, columns["a"].size)
        counts = counts + record.tally()
    parts.check_column_order(table := CountTable(counts))
    return Reading(
        counts=table,
        record=None if tables else record,
        notes=tuple(context.notes),
        batched=context.batched,
        simulated=context.simulated,
        gamma=context.gamma,
        postselected=context.postselected,
        chances=context.setting_chances,
    )


def read_all_settings(data: Data, options: ReadOptions | None, progress: Progress) -> Reading:
    """Read data that must have trials at all four settings."""
    reading = read_files(data, options, progress, ordered=False)
    if setting := missing_setting(reading.counts):
        raise InputError(
            f"the data must have trials at all four settings, and has none at x, y = {', '.join(setting)}. "
            "If each setting has its own file, give all four."
        )
    return reading


def read_counts(
    paths: Data, *, options: ReadOptions | None = None, progress: Progress = silent
) -> CountTable:
    """Return the counts in a file, in several files summed, or in an array, a DataFrame or a cloud result.

    Of a spot-checking record, only the test rounds are counted.
    """
    return read_all_settings(paths, options, progress).counts
