"""Plans, and the runs that follow them."""

from zerobell.protocol._abort import AbortTest, Verdict
from zerobell.protocol._account import Provenance, realised_input_bits as realised_input_bits
from zerobell.protocol._conclude import conclude as conclude
from zerobell.protocol._course import Course as Course, Stretch as Stretch, terms_of as terms_of
from zerobell.protocol._hashing import seed_bits as seed_bits
from zerobell.protocol._plan import Plan
from zerobell.protocol._result import Result
from zerobell.protocol._result_file import read_stamped as read_stamped
from zerobell.protocol._run import run
from zerobell.protocol._seeds import load_seed as load_seed, save_seed as save_seed
from zerobell.protocol._series import Series, SeriesFolder as SeriesFolder, series_text as series_text
from zerobell.protocol._sink import Sink as Sink
from zerobell.protocol._summary import as_text as as_text
from zerobell.protocol.engine._device import Device, Hardware, Session
from zerobell.protocol.engine._sources import BitSource
from zerobell.protocol.planning import NothingToCertifyError, plan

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
