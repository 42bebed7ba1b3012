"""Certified bits from recorded rounds, and the recheck of a stored result."""

from zerobell.lab.certifying._calibration import widened

__all__ = ["widened"]
