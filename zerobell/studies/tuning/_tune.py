"""From a set-up that asks to be tuned, to one with every knob set."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from zerobell._errors import InputError
from zerobell._progress import Progress
from zerobell.bell import Behaviour, Floats, Game, Inputs, Kind, Relabelling
from zerobell.protocol import Plan
from zerobell.protocol.planning import request_of
from zerobell.simulator import Setup
from zerobell.studies.tuning._bench import Bench
from zerobell.studies.tuning._for_plan import best_for_plan
from zerobell.studies.tuning._for_rate import best_for_rate
from zerobell.studies.tuning._game import ideal_strategy, optimise_strategy
from zerobell.studies.tuning._linear import best_for_game, best_under, families


def tuned(
    setup: Setup, game: Game, kind: Kind, plan: Plan | None, arguments: Mapping[str, Any], progress: Progress
) -> Setup:
    """Return the set-up with its state, angles, no-click outputs and any free pump chosen.

    Bits are those of `plan`, or else of the plan or the rate that takes these `arguments`.
    """
    if setup.optimise_for != "bits" and not setup.photons:
        strategy = optimise_strategy(game, kind, noise=setup.noise_at(0.5), progress=progress)
        return replace(setup, optimise_strategy=False, optimise_for=None, strategy=strategy)
    progress("Tuning the device", 0, 0)
    bench = Bench(setup)
    if setup.optimise_for != "bits":
        return bench.setup_at(*best_for_game(bench, game))
    if plan:
        return bench.setup_at(*best_under(bench, plan))
    point = _best_for_bits(bench, game, kind, arguments, progress)
    return bench.setup_at(point, Relabelling.best(Behaviour(bench.table(point)), game, flip_inputs=False))


def _best_for_bits(
    bench: Bench, game: Game, kind: Kind, arguments: Mapping[str, Any], progress: Progress
) -> Floats:
    given = {
        name: value for name, value in arguments.items() if value is not None and name not in ("game", "kind")
    }
    sized = given.keys() & {"rounds", "bits", "until_expansion"}
    request = request_of(game=game, kind=kind, **given) if sized else None
    if not request and (others := given.keys() - {"inputs", "entropy", "nodes", "solver"}):
        raise InputError(
            f"`tuned_for` has {min(others)}, which a rate does not take. A plan needs rounds or bits."
        )
    inputs = Inputs.of(given.get("inputs", "00"))
    # Without a violation there are no bits, and no slope towards any.
    if Behaviour(bench.table(strongest := families(bench, inputs)[0])).chsh < 2 + 1e-9:
        return strongest
    if not request:
        return best_for_rate(bench, kind, inputs, given.get("entropy"), progress)
    # The GEAT sees the table through the game, and so favours the game's own devices.
    rivals = []
    if request.analysis == "geat" and (game.zeros or not game.is_chsh):
        rivals = [best_for_game(bench, game)[0], bench.point_of(ideal_strategy(game))]
    return best_for_plan(bench, request, rivals, progress)
