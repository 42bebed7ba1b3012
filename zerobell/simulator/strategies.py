"""Pure two-qubit strategies, and the best one of each class."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from math import atan, cos, pi, sin, sqrt, tan
from numbers import Real
from typing import Any

import numpy as np

from zerobell import bell
from zerobell._errors import InputError
from zerobell._html import html_table
from zerobell._layout import Row
from zerobell.bell import Behaviour, Game, Relabelling
from zerobell.simulator._display import superposition
from zerobell.simulator._quantum import QuantumDevice
from zerobell.simulator.noise import NO_CLICK, Noise, checked_outputs

FIXED_OUTPUTS = tuple(map("".join, product("01", repeat=4)))
"""The 16 ways to fix a0, a1, b0 and b1."""


def _four_numbers(values: object, name: str, meaning: str) -> tuple[float, ...]:
    numbers = list(values) if isinstance(values, tuple | list | np.ndarray) else []
    if len(numbers) != 4 or not all(
        isinstance(number, Real) and abs(float(number)) < 1e6 for number in numbers
    ):
        raise InputError(f"{name} must be four real numbers, {meaning}. It is {values!r}.")
    return tuple(map(float, numbers))


@dataclass(frozen=True)
class Strategy:
    """A real pure state of two qubits, and measurements cos θ·Z + sin θ·X.

    `state` holds the amplitudes of |00⟩, |01⟩, |10⟩ and |11⟩. `angles` holds θ, and `no_click` the output
    for a lost particle, each for Alice's inputs 0 and 1 and then Bob's.
    """

    state: Sequence[float]
    angles: Sequence[float]
    no_click: str | None = None
    """None leaves the choice to whoever knows the game, and failing that means 0011."""

    def __post_init__(self) -> None:
        state = _four_numbers(self.state, "state", "the amplitudes of |00⟩, |01⟩, |10⟩ and |11⟩")
        norm = math.hypot(*state)
        if abs(norm - 1) > 2e-3:
            raise InputError(f"state must have norm 1, and has {norm:.6g}. Divide the amplitudes by that.")
        # A state that is already normalised keeps its bits, so that a stored one reads back unchanged.
        object.__setattr__(self, "state", state if abs(norm - 1) < 1e-14 else tuple(a / norm for a in state))
        object.__setattr__(self, "angles", _four_numbers(self.angles, "angles", "in radians: A0, A1, B0, B1"))
        if self.no_click is not None:
            checked_outputs("`no_click`", self.no_click)

    @property
    def device(self) -> QuantumDevice:
        """The noiseless device that plays this strategy."""
        from qutip import Qobj, sigmax, sigmaz

        observables = [cos(angle) * sigmaz() + sin(angle) * sigmax() for angle in self.angles]
        ket = Qobj(np.array(self.state), dims=[[2, 2], [1, 1]])
        return QuantumDevice(ket, observables[:2], observables[2:], no_click=self.no_click or NO_CLICK)

    def in_device_labels(self, relabelling: Relabelling) -> "Strategy":
        """Return the strategy that `relabelling` turns into this one."""
        sources = [x ^ relabelling.flip_x for x in (0, 1)] + [2 + (y ^ relabelling.flip_y) for y in (0, 1)]
        moves = list(zip(sources, (*relabelling.flip_a, *relabelling.flip_b), strict=True))
        angles = [self.angles[source] + pi * flip for source, flip in moves]
        no_click = self.no_click and "".join(str(int(self.no_click[source]) ^ flip) for source, flip in moves)
        return Strategy(self.state, angles, no_click)

    def with_dark_outputs_zero(self) -> "Strategy":
        """Return the same strategy with its outputs renamed, so that no click gives 0 and a click 1."""
        a0, a1, b0, b1 = map(int, self.no_click or NO_CLICK)
        named = replace(self, no_click=self.no_click or NO_CLICK)
        return named.in_device_labels(Relabelling(0, 0, (a0, a1), (b0, b1))).within_half_turns()

    def within_half_turns(self) -> "Strategy":
        """Return the same strategy with its angles from -π to π."""
        return replace(self, angles=[(angle + pi) % (2 * pi) - pi for angle in self.angles])

    def fitted_to(self, game: Game) -> "Strategy":
        """Return the strategy with the no-click outputs that suit the game, unless it has its own."""
        return replace(self, no_click=self.no_click or best_no_click(self.device.behaviour, game))

    @property
    def dials(self) -> list[Row]:
        """What to set in the lab."""
        a0, a1, b0, b1 = (f"{math.degrees(angle):.2f}°" for angle in self.within_half_turns().angles)
        fixed = self.no_click or NO_CLICK
        return [
            ("State", superposition(self.state, "01")),
            ("Alice's axis", f"{a0} at input 0 and {a1} at input 1, from Z towards X"),
            ("Bob's axis", f"{b0} at input 0 and {b1} at input 1"),
            (
                "No click",
                f"gives Alice {fixed[0]} and {fixed[1]} at those inputs, and Bob {fixed[2]} and {fixed[3]}",
            ),
        ]

    @property
    def settings(self) -> dict[str, Any]:
        """The same, as the keys of a device file."""
        return {"state": list(self.state), "angles": list(self.angles), "no_click": self.no_click or NO_CLICK}

    def _repr_html_(self) -> str:
        return html_table("Strategy", self.dials)

    def __str__(self) -> str:
        state, angles = (
            ", ".join(f"{round(v, 4) + 0:g}" for v in part) for part in (self.state, self.angles)
        )
        return f"state [{state}], angles [{angles}], no-click {self.no_click or NO_CLICK}"


def best_no_click(behaviour: Behaviour, game: Game) -> str:
    """Return the outputs for lost particles that keep the highest value, then the emptiest zero cells."""
    relabelling = Relabelling.best(behaviour, game)

    def rank(no_click: str) -> tuple[float, float]:
        lossy = relabelling.apply(Behaviour(Noise(efficiency=0.9).detected(behaviour.array, no_click)))
        return -round(game.value(lossy), 9), round(sum(lossy.table[cell.position] for cell in game.zeros), 9)

    return min(FIXED_OUTPUTS, key=rank)


def psi_1(theta: float, phi: float) -> list[float]:
    return [0, cos(phi) * cos(theta), cos(phi) * sin(theta), sin(phi)]


def psi_2(theta: float) -> list[float]:
    return [0, cos(theta), sin(theta), 0]


def psi_3(alpha: float, phi: float) -> list[float]:
    return [0, sin(phi) * cos(alpha), cos(phi), -sin(phi) * sin(alpha)]


def realisation(state: list[float], alpha: float, beta: float) -> Strategy:
    return Strategy(state, [0, -2 * alpha, 0, -2 * beta])


def _table_two() -> dict[str, Strategy]:
    """Return the paper's Table II. Its relations give the zeros exactly, whatever the free angles are.

    The decimal angles are the stationary points of the win rate, of which the paper prints four places.
    """
    alpha_1, phi_1 = -0.6402645599752098, 0.2302731524520025
    alpha_2c, theta_2c = 0.8067843905615108, 0.5814886025444012
    phi_2c = atan(tan(alpha_2c) * (sin(theta_2c) - cos(theta_2c)))
    alpha_3a = atan(-2 * sqrt(2 + sqrt(5))) / 2
    alpha_3b = 0.63535758249478
    state_2b = psi_3(pi / 6, pi / 4)
    return {
        "chsh": Strategy(psi_2(pi / 4), [0, pi / 2, -pi / 4, pi / 4]),
        "1": realisation(psi_1(pi / 4, phi_1), alpha_1, alpha_1),
        "2a": realisation(psi_2(pi / 4), -5 * pi / 6, pi / 6),
        "2b": realisation(state_2b, pi / 6, pi / 4),
        "2b_swap": realisation([state_2b[i] for i in (0, 2, 1, 3)], pi / 4, pi / 6),
        "2c": realisation(psi_1(theta_2c, phi_2c), alpha_2c, pi / 2 - alpha_2c),
        "3a": realisation(psi_3(alpha_3a, atan(1 / cos(alpha_3a))), alpha_3a, alpha_3a),
        "3b": realisation(psi_2(atan(tan(alpha_3b) ** 2)), alpha_3b, alpha_3b),
    }


def _delta_of(game: Game) -> float | None:
    """Return δ if the game is of the family `wbc`, in which the weight of ⟨A0 B1⟩ is 1/sin δ."""
    weight = game.expression[4]
    if game.zeros or not 1.998 < weight < 1000.001:
        return None
    delta = min(max(math.asin(1 / weight), 1e-3), pi / 6 + 5e-4)
    return delta if np.allclose(bell.wbc(delta).expression, game.expression, rtol=1e-10, atol=0) else None


def known_strategy(game: Game) -> Strategy | None:
    """Return the best strategy of a class or of `wbc`, whatever the game is called, and otherwise None."""
    if (delta := _delta_of(game)) is not None:
        found = Strategy([sqrt(0.5), 0, 0, sqrt(0.5)], [0, pi / 2 + delta, pi / 2, -delta])
    elif names := [
        name for name in bell.CLASSES if set(bell.game(name).zeros) == set(game.zeros) and game.is_chsh
    ]:
        found = _table_two()[names[0]]
    else:
        return None
    return found.fitted_to(game)


def ideal(game: str | Game, *, delta: float | None = None) -> QuantumDevice:
    """Return the noiseless device that meets a class's zeros and wins most often, or that of `wbc`.

    >>> round(ideal("2a").behaviour.win, 10)
    0.8125
    """
    if delta is not None and game != "wbc":
        raise InputError(f"`delta` belongs to the class wbc, and the class is {bell.game(game).name}.")
    strategy = known_strategy(bell.game(game) if delta is None else bell.wbc(delta))
    if strategy is None:
        raise InputError(
            "only the paper's classes and wbc have a known ideal device. "
            "For a game of your own, zerobell.studies.ideal_strategy(game).device searches for one."
        )
    return strategy.device
