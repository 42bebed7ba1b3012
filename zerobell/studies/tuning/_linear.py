"""The settings that do best on a score that is linear in the table: a game's value, or a plan's score."""

from operator import itemgetter

import numpy as np

from zerobell.bell import CELLS, SETTINGS, Behaviour, Floats, Game, Inputs, Relabelling
from zerobell.protocol import Plan
from zerobell.studies.tuning._bench import OUTPUT_FLIPS, Bench, reordered

_CHSH = np.array([(-1.0) ** (a ^ b ^ x & y) for x, y, a, b in CELLS])
_WIDE = [0.74, -0.65, -1.8, 0.65, 1.8]
"""χ and the angles at which, with little loss, both outputs at inputs 00 are almost uniform."""
_SAME_DEVICE = 1e-5


def best_for_game(bench: Bench, game: Game) -> tuple[Floats, Relabelling]:
    """Return the point of highest value, and the flips that bring its outputs into the game's labels."""
    expression = np.array(game.expression)
    distinct = {tuple(expression[labels.positions]): labels for labels in reversed(OUTPUT_FLIPS)}
    found = [(*bench.best(np.array(score), bench.starts()), labels) for score, labels in distinct.items()]
    point, _, labels = max(reversed(found), key=lambda one: round(one[1], 10))
    return point, labels


def families(bench: Bench, inputs: Inputs) -> list[Floats]:
    """Return a start for each peak that the bits from these inputs are known to have.

    Four have the highest CHSH value, with a different one of its settings at `inputs`. The fifth wins
    above an efficiency of about 0.975.
    """
    chsh, _ = bench.best(_CHSH, bench.starts())
    wide = np.array([*_WIDE, *chsh[len(_WIDE) :]])
    return [*(reordered(chsh, order) for order in SETTINGS), reordered(wide, inputs)]


def best_under(bench: Bench, plan: Plan) -> tuple[Floats, Relabelling]:
    """Return the point for a plan that is already made, and the flips into the planned device's labels.

    It is the planned device if the bench can give that. Otherwise it has the highest mean score, unless
    the point nearest the planned device would abort less often.
    """
    *chsh, wide = families(bench, SETTINGS[0])
    starts = np.array([*chsh, *(reordered(wide, order) for order in SETTINGS), *bench.starts()[1::3]])

    def fit(labels: Relabelling, starts: Floats, steps: int) -> tuple[Floats, float, Relabelling]:
        return *bench.nearest(plan.expected.array[labels.positions], starts, steps), labels

    rough = sorted((fit(labels, starts, 30) for labels in OUTPUT_FLIPS), key=itemgetter(1))
    nearest, distance, labels = min(
        (fit(labels, at[None], 300) for at, _, labels in rough[:4]), key=itemgetter(1)
    )
    if distance < _SAME_DEVICE:
        return nearest, labels
    scoring, _ = bench.best(_mean_score(plan)[labels.positions], nearest[None])

    def aborts(point: Floats) -> float:
        return plan.abort_bound(labels.apply(Behaviour(bench.table(point))))

    return min(scoring, nearest, key=aborts), labels


def _mean_score(plan: Plan) -> Floats:
    """Return what each of the device's cells adds to the mean score of a round."""
    scores = np.array(plan.scores, dtype=float) @ plan.publication
    weights = plan.gamma * np.repeat(np.array(plan.settings.shares, dtype=float), 4) * scores[:16]
    weights.reshape(4, 4)[plan.device_inputs.position] += (1 - plan.gamma) * scores[16:]
    return np.asarray(weights)
