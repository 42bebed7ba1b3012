"""Cheats that need no knowledge of the plan."""

import math

from zerobell.bell import DETERMINISTIC, Behaviour
from zerobell.simulator.changing import DriftingDevice, MixedDevice
from zerobell.simulator.noise import checked_number, checked_outputs
from zerobell.simulator.table import Memoryless, TableDevice


def classical(outputs: str) -> TableDevice:
    """Return a deterministic strategy: Alice's outputs at inputs 0 and 1, then Bob's.

    >>> classical("0011").behaviour.win
    0.75
    """
    return TableDevice(Behaviour(DETERMINISTIC[int(checked_outputs("a classical strategy", outputs), 2)]))


def part_time(honest: Memoryless, cheat: Memoryless, *, share: float) -> MixedDevice:
    """Return the device that cheats in each round with probability `share`."""
    share = checked_number("cheat_share", share)
    return MixedDevice((honest, cheat), (1 - share, share))


def burst(honest: Memoryless, cheat: Memoryless, *, share: float) -> DriftingDevice:
    """Return the device that is honest at first, and cheats throughout the last `share` of the run.

    The run has 100 to 1000 stretches. The one in which the burst begins cheats part of the time.
    """
    share = checked_number("cheat_share", share)
    steps = max(100, math.ceil(1 / max(share, 1e-3)))
    whole, part = divmod(share * steps, 1)
    stretches = [*[honest] * steps, part_time(honest, cheat, share=part), *[cheat] * int(whole)]
    return DriftingDevice(stretches[-steps:])
