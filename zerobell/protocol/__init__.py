"""Plans, and the runs that follow them."""

from zerobell.protocol import planning
from zerobell.protocol.core._declaration import held_to_its_arguments
from zerobell.protocol.core._run import run
from zerobell.protocol.core.plans._abort import AbortTest, Verdict
from zerobell.protocol.core.plans._plan import Plan
from zerobell.protocol.core.results._result import Result
from zerobell.protocol.planning import NothingToCertifyError
from zerobell.protocol.rounds import Provenance
from zerobell.protocol.rounds._device import Device, Hardware, Session
from zerobell.protocol.rounds.sampler._sources import BitSource
from zerobell.protocol.store import Series

plan = held_to_its_arguments(planning.plan)

__all__ = [
    "AbortTest",
    "BitSource",
    "Device",
    "Hardware",
    "NothingToCertifyError",
    "Plan",
    "Provenance",
    "Result",
    "Series",
    "Session",
    "Verdict",
    "plan",
    "run",
]
