"""What counts and records say about a device. No certificate rests on any of this."""

from zerobell.lab.inspection._inspect import inspect
from zerobell.lab.inspection._inspection import Inspection

__all__ = ["Inspection", "inspect"]
