"""Tables I and II, beside the printed values."""

from dataclasses import dataclass
from math import atan, ceil, cos, floor, pi, sin, sqrt, tan

from zerobell import bell, simulator
from zerobell.bell import CLASSES, Kind
from zerobell.certification.attacks import best_strategy
from zerobell.figures._exhibit import Compute, Row, label_of, select
from zerobell.figures._points import RatePoint
from zerobell.figures._sheet import Sheet, tabled
from zerobell.simulator.strategies import psi_1, psi_2, psi_3, realisation

PRINTED_RATES = {
    "chsh": (0.9981, 1.5816, 0.5823),
    "1": (0.9958, 1.6770, 0.7381),
    "2a": (0.9992, 1.7964, 0.7962),
    "2b": (0.9450, 1.5963, 0.7914),
    "2b_swap": (0.9977, 1.5963, 0.6501),
    "2c": (0.9329, 1.7028, 0.7806),
    "3a": (0.9497, 1.5448, 0.7444),
    "3b": (0.9777, 1.6852, 0.9238),
}

_PHI_2C = atan(sin(0.5815) / tan(pi / 2 - 0.8068) - tan(0.8068) * cos(0.5815))
_ALPHA_3A = atan(-2 * sqrt(2 + sqrt(5))) / 2
# Each class's printed win rate, its parameters in words, and then its state, α and β.
_PRINTED_STRATEGIES = {
    "1": (0.8294, "Ψ₁: θ = π/4, φ = 0.2275, α = β = -0.6403", psi_1(pi / 4, 0.2275), -0.6403, -0.6403),
    "2a": (0.8125, "Ψ₂: θ = π/4, α = -5π/6, β = π/6", psi_2(pi / 4), -5 * pi / 6, pi / 6),
    "2b": (0.8125, "Ψ₃: φ = β = π/4, α = π/6", psi_3(pi / 6, pi / 4), pi / 6, pi / 4),
    "2c": (
        0.8039,
        "Ψ₁: θ = 0.5815, α = 0.8068, β = π/2 - α",
        psi_1(0.5815, _PHI_2C),
        0.8068,
        pi / 2 - 0.8068,
    ),
    "3a": (
        0.7951,
        "Ψ₃: α = β = ½·atan(-2√(2 + √5))",
        psi_3(_ALPHA_3A, atan(tan(_ALPHA_3A) / sin(_ALPHA_3A))),
        _ALPHA_3A,
        _ALPHA_3A,
    ),
    "3b": (0.7837, "Ψ₂: α = β = 0.6354", psi_2(atan(tan(0.6354) ** 2)), 0.6354, 0.6354),
}


def _rate_rows(compute: Compute) -> list[Row]:
    points = [RatePoint(game, str(kind)) for game in CLASSES for kind in Kind]
    printed = [rate for game in CLASSES for rate in PRINTED_RATES[game]]
    return [
        {
            "class": point.game,
            "kind": point.kind,
            "inputs": found["inputs"],
            "printed": paper,
            "rate": found["rate"],
            "attack": found["attack"],
            # Half a unit of the last printed place could be rounding.
            "printed_exceeds_attack": paper - 5e-5 > found["attack"],
        }
        for point, paper, found in zip(points, printed, compute(points), strict=True)
    ]


def _rate_sheet(rows: list[Row]) -> Sheet:
    body, excessive = [], []
    for line, game in enumerate(CLASSES):
        cells = [label_of(game)]
        for row in select(rows, **{"class": game}):
            if row["printed_exceeds_attack"]:
                excessive.append((line, len(cells)))
            proved, attack = floor(row["rate"] * 1e5) / 1e5, ceil(row["attack"] * 1e5) / 1e5
            cells += [f"{row['printed']:.4f}", f"{proved:.5f}", f"{attack:.5f}"]
        body.append(cells)
    head = ["", *(name for kind in Kind for name in (f"{kind},\nprinted", "proved", "attack"))]
    title = "Table I: bits per round at 2·10⁻⁵ below the best win rate (bold: above an explicit attack)"
    return Sheet(title, head, body, [1.9] + [1] * 9, excessive)


@dataclass(frozen=True)
class StrategyPoint:
    """A row of Table II: the printed strategy in QuTiP, the simulator's, and the best that a search finds."""

    game: str

    def __call__(self) -> Row:
        game = bell.game(self.game)
        win, words, state, alpha, beta = _PRINTED_STRATEGIES[self.game]
        printed = realisation(state, alpha, beta).device.behaviour
        return {
            "class": self.game,
            "zero_cells": " ".join(cell.paper_digits for cell in game.zeros),
            "printed_strategy": words,
            "printed_win": win,
            "win_of_printed_strategy": printed.win,
            "largest_zero_cell": max(printed.table[cell.position] for cell in game.zeros),
            "win_of_ideal_device": simulator.ideal(game).behaviour.win,
            "best_win_found": best_strategy(game).behaviour.win,
        }


def _strategy_rows(compute: Compute) -> list[Row]:
    return compute([StrategyPoint(game) for game in _PRINTED_STRATEGIES])


def _strategy_sheet(rows: list[Row]) -> Sheet:
    head = ["", "zero cells\nabxy", "printed\nstrategy", "printed\nwin rate"]
    head += ["that strategy\nin QuTiP", "zerobell's\nideal device", "best by\nsearch"]
    body = [
        [label_of(row["class"]), row["zero_cells"], row["printed_strategy"], f"{row['printed_win']:.4f}"]
        + [f"{row[key]:.8f}" for key in ("win_of_printed_strategy", "win_of_ideal_device", "best_win_found")]
        for row in rows
    ]
    return Sheet(
        "Table II: the highest win rate of each class", head, body, [0.9, 1.6, 3.8, 0.9, 1.3, 1.3, 1.3]
    )


RATES = tabled(_rate_rows, _rate_sheet, (9.5, 3.5))
STRATEGIES = tabled(_strategy_rows, _strategy_sheet, (10.5, 2.9))
