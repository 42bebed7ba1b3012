"""The settings that do best on a game's value, which is linear in the table."""

import numpy as np

from zerobell.bell import Game
from zerobell.simulator import Setup
from zerobell.studies.tuning._bench import OUTPUT_FLIPS, Bench


def best_for_game(bench: Bench, game: Game) -> Setup:
    """Return the set-up of highest value, in the game's labels."""
    expression = np.array(game.expression)
    # Flipping outputs that leave the expression as it is changes nothing.
    distinct = {tuple(expression[labels.positions]): labels for labels in reversed(OUTPUT_FLIPS)}
    found = [(*bench.best(np.array(score), bench.starts()), labels) for score, labels in distinct.items()]
    point, _, labels = max(reversed(found), key=lambda one: round(one[1], 10))
    return bench.setup_at(point, labels)
