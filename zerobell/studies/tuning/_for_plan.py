"""The settings with the most net bits from a plan that is still to be made."""

from dataclasses import replace
from functools import partial

import numpy as np

from zerobell._progress import Progress
from zerobell.bell import FAIR_COINS, SETTINGS, Behaviour, Floats, Inputs, Relabelling, Settings, game
from zerobell.protocol.planning import Expectation, Forecaster, Request
from zerobell.studies.tuning._ascent import Goal, highest
from zerobell.studies.tuning._bench import Bench
from zerobell.studies.tuning._game import ideal_strategy
from zerobell.studies.tuning._linear import families


def best_for_plan(bench: Bench, request: Request, rivals: list[Floats], progress: Progress) -> Floats:
    """Return the point with the best forecast, which is no worse than that of any of the `rivals`.

    Far from expansion, it is the one with the most output. Where rounds are sought, it needs the fewest.
    """
    forecaster, common = Forecaster(), _commonest(request)
    starts = families(bench, common)
    if request.settings_bias:
        # Under a large bias those earn nothing, and so have no slope. Hardy's device still does.
        starts.insert(
            0 if request.settings_bias > 0.09 else len(starts), bench.point_of(ideal_strategy(game("3a")))
        )
    request = _sized(forecaster, request, bench.table(starts[0]))
    # Fixed settings cost every device the same, and the fewest rounds go by the output alone.
    priced = request.bits is None and (request.open_settings or request.recycle_inputs)
    for price in (1.0, 0.0) if priced else (0.0,):
        goal = _at_inputs(forecaster, request, common, price)
        winner = highest(bench, goal, starts, progress)
        if winner.height > 0 or request.recycle_inputs:
            break
    request = _sized(forecaster, request, table := bench.table(winner.point))
    # Just short of expansion, the point that does best in a slightly longer run loses least, or even gains.
    for factor in (1, 1.4, 2) if priced and not price else ():
        longer = replace(request, rounds=min(round(factor * request.rounds), 10**15))
        if _forecast(forecaster, longer, 1.0, table)[0] > 0:
            request, price = longer, 1.0
            break
    return highest(
        bench, partial(_forecast, forecaster, request, price), [winner.point, *rivals], progress
    ).point


def _forecast(forecaster: Forecaster, request: Request, price: float, table: Floats) -> tuple[float, Floats]:
    return forecaster.forecast(Behaviour(table), request, price=price)


def _commonest(request: Request) -> Inputs:
    """Return the inputs of most rounds, where the request fixes them."""
    if isinstance(request.settings, str):
        return SETTINGS[0]
    return request.inputs or SETTINGS[int(np.argmax(np.array(Settings(request.settings).shares, float)))]


def _at_inputs(forecaster: Forecaster, request: Request, common: Inputs, price: float) -> Goal:
    """Return the forecast with most rounds at the device's inputs `common`.

    Left to choose, the planner would take the inputs that are best at the start, and miss a higher peak.
    """
    if isinstance(request.settings, str):
        # Spot-checking favours the same devices as the best settings do.
        request = replace(request, settings=FAIR_COINS, settings_bias=0.0, gamma=None)
    if request.all_test or request.inputs:
        return partial(_forecast, forecaster, request, price)

    def goal(table: Floats) -> tuple[float, Floats]:
        inputs = Relabelling.best(Behaviour(table), request.game).inputs(common)
        return _forecast(forecaster, replace(request, inputs=inputs), price, table)

    return goal


def _sized(forecaster: Forecaster, request: Request, table: Floats) -> Request:
    """Return the request at the number of rounds that this table needs, if they are sought."""
    if not request.seeks_rounds or (request.until_expansion and request.cannot_expand):
        return request
    expectation = Expectation.of(Behaviour(table), request)
    if request.bits:
        found = forecaster.shortest(expectation, request, request.bits, 0.0)
        return found[0] if found else request
    # At the very edge of expansion, a search could as well slide to the protocol that claims nothing.
    found = forecaster.shortest(expectation, request, 1, 1.0)
    return replace(request, rounds=min(found[0].rounds * 5 // 4, 10**15)) if found else request
