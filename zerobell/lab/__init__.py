"""A lab's own files: read them, inspect them, and certify bits from them."""

from zerobell.lab.certifying._certify import certify
from zerobell.lab.certifying._recheck import Recheck, recheck
from zerobell.lab.inspection import Inspection, inspect
from zerobell.lab.reading import ReadOptions, read_counts

__all__ = ["Inspection", "ReadOptions", "Recheck", "certify", "inspect", "read_counts", "recheck"]
