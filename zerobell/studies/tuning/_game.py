"""The best qubit strategy for a game: without noise, or tuned to it."""

from dataclasses import astuple, dataclass

import numpy as np

from zerobell import bell
from zerobell._errors import InputError
from zerobell._progress import Progress, silent
from zerobell.bell import Floats, Game, Kind, Relabelling
from zerobell.certification.attacks import best_strategy
from zerobell.certification.question import check_scale
from zerobell.simulator import Noise, Strategy
from zerobell.simulator.strategies import FIXED_OUTPUTS, known_strategy
from zerobell.studies.tuning._gauge import Gauge
from zerobell.studies.tuning._qubit_search import NoisyBench, spread_angles

_TURNS = 150
_PRECISION = 1e-3
"""Estimates of the rate that differ by less than this share count as equal."""


def ideal_strategy(game: str | Game) -> Strategy:
    """Return the noiseless strategy of highest value that leaves the game's zero cells empty.

    For the paper's classes and `wbc` it is the known one. For another game it is the best found.
    """
    game = bell.game(game)
    check_scale(game)
    if known := known_strategy(game):
        return known
    try:
        found = best_strategy(game)
    except InputError as error:
        raise InputError(
            f"no device was found that leaves all {len(game.zeros)} cells of `zeros` empty. "
            "Name fewer cells, or give the device by `behaviour`, `counts` or `device`."
        ) from error
    # Every pure part of a best state is a best state too.
    state = np.linalg.eigh(np.array(found.density)).eigenvectors[:, -1]
    return Strategy(state.tolist(), [0, -2 * found.angles[0], 0, -2 * found.angles[1]]).fitted_to(game)


@dataclass
class _Entrant:
    """A strategy with generation inputs, and the last estimate of its rate, which is never too low."""

    strategy: Strategy
    table: Floats
    setting: int
    entropy: float = np.inf
    settled: bool = False


def _as_planned(strategy: Strategy, game: Game, noise: Noise) -> tuple[Strategy, Floats]:
    """Return the strategy and its noisy table, in the labels that a planner would give them."""
    behaviour = strategy.device.with_noise(**vars(noise)).behaviour
    relabelling = Relabelling.best(behaviour, game)
    x, y, flip_a, flip_b = astuple(relabelling)
    inverse = Relabelling(x, y, (flip_a[x], flip_a[1 - x]), (flip_b[y], flip_b[1 - y]))
    return strategy.in_device_labels(inverse), relabelling.apply(behaviour).array


def _climb(start: Strategy, game: Game, gauge: Gauge, bench: NoisyBench) -> _Entrant:
    """Return the strategy of highest estimated rate that ascent reaches.

    The rate is convex in the table, so the strategy that does best on its tangent does no worse on the rate.
    """
    planned = _as_planned(start, game, bench.noise)
    entrants = [_Entrant(*planned, setting) for setting in range(4)]
    for _ in range(_TURNS):
        leader = max(entrants, key=lambda entrant: entrant.entropy * (1 + _PRECISION * entrant.settled))
        if leader.settled:
            break
        estimate = gauge.estimate(leader.table, leader.setting)
        leader.entropy = estimate.entropy
        if any(entrant.entropy > leader.entropy for entrant in entrants):
            continue
        if gauge.refine(estimate, leader.table, leader.setting) < _PRECISION * estimate.entropy + 1e-6:
            leader.settled = True
            here = leader.strategy
            higher, _ = bench.best(estimate.slopes, str(here.no_click), np.array([here.angles]))
            entrants.append(_Entrant(*_as_planned(higher, game, bench.noise), leader.setting))
    return max(entrants, key=lambda entrant: (entrant.settled, entrant.entropy))


def optimise_strategy(
    game: str | Game, kind: str | Kind = Kind.GLOBAL, *, noise: Noise, progress: Progress = silent
) -> Strategy:
    """Return the state, angles and no-click outputs with the highest asymptotic rate found under `noise`.

    The search is deterministic, favours tradeoffs that a finite run can afford, and proves nothing: plan
    for `strategy.device.with_noise(...)` as for any other device.

    Under heavy loss it finds Eberhard's weakly entangled states:

    >>> tuned = optimise_strategy("chsh", noise=Noise(efficiency=0.75))
    >>> round(abs(tuned.state[3] / tuned.state[0]), 2)
    0.31
    """
    progress("Tuning the strategy", 0, 0)
    game, kind, bench = bell.game(game), Kind(kind), NoisyBench(noise)
    check_scale(game)
    angles, expression = spread_angles(np.random.default_rng(0)), np.array(game.expression)
    found = [bench.best(expression, no_click, angles) for no_click in FIXED_OUTPUTS]
    best, _ = max(found, key=lambda pair: round(pair[1], 10))
    # With no zero cells the rate depends on the value alone.
    if game.zeros:
        gauge = Gauge(game, kind)
        peaks = [_climb(start, game, gauge, bench) for start in (best, ideal_strategy(game))]
        best = max(peaks, key=lambda peak: (peak.settled, peak.entropy)).strategy
    return bench.tidied(best)
