"""Certified bits from recorded rounds, and the recheck of a stored result."""

from zerobell.lab.certifying._blocks import STEM, certify_blocks
from zerobell.lab.certifying._certify import certify
from zerobell.lab.certifying._choices import Choices
from zerobell.lab.certifying._recheck import Recheck, recheck
from zerobell.lab.certifying._record import recorded

__all__ = ["STEM", "Choices", "Recheck", "certify", "certify_blocks", "recheck", "recorded"]
