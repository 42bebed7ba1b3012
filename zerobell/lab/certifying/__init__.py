"""Certified bits from recorded rounds, and the recheck of a stored result."""

from zerobell.lab.certifying._blocks import certify_blocks
from zerobell.lab.certifying._certify import certify
from zerobell.lab.certifying._recheck import Recheck, recheck

__all__ = ["Recheck", "certify", "certify_blocks", "recheck"]
