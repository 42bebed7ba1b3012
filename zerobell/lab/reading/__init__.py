"""Readers of a lab's files, one module a format."""

from zerobell.lab.reading._collector import Reading, missing_setting
from zerobell.lab.reading._options import ReadOptions
from zerobell.lab.reading._read import Data, Paths, as_paths, read_all_settings, read_counts, read_files
from zerobell.lab.reading._record import Block, Bytes, Record
from zerobell.lab.reading._stream import RoundStream

__all__ = [
    "Block",
    "Bytes",
    "Data",
    "Paths",
    "ReadOptions",
    "Reading",
    "Record",
    "RoundStream",
    "as_paths",
    "missing_setting",
    "read_all_settings",
    "read_counts",
    "read_files",
]
