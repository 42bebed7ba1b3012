"""What counts and records say about a device. No certificate rests on any of this."""

from zerobell.lab.inspection._inspect import inspect
from zerobell.lab.inspection._inspection import Inspection
from zerobell.lab.inspection._randomness import FALSE_ALARM, DrawChecks, Finding
from zerobell.lab.inspection._statistics import signalling

__all__ = ["FALSE_ALARM", "DrawChecks", "Finding", "Inspection", "inspect", "signalling"]
