"""What the rounds themselves can say against the assumptions."""

from zerobell.protocol.rounds.checks._draws import FALSE_ALARM, DrawChecks, Finding, imbalance
from zerobell.protocol.rounds.checks._signalling import Signalling, signalling, signalling_shifts

__all__ = [
    "FALSE_ALARM",
    "DrawChecks",
    "Finding",
    "Signalling",
    "imbalance",
    "signalling",
    "signalling_shifts",
]
