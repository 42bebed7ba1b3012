"""Whether classical devices, or any quantum ones, can show given statistics."""

import numpy as np
from scipy.optimize import linprog

from zerobell._errors import InputError
from zerobell.bell import DETERMINISTIC, Floats, Game
from zerobell.certification.proof._blocks import Level
from zerobell.certification.proof._constraints import Constraints
from zerobell.certification.proof._statistics import FullStatistics, GameStatistics, Statistics
from zerobell.certification.relaxation import _problem as _relaxation
from zerobell.certification.solvers import _arrow

_LEVEL = Level(whole=(3, 4), plain=(1, 1), with_z=(1, 1))


def is_classical(constraints: Constraints) -> bool:
    """Return whether a mixture of deterministic strategies meets the constraints."""
    values = constraints.rows @ np.transpose(DETERMINISTIC)
    options = {"primal_feasibility_tolerance": 1e-10}
    found = linprog(np.zeros(16), -values, -constraints.floors, np.ones((1, 16)), [1], options=options)
    return bool(found.success)


def _least(table: Floats, constraints: Constraints | None) -> float:
    problem = _relaxation.problem({}, (), _LEVEL, -table, constraints)
    return _arrow.solve(problem, tolerance=1e-10).value


def quantum_bound(game: Game, zero_tolerance: float) -> float:
    """Return the highest value that the moment matrix allows under the game's zero cells."""
    constraints = Constraints.of_game(game, None, zero_tolerance) if game.zeros else None
    scale = float(np.abs(game.expression).max())
    return -scale * _least(-np.array(game.expression) / scale, constraints)


def check_reachable(statistics: Statistics) -> None:
    """Refuse statistics that no quantum device shows, at which any rate would hold and mean nothing."""
    if isinstance(statistics, FullStatistics):
        # With no objective, the value is the cap on the multipliers times the least shortfall.
        if _least(np.zeros(16), statistics.constraints) > 1e-4:
            raise InputError(
                f"no quantum device has this behaviour, whose S is {statistics.behaviour.chsh:.6f}. Give "
                "more digits or a little noise, or give measured data as `counts`, which is fitted."
            )
        return
    game, value, tolerance = statistics.game, statistics.value, statistics.zero_tolerance
    best = quantum_bound(game, tolerance)
    if value > best + 2e-9 * max(1.0, abs(best)):
        raise InputError(_too_high(statistics, best))


def _too_high(statistics: GameStatistics, best: float) -> str:
    game, value = statistics.game, statistics.value
    shown = round(best, 4 if value > best + 1e-3 else 6 if value > best + 1e-5 else 9)
    name = "this game" if game.name == "custom" else f"class {game.name}"
    start = f"{'`win`' if game.is_chsh else '`value`'} {value} is above {shown}, the best that {name} allows"
    if not game.zeros:
        return f"{start} a quantum device. Lower it."
    return f"{start} at zero tolerance {statistics.zero_tolerance:g}. Lower it, or raise `zero_tolerance`."
