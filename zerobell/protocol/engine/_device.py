"""What the engine asks of a device. Any object of the right shape will do: none need inherit from these."""

from collections.abc import Iterator
from typing import Protocol, cast

import numpy as np

from zerobell.bell import Behaviour


class Session(Protocol):
    """One run of a device. A round calls `alice`, then `bob`, and ends before the next inputs are given."""

    def alice(self, x: int, /) -> int:
        """Return Alice's output a, 0 or 1."""

    def bob(self, y: int, /) -> int:
        """Return Bob's output b, 0 or 1."""


class Device(Protocol):
    """Anything that answers inputs with outputs: hardware, or a simulation."""

    @property
    def simulated(self) -> bool:
        """Whether a pseudorandom generator makes the outputs."""

    def start(self, rng: np.random.Generator, rounds: int, /) -> Session:
        """Begin a fresh run. Hardware ignores `rng`."""


class _Tabulated(Protocol):
    """A simulated device with `memoryless = True` has the first member; one that drifts has all three."""

    behaviour: Behaviour
    steps: int

    def table_at(self, progress: float, /) -> Behaviour: ...


def fixed_table(device: Device) -> Behaviour | None:
    """Return the table from which a simulated device draws every round independently, if there is one."""
    memoryless = device.simulated and getattr(device, "memoryless", False)
    return cast(_Tabulated, device).behaviour if memoryless else None


def stretches(device: Device, rounds: int) -> Iterator[tuple[int, Behaviour]] | None:
    """Return the length and table of each stretch of a run, or None if it must be played round by round."""
    if table := fixed_table(device):
        return iter([(rounds, table)])
    if not (device.simulated and hasattr(device, "table_at")):
        return None
    return _drift(cast(_Tabulated, device), rounds)


def _drift(device: _Tabulated, rounds: int) -> Iterator[tuple[int, Behaviour]]:
    done = 0
    while done < rounds:
        step = done * device.steps // rounds
        end = -(-(step + 1) * rounds // device.steps)
        yield end - done, device.table_at((step + 0.5) / device.steps)
        done = end
