"""Plans, and the runs that follow them."""

from zerobell.protocol.core._abort import AbortTest, Verdict
from zerobell.protocol.core._conclude import conclude as conclude
from zerobell.protocol.core._plan import Plan
from zerobell.protocol.core._public import Provenance, realised_input_bits as realised_input_bits
from zerobell.protocol.core._result import Result
from zerobell.protocol.core._result_file import read_stamped as read_stamped
from zerobell.protocol.core._run import run
from zerobell.protocol.core._stretches import Course as Course, Stretch as Stretch, terms_of as terms_of
from zerobell.protocol.core._summary import as_text as as_text
from zerobell.protocol.hashing._seeds import load_seed as load_seed, save_seed as save_seed
from zerobell.protocol.hashing._sink import Sink as Sink
from zerobell.protocol.hashing._sizes import seed_bits as seed_bits
from zerobell.protocol.planning import NothingToCertifyError, plan
from zerobell.protocol.rounds._device import Device, Hardware, Session
from zerobell.protocol.rounds.sampler._sources import BitSource
from zerobell.protocol.store._series import Series, SeriesFolder as SeriesFolder, series_text as series_text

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
