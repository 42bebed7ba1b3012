"""A stand-in for a lab: rounds of simulated photon pairs, at a steady pace and without an end."""

import time
from collections.abc import Iterator
from contextlib import nullcontext

import numpy as np

from zerobell.bell import Behaviour, Rounds, Settings
from zerobell.protocol.rounds import Recorded

_BURSTS = 50
"""In each second."""


def _photon_pairs() -> Behaviour:
    """Detectors of 90% efficiency, which need about 40,000 rounds for a block."""
    from zerobell import simulator

    strategy = simulator.Strategy([0.8, 0, 0, 0.6], [-0.26, 3.96, 2.32, 3.40], no_click="0111")
    return simulator.PhotonPairs(strategy, mean_pairs=1.2, noise=simulator.Noise(efficiency=0.9)).behaviour


class EmulatedPairs:
    """The device that a plan expects, or else photon pairs."""

    simulated, has_tests = True, False
    gamma = chances = None
    notes = assumed = ()

    def __init__(self, settings: Settings, period: float, planned: Behaviour | None = None) -> None:
        self.name = "an emulator of the planned device" if planned else "an emulated source of photon pairs"
        cells = (planned or _photon_pairs()).array * np.repeat(np.array(settings.shares, float), 4)
        self._cells = cells / cells.sum()
        self._burst = round(max(2e5, 2e5 / period) / _BURSTS)

    def feed(self) -> Recorded:
        """Return the rounds as a live record."""
        return Recorded(lambda: nullcontext(self), live=True)

    def __iter__(self) -> Iterator[Rounds]:
        generator = np.random.default_rng()
        while True:
            cells = generator.choice(16, self._burst, p=self._cells).astype(np.uint8)
            yield Rounds.of_tests(cells & np.uint8(3), cells >> np.uint8(2))
            time.sleep(1 / _BURSTS)
