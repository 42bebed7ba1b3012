"""What the rounds themselves can say against the assumptions."""

from zerobell.protocol.rounds.checks._continuous import Alarm, ContinuousTests
from zerobell.protocol.rounds.checks._counts import Signalling, beyond_quantum, g_statistic, signalling
from zerobell.protocol.rounds.checks._draws import FALSE_ALARM, DrawChecks, Finding, imbalance
from zerobell.protocol.rounds.checks._repeats import Repeat, Repeats, mark_width

__all__ = [
    "FALSE_ALARM",
    "Alarm",
    "ContinuousTests",
    "DrawChecks",
    "Finding",
    "Repeat",
    "Repeats",
    "Signalling",
    "beyond_quantum",
    "g_statistic",
    "imbalance",
    "mark_width",
    "signalling",
]
