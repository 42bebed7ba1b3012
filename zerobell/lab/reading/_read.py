"""Telling a file's format from its first bytes, and reading it."""

import re
from collections.abc import Iterable
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import IO, cast

from zerobell._errors import InputError
from zerobell._progress import Progress, silent
from zerobell._storage import AnyPath
from zerobell.bell import CountTable
from zerobell.lab.reading._arrays import read_array
from zerobell.lab.reading._collector import Collector, Reading, missing_setting
from zerobell.lab.reading._dictionaries import read_dictionaries
from zerobell.lab.reading._heading import has_header
from zerobell.lab.reading._literals import literal_start, parse_literal
from zerobell.lab.reading._options import ReadOptions
from zerobell.lab.reading._source import Source, open_source
from zerobell.lab.reading._text import read_text
from zerobell.protocol.files import MAGIC, TranscriptReader

Paths = AnyPath | Iterable[AnyPath]
Data = Paths

_DATA = re.compile(rb"(?m)^[-+0-9]+[,;\t ][-+0-9,;\t ]+$|^(?!#|//).*[{\[]")
"""A row of numbers, or a bracket outside a comment: what no title has."""
_OTHER_FORMATS = {
    b"PK\x03\x04": "a workbook, .npz or zip archive",
    b"\xd0\xcf\x11\xe0": "an old Excel workbook",
    b"\x89HDF": "an HDF5 file",
    b"MATLAB ": "a MATLAB file",
    b"PAR1": "a Parquet file",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard",
    b"\x1f\x8b": "compressed twice",
    b"\x80\x04": "a pickle, which is never loaded",
    b"\x80\x05": "a pickle, which is never loaded",
}


def _read_transcript(source: Source, collector: Collector) -> None:
    transcript = TranscriptReader(cast(IO[bytes], source), source.path)
    collector.simulated |= transcript.header.simulated
    collector.gammas.add(transcript.header.gamma)
    collector.labels.expect_bits("xyab", str(source.path))
    for block in transcript:
        for name, bits in zip(("test", "x", "y", "a", "b"), block.columns(), strict=True):
            collector.add_marks(name, bits)


def _read_any_text(source: Source, collector: Collector) -> None:
    pieces = source.text()
    start = next(pieces, b"")
    opening = literal_start(start)
    title = start[: opening or 0]
    # Brackets may also open a title above a table, or stand in a bad row below good ones.
    if opening is None or has_header(start) or _DATA.search(title):
        read_text(source.path, chain([start], pieces), collector)
        return
    if re.search(rb"(?m)^[^#/`\s]", title):
        collector.notes.append(f"{source.path.name}: the text above the first bracket is taken as a title.")
    text = chain([b"\n" * title.count(b"\n"), start[opening:]], pieces)
    read_dictionaries(source.path, parse_literal(source.path, text), collector)


def _read_file(source: Source, collector: Collector) -> None:
    for magic, name in _OTHER_FORMATS.items():
        if source.head.startswith(magic):
            raise InputError(f"{source.path} is {name}. Save its table as CSV or .npy.")
    if source.head.startswith(b"\x93NUMPY"):
        read_array(source, collector)
    elif source.head.startswith(MAGIC):
        _read_transcript(source, collector)
    else:
        _read_any_text(source, collector)


def as_paths(paths: Paths) -> list[Path]:
    """Return one path, or several, as a list."""
    return [Path(paths)] if isinstance(paths, str | PathLike) else [Path(path) for path in paths]


def read_files(paths: Paths, options: ReadOptions | None, progress: Progress) -> Reading:
    """Read files in order, as the parts of one experiment."""
    files = as_paths(paths)
    if not files:
        raise InputError("give at least one file to read.")
    resolved = [path.resolve() for path in files]
    for path, real in zip(files, resolved, strict=True):
        if resolved.count(real) > 1:
            raise InputError(f"{path} is given twice, which would count its trials twice.")
    collector = Collector(files, options or ReadOptions())
    for path in files:
        with open_source(path, progress) as source:
            _read_file(source, collector)
    return collector.finish()


def read_all_settings(paths: Paths, options: ReadOptions | None, progress: Progress) -> Reading:
    """Read files that must have trials at all four settings."""
    reading = read_files(paths, options, progress)
    if setting := missing_setting(reading.counts):
        raise InputError(
            f"the data must have trials at all four settings, and has none at x, y = {', '.join(setting)}. "
            "If each setting has its own file, give all four."
        )
    return reading


def read_counts(
    paths: Paths, *, options: ReadOptions | None = None, progress: Progress = silent
) -> CountTable:
    """Return the counts in one file, or summed over several: count tables, records or Qiskit counts.

    Of a spot-checking record, only the test rounds are counted.
    """
    return read_all_settings(paths, options, progress).counts
