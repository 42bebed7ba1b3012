"""Simulated devices: QuTiP states and measurements, photon pairs, tables, noise, drift and cheats.

Their outputs come from a pseudorandom generator, and are no secret.
"""

from zerobell.simulator._cheats import burst, classical, part_time
from zerobell.simulator._device_file import load_setup, save_setup
from zerobell.simulator._photons import PhotonPairs
from zerobell.simulator._quantum import QuantumDevice
from zerobell.simulator._taggers import Taggers
from zerobell.simulator.changing import AdaptiveDevice, DriftingDevice, History, MixedDevice
from zerobell.simulator.noise import Noise
from zerobell.simulator.setups import Setup
from zerobell.simulator.strategies import Strategy, ideal
from zerobell.simulator.table import TableDevice
from zerobell.simulator.weak import WeakSource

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
    "Taggers",
    "WeakSource",
    "burst",
    "classical",
    "ideal",
    "load_setup",
    "part_time",
    "save_setup",
]
