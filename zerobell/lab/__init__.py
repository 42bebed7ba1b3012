"""A lab's own files: read them, inspect them, and certify bits from them."""

from zerobell.lab.certifying import Recheck, certify, certify_blocks, recheck
from zerobell.lab.inspection import Inspection, inspect
from zerobell.lab.reading import ReadOptions, read_counts

__all__ = [
    "Inspection",
    "ReadOptions",
    "Recheck",
    "certify",
    "certify_blocks",
    "inspect",
    "read_counts",
    "recheck",
]
