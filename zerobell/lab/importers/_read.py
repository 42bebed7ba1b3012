"""Reading all the data at once."""

from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from zerobell._errors import InputError
from zerobell._progress import Progress, silent
from zerobell.bell import CountTable
from zerobell.lab.importers._parts import Data, Parts
from zerobell.lab.importers._record import BitColumn, Record
from zerobell.lab.importers.content import FAIR_SAMPLING, Counts, Findings, ReadOptions
from zerobell.lab.stations import Stations


@dataclass(frozen=True)
class Reading:
    """What some data hold."""

    name: str
    counts: CountTable
    """The counts of the test rounds. Without a test column, every round is one."""
    record: Record | None
    """The rounds in order, unless a part held only counts."""
    found: Findings
    notes: tuple[str, ...]
    """All that was found, in words, and so not fit to be published."""
    batched: bool
    simulated: bool
    postselected: str | None
    coincidences: bool
    """Whether lost pairs are left out, or may be, so that what the counts show assumes fair sampling."""


def read_files(
    data: Data, options: ReadOptions | None, progress: Progress, *, ordered: bool = True
) -> Reading:
    """Read the parts of one experiment. If they need not be `ordered`, a doubtful order is only noted."""
    return _gathered(Parts(data, options, progress, ordered=ordered))


def read_for_archive(
    data: Data, out: Path, options: ReadOptions | None, progress: Progress, *, counts: bool
) -> Reading:
    """Read data that are to be written to `out`, where nothing would show how their trials were chosen."""
    parts = Parts(data, options, progress, ordered=not counts)
    paths = map(Path, data.paths) if isinstance(data, Stations) else parts.paths
    if any(path and path.resolve() == out.resolve() for path in paths):
        raise InputError(f"`out` is {out}, which is to be read. Give a new file name.")
    reading = _gathered(parts)
    as_rounds = reading.record is not None and not counts
    parts.check_sound(as_rounds=as_rounds, advice=" To write their counts, give `counts=True`.")
    return reading


def _gathered(parts: Parts) -> Reading:
    columns: defaultdict[str, BitColumn] = defaultdict(BitColumn)
    counted, tables = np.zeros(16, object), set()
    for part, piece in parts.pieces():
        if isinstance(piece, Counts):
            counted += np.array(piece.cells, object)
            tables.add(part)
        else:
            for name, marks in piece.marks.items():
                columns[name].extend(marks)
    if len(tables) > 1 and not parts.found.batched:
        parts.note(f"The counts of {len(tables)} files are added up.")
    flipped, record = parts.settle_labels(), None
    counts = np.flip(counted.reshape(2, 2, 2, 2), tuple(map("xyab".index, flipped))).ravel()
    if columns:
        packed = {name: bits.finish(flip=name in flipped) for name, bits in columns.items()}
        record = Record(packed, 0, columns["a"].size)
        counts = counts + record.tally()
    parts.check_usual_order(table := CountTable(counts))
    found = parts.found
    gap = [f"Some {found.gap}. That can fake a violation (see `allow_gaps`)."] * bool(found.gap)
    notes = (*found.notes, *found.secret_notes, *found.assumed, *gap)
    flags = found.batched, found.simulated, found.postselected or None, FAIR_SAMPLING in notes or bool(gap)
    return Reading(parts.name, table, None if tables else record, found, notes, *flags)


def read_all_settings(data: Data, options: ReadOptions | None, progress: Progress) -> Reading:
    """Read data that must have trials at all four settings."""
    reading = read_files(data, options, progress, ordered=False)
    if setting := reading.counts.missing_setting:
        raise InputError(
            f"the data must have trials at all four settings, and has none at x, y = {', '.join(setting)}. "
            + (
                "Check `choose_settings`."
                if options and options.choose_settings
                else "If each setting has its own file, give all four."
            )
        )
    return reading


def read_counts(
    paths: Data, *, options: ReadOptions | None = None, progress: Progress = silent
) -> CountTable:
    """Return the counts in a file, in several files summed, or in an array, a DataFrame or a cloud result.

    Of a spot-checking record, only the test rounds are counted.
    """
    return read_all_settings(paths, options, progress).counts
