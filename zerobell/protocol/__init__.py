"""Plans, and the runs that follow them."""

from zerobell.protocol._abort import AbortTest, Verdict
from zerobell.protocol._account import Provenance, realised_input_bits as realised_input_bits
from zerobell.protocol._conclude import conclude as conclude
from zerobell.protocol._hashing import (
    check_memory as check_memory,
    check_ready as check_ready,
    hashed as hashed,
    seed_bits as seed_bits,
)
from zerobell.protocol._plan import Plan
from zerobell.protocol._result import Result
from zerobell.protocol._result_file import read_stamped as read_stamped
from zerobell.protocol._run import run
from zerobell.protocol._summary import as_text as as_text
from zerobell.protocol.engine._device import Device, Session
from zerobell.protocol.engine._sources import BitSource
from zerobell.protocol.planning import NothingToCertifyError, plan

__all__ = [
    "AbortTest",
    "BitSource",
    "Device",
    "NothingToCertifyError",
    "Plan",
    "Provenance",
    "Result",
    "Session",
    "Verdict",
    "plan",
    "run",
]
