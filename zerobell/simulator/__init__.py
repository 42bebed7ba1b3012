"""Simulated devices: QuTiP states and measurements, photon pairs, tables, noise, drift and cheats.

Their outputs come from a pseudorandom generator, and are no secret.
"""

from typing import TYPE_CHECKING

from zerobell._lazy import on_first_use
from zerobell.simulator._changing import (
    AdaptiveDevice,
    DriftingDevice,
    History,
    MixedDevice,
    SimulatedDevice as SimulatedDevice,
    SwitchingSession as SwitchingSession,
)
from zerobell.simulator._cheats import burst, classical, part_time
from zerobell.simulator._device_file import file_keys as file_keys, load_setup, save_setup
from zerobell.simulator._ideal import (
    FIXED_OUTPUTS as FIXED_OUTPUTS,
    Strategy,
    best_no_click as best_no_click,
    ideal,
    known_strategy as known_strategy,
    psi_1 as psi_1,
    psi_2 as psi_2,
    psi_3 as psi_3,
    realisation as realisation,
)
from zerobell.simulator._noise import Noise, PerParty as PerParty, in_words as in_words
from zerobell.simulator._optics import (
    Optics as Optics,
    down_conversion as down_conversion,
    on_states as on_states,
    one_pair as one_pair,
    squeezing_of as squeezing_of,
)
from zerobell.simulator._photons import PhotonPairs
from zerobell.simulator._quantum import QuantumDevice
from zerobell.simulator._setup import (
    ADVERSARIES as ADVERSARIES,
    NUMBERS as NUMBERS,
    PARAMETERS as PARAMETERS,
    SHARED as SHARED,
    Setup,
)
from zerobell.simulator._table import Memoryless as Memoryless, TableDevice

if TYPE_CHECKING:
    from zerobell.simulator._operators import square_root as square_root
else:
    # QuTiP loads slowly, and tables and photon pairs do without it.
    __getattr__ = on_first_use(__name__, {"square_root": "_operators"})

__all__ = [
    "AdaptiveDevice",
    "DriftingDevice",
    "History",
    "MixedDevice",
    "Noise",
    "PhotonPairs",
    "QuantumDevice",
    "Setup",
    "Strategy",
    "TableDevice",
    "burst",
    "classical",
    "ideal",
    "load_setup",
    "part_time",
    "save_setup",
]
