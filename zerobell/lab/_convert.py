"""Writing what was read in the plain form, which a lab archives and a referee checks."""

import gzip
import re
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np

from zerobell._errors import InputError, RefusalError
from zerobell._progress import Progress, silent
from zerobell._storage import AnyPath, whole_file
from zerobell.bell import CountTable, Inputs, Kind, Rounds
from zerobell.lab.importers import Data, Reading, ReadOptions, Record, read_for_archive
from zerobell.protocol.rounds import Schedule, writing_transcript

_MOST_NOTES = 100
_LONGEST_NOTE = 2000


@dataclass(frozen=True)
class Converted:
    """What a plain file holds."""

    counts: CountTable
    """The counts of its test rounds."""
    rounds: int | None
    """All its rounds, or None for a table of counts."""
    simulated: bool
    notes: tuple[str, ...]
    """Whatever the reader guessed or passed over."""
    assumed: tuple[str, ...]
    """What must be so of the trials that were left out. A result from the file lists these."""


def convert(
    paths: Data,
    out: AnyPath,
    *,
    counts: bool = False,
    settings: Sequence[float] | None = None,
    gamma: float | None = None,
    options: ReadOptions | None = None,
    progress: Progress = silent,
) -> Converted:
    """Write the rounds that some data hold to `out`, a .csv or .csv.gz file, below the reader's notes.

    With `counts`, or if the data hold no rounds in order, write the table of counts. A name in .zbt gives a
    binary transcript, which has no notes, and states the `settings` and the test probability `gamma`.

    Raises:
        RefusalError: if the plain file would hide that rounds were dropped, or that settings were not random.
    """
    name = Path(out).name.lower()
    binary = name.endswith((".zbt", ".zbt.gz"))
    if not (binary or name.endswith((".csv", ".csv.gz"))):
        raise InputError(f"`out` must end in .csv or .zbt, with or without .gz. It is '{out}'.")
    if not binary and (settings, gamma) != (None, None):
        raise InputError("only a transcript states `settings` and `gamma`. Drop them, or end `out` in .zbt.")
    reading = read_for_archive(paths, Path(out), options, progress, counts=counts)
    record, found = None if counts else reading.record, reading.found
    notes = tuple(note for note in reading.notes if note not in found.assumed)
    made = Converted(reading.counts, record.rounds if record else None, found.simulated, notes, found.assumed)
    if binary:
        if not record or found.assumed:
            raise InputError("a transcript can hold neither counts nor assumptions. End `out` in .csv.")
        with writing_transcript(
            out, _schedule(record, reading, settings, gamma), simulated=found.simulated
        ) as add:
            for bits in record.bits():
                add(Rounds.from_columns(**bits))
        return made
    # Whoever has the rounds can compute the bits.
    with (
        whole_file(out, private=record is not None) as file,
        gzip.GzipFile("", "wb", 6, file, mtime=0) if name.endswith(".gz") else nullcontext(file) as stream,
    ):
        stream.write("".join(_comments(reading, notes)).encode(errors="replace"))
        stream.writelines(_rounds(record) if record else _table(reading.counts))
    return made


def _schedule(
    record: Record, reading: Reading, settings: Sequence[float] | None, gamma: float | None
) -> Schedule:
    """Return how the rounds were drawn, as declared here or by a transcript. It is never estimated."""
    inputs = {pair for bits in record.bits() if (pair := Rounds.from_columns(**bits).inputs) is not None}
    draws = reading.found.draws
    stated_gamma, chances = draws[0] if len(draws) == 1 else (None if inputs else 1.0, None)
    gamma, settings = stated_gamma if gamma is None else gamma, chances if settings is None else settings
    if gamma is None or settings is None or (gamma == 1 and inputs):
        raise InputError(
            "a transcript states how the rounds were drawn. Give `settings`, and where not every round is a "
            "test, a `gamma` below 1."
        )
    if len(inputs) > 1:
        raise RefusalError("the rounds that are no tests must share their generation inputs.")
    return Schedule(
        record.rounds, gamma, inputs.pop() if inputs else Inputs(0, 0), Kind.LOCAL, tuple(settings)
    )


def _comments(reading: Reading, notes: tuple[str, ...]) -> Iterator[str]:
    found = reading.found
    if found.simulated:
        yield "# simulated rounds: no secret\n"
    lines = [f"Converted from {reading.name}.", *notes[:_MOST_NOTES]]
    lines += [f"{len(notes) - _MOST_NOTES} more notes are left out."] * (len(notes) > _MOST_NOTES)
    lines += ["The settings ran in batches, so were not random."] * found.batched
    lines += [
        f"A transcript states gamma = {gamma} and settings = {chances}." for gamma, chances in found.draws
    ]
    yield from (f"# note: {_harmless(line[:_LONGEST_NOTE])}\n" for line in lines)
    yield from (f"# assumed: {_harmless(line)}\n" for line in found.assumed)


def _harmless(text: str) -> str:
    """Keep a name from starting a line, marking the file as simulated, or posing as a spreadsheet's formula.

    >>> _harmless("unsimulated\\n.csv,=1+1")
    "unsimul-ated .csv,'=1+1"
    """
    text = re.sub("(?i)(?<=simul)(?=ated)", "-", " ".join(text.split()))
    return re.sub(r'(?<=[,;])(?=[ "]*[-=+@])', "'", text)


def _rounds(record: Record) -> Iterator[bytes]:
    names = [name for name in ("test", *"xyab") if name in record.columns]
    yield ",".join(names).encode() + b"\n"
    zeros = np.frombuffer(",".join("0" * len(names)).encode() + b"\n", "<u2")
    for bits in record.bits():
        yield (zeros + np.column_stack([bits[name] for name in names])).astype("<u2").tobytes()


def _table(counts: CountTable) -> Iterator[bytes]:
    yield b"x,y,a,b,count\n"
    for cell, count in zip(product("01", repeat=4), counts.counts, strict=True):
        yield f"{','.join(cell)},{count}\n".encode()
