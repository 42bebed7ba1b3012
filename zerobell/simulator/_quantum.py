"""Devices made of a QuTiP state and measurements. QuTiP loads only when one is built."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from zerobell.bell import CELLS, Behaviour
from zerobell.simulator.noise import NO_CLICK, Noise, PerParty, checked_outputs
from zerobell.simulator.table import Memoryless

if TYPE_CHECKING:
    from qutip import Qobj

    from zerobell.simulator.operators import Effects


@dataclass(frozen=True, eq=False, repr=False)
class QuantumDevice(Memoryless):
    """A source of `state`, and each party's two measurements, in any finite dimension.

    A measurement is an observable, whose +1 is output 0, or a pair of effects. `no_click` is what a lost
    particle gives: Alice's output at inputs 0 and 1, then Bob's.

    >>> from qutip import bell_state, sigmax, sigmaz
    >>> z, x = sigmaz(), sigmax()
    >>> device = QuantumDevice(bell_state("11"), [z, x], [(z + x) / 2**0.5, (z - x) / 2**0.5])
    >>> round(device.behaviour.win, 4)
    0.8536
    """

    state: "Qobj"
    alice: Sequence[Any]
    bob: Sequence[Any]
    _: KW_ONLY
    no_click: str = NO_CLICK
    noise: Noise = field(default_factory=Noise)

    def __post_init__(self) -> None:
        from zerobell.simulator.operators import density_matrix, measurements

        state = density_matrix(self.state)
        object.__setattr__(self, "state", state)
        object.__setattr__(self, "alice", measurements(self.alice, "Alice", state.dims[0][0]))
        object.__setattr__(self, "bob", measurements(self.bob, "Bob", state.dims[0][1]))
        checked_outputs("`no_click`", self.no_click)
        _ = self.noisy_state  # A channel that does not fit the state is refused now, not at first use.

    @cached_property
    def noisy_state(self) -> "Qobj":
        """The density matrix that reaches the measurements."""
        from zerobell.simulator._channels import degraded

        return degraded(self.state, self.noise)

    @cached_property
    def noisy_effects(self) -> "tuple[list[Effects], list[Effects]]":
        """The effects with the detectors' noise in them, indexed [party][input][output]."""
        alice, bob = (
            [
                (zero * response[0, 0] + one * response[1, 0], zero * response[0, 1] + one * response[1, 1])
                for (zero, one), response in zip(party, detectors.response(), strict=True)
            ]
            for party, detectors in zip(
                (self.alice, self.bob), self.noise.detectors(self.no_click), strict=True
            )
        )
        return alice, bob

    @cached_property
    def behaviour(self) -> Behaviour:
        """The Born table."""
        from qutip import expect, tensor

        alice, bob = self.noisy_effects
        table = np.real([expect(tensor(alice[x][a], bob[y][b]), self.noisy_state) for x, y, a, b in CELLS])
        # Rounding must not make a forbidden cell possible, or any cell negative.
        return Behaviour(np.where(table < 1e-15, 0, table))

    def _brief(self) -> str:
        alice, bob = self.state.dims[0]
        return f"dimensions {alice} × {bob}, {self.noise}"

    def with_visibility(self, visibility: float) -> "QuantumDevice":
        """Return the device whose source emits v·ρ + (1 - v)·I/4, or white noise of its own dimension."""
        return self.with_noise(visibility=visibility)

    def with_noise(self, **strengths: PerParty) -> "QuantumDevice":
        """Return the device with these fields of its `Noise` set, and the others kept."""
        return replace(self, noise=replace(self.noise, **strengths))  # type: ignore[arg-type]

    def state_by_state(self) -> "StateByState":
        """Return the slow twin of this device, which measures one QuTiP state in every round."""
        return StateByState(self)


@dataclass(frozen=True)
class StateByState:
    """A device that never consults its Born table, and so can check what is drawn from it."""

    device: QuantumDevice
    simulated: ClassVar[bool] = True
    memoryless: ClassVar[bool] = False
    """False, so that the engine asks for every round."""

    @property
    def behaviour(self) -> Behaviour:
        """The table to plan for."""
        return self.device.behaviour

    def start(self, rng: np.random.Generator, rounds: int) -> "CollapsingSession":
        """Begin a run."""
        return CollapsingSession(self.device, rng)


class CollapsingSession:
    """Alice measures a fresh state, Bob measures what her outcome leaves, and detectors click or fail."""

    def __init__(self, device: QuantumDevice, rng: np.random.Generator) -> None:
        from qutip import expand_operator

        from zerobell.simulator.operators import square_root

        self._source = self._state = device.noisy_state
        sizes = self._source.dims[0]
        self._kraus = [
            [
                [expand_operator(square_root(effect), sizes, party) for effect in effects]
                for effects in settings
            ]
            for party, settings in enumerate((device.alice, device.bob))
        ]
        self._detectors = device.noise.detectors(device.no_click)
        self._rng = rng

    def alice(self, x: int) -> int:
        """Begin a round, and return Alice's output."""
        self._state = self._source
        return self._measure(0, x)

    def bob(self, y: int) -> int:
        """End the round, and return Bob's output."""
        return self._measure(1, y)

    def _measure(self, party: int, setting: int) -> int:
        # qutip.measurement.measure would draw from NumPy's global generator, which no seed of ours governs.
        branches = [kraus @ self._state @ kraus for kraus in self._kraus[party][setting]]
        zero, one = (branch.tr().real for branch in branches)
        outcome = int(self._rng.random() * (zero + one) < one)
        self._state = branches[outcome] / (zero, one)[outcome]
        return self._detectors[party].report(setting, outcome, self._rng)
