"""What the engine asks of a device. Any object of the right shape will do: none need inherit from these."""

import inspect
from collections.abc import Callable, Iterator
from typing import Any, Protocol, cast

import numpy as np

from zerobell._errors import InputError
from zerobell.bell import Behaviour

Measure = Callable[[int, int], tuple[int, int]]
"""Plays one round: takes x and y, and returns a and b."""


class Hardware(Protocol):
    """A Bell test that takes both inputs of a round at once. It needs no other member."""

    def measure(self, x: int, y: int, /) -> tuple[int, int]:
        """Give x to Alice alone and y to Bob alone, and return their outputs a and b, each 0 or 1."""


class Session(Protocol):
    """One run of a device. A round calls `alice`, then `bob`, and ends before the next inputs are given."""

    def alice(self, x: int, /) -> int:
        """Return Alice's output a, 0 or 1."""

    def bob(self, y: int, /) -> int:
        """Return Bob's output b, 0 or 1."""


class Device(Protocol):
    """Anything that is started for each run, and then answers inputs with outputs."""

    @property
    def simulated(self) -> bool:
        """Whether a pseudorandom generator makes the outputs."""

    def start(self, rng: np.random.Generator, rounds: int, /) -> Session | Hardware:
        """Begin a fresh run. Hardware ignores `rng`."""


class _Tabulated(Protocol):
    """A simulated device with `memoryless = True` has the first member; one that drifts has all three."""

    behaviour: Behaviour
    steps: int

    def table_at(self, progress: float, /) -> Behaviour: ...


def is_simulated(device: Device | Hardware) -> bool:
    """Return whether a device says that a pseudorandom generator makes its outputs."""
    return bool(getattr(device, "simulated", False))


def check_device(device: object) -> None:
    """Refuse an object that has neither of the two shapes."""
    if not (hasattr(device, "measure") or (hasattr(device, "start") and hasattr(device, "simulated"))):
        raise InputError(
            "`device` must have a method measure(x, y) that returns (a, b), or else `simulated` and "
            f"start(rng, rounds). It is a {type(device).__name__}."
        )


def measurement(device: Device | Hardware, rng: np.random.Generator, rounds: int) -> Measure:
    """Start a run, and return the function that plays one round of it."""
    # A driver may have a `start` for purposes of its own. Ours comes with `simulated`.
    started = hasattr(device, "start") and hasattr(device, "simulated")
    session: Any = cast(Device, device).start(rng, rounds) if started else device
    if session is None:
        session = device
    if _takes(session, "measure", 2):
        return cast(Hardware, session).measure
    if _takes(session, "alice", 1) and _takes(session, "bob", 1):
        return lambda x, y: (session.alice(x), session.bob(y))
    raise InputError(
        f"a device needs measure(x, y), or alice(x) and bob(y), and {type(session).__name__} has neither."
    )


def _takes(owner: object, method: str, arguments: int) -> bool:
    try:
        inspect.signature(getattr(owner, method)).bind(*[0] * arguments)
    except (AttributeError, TypeError):
        return False
    except ValueError:
        pass  # A compiled method may not say what it takes.
    return True


def fixed_table(device: Device | Hardware) -> Behaviour | None:
    """Return the table from which a simulated device draws every round independently, if there is one."""
    memoryless = is_simulated(device) and getattr(device, "memoryless", False)
    return cast(_Tabulated, device).behaviour if memoryless else None


def stretches(device: Device | Hardware, rounds: int) -> Iterator[tuple[int, Behaviour]] | None:
    """Return the length and table of each stretch of a run, or None if it must be played round by round."""
    if table := fixed_table(device):
        return iter([(rounds, table)])
    if not (is_simulated(device) and hasattr(device, "table_at")):
        return None
    return _drift(cast(_Tabulated, device), rounds)


def _drift(device: _Tabulated, rounds: int) -> Iterator[tuple[int, Behaviour]]:
    done = 0
    while done < rounds:
        step = done * device.steps // rounds
        end = -(-(step + 1) * rounds // device.steps)
        yield end - done, device.table_at((step + 0.5) / device.steps)
        done = end
