"""A lab's own files: read them, inspect them, and certify bits from them."""

from zerobell.lab._convert import Converted, convert
from zerobell.lab.certifying import Recheck, certify, certify_blocks, recheck
from zerobell.lab.importers import ReadOptions, read_counts
from zerobell.lab.inspection import Inspection, inspect
from zerobell.lab.stations import Stations, Survey, survey

__all__ = [
    "Converted",
    "Inspection",
    "ReadOptions",
    "Recheck",
    "Stations",
    "Survey",
    "certify",
    "certify_blocks",
    "convert",
    "inspect",
    "read_counts",
    "recheck",
    "survey",
]
