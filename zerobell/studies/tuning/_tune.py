"""From a set-up that asks to be tuned, to one with every knob set."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from zerobell._progress import Progress
from zerobell.bell import Game, Kind
from zerobell.protocol import Plan
from zerobell.simulator import Setup
from zerobell.studies.tuning._bench import Bench
from zerobell.studies.tuning._game import optimise_strategy
from zerobell.studies.tuning._linear import best_for_game


def tuned(
    setup: Setup, game: Game, kind: Kind, plan: Plan | None, arguments: Mapping[str, Any], progress: Progress
) -> Setup:
    """Return the set-up with its state, angles, no-click outputs and any free pump chosen."""
    if setup.photons:
        progress("Tuning the source", 0, 0)
        return best_for_game(Bench(setup), game)
    strategy = optimise_strategy(game, kind, noise=setup.noise_at(0.5), progress=progress)
    return replace(setup, optimise_strategy=False, optimise_for=None, strategy=strategy)
