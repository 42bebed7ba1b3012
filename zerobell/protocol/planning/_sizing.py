"""Proved plans: the best at a size, and the shortest for an aim. Each size named here has one behind it."""

import math
from dataclasses import replace
from functools import cache

from scipy.optimize import brentq

from zerobell._progress import Progress
from zerobell.protocol.core.plans._limits import MOST_ROUNDS
from zerobell.protocol.core.plans._plan import Plan
from zerobell.protocol.planning._assembly import assembled
from zerobell.protocol.planning._expectation import Expectation
from zerobell.protocol.planning._forecast import Forecaster
from zerobell.protocol.planning._request import Request
from zerobell.protocol.planning.searches._draft import Design

# A plan made afresh at a named size searches again, and must not end just short of the one behind it.
_ROOM = 1.04


def best_plan(
    forecaster: Forecaster, expectation: Expectation, request: Request, progress: Progress
) -> Plan | None:
    """Prove the search's best. If the proof loses all of its output, search again with that loss in mind."""
    handicap = 0.0
    for _ in range(3 if request.open_settings else 1):
        progress("Choosing the protocol", 0, 0)
        draft = forecaster.best(expectation, request, handicap)
        if draft.output_rate <= 0:
            break
        made = assembled(request, draft.design(progress), expectation)
        if made.output_bits > 0:
            return made
        handicap = draft.output_rate - min(float(made.entropy_bound), 0.0) / request.rounds
    return None


def shortest_plan(
    forecaster: Forecaster,
    expectation: Expectation,
    request: Request,
    bits: int,
    price: float,
    progress: Progress,
) -> tuple[Plan, int] | None:
    """Return the shortest plan whose output, less `price` times its inputs, is so many bits.

    With it come the rounds that the search asked for, which may be a few more.
    """
    best, handicap = None, 0.0
    for _ in range(3):
        progress("Finding the rounds needed", 0, 0)
        if not (found := forecaster.shortest(expectation, request, bits, price, handicap)):
            break
        request, draft = found
        design = draft.design(progress)
        made = _just_long_enough(design, expectation, request, bits, price)
        if made and (not best or made.rounds < best[0].rounds):
            best = made, request.rounds
        if made and made.rounds < 1.2 * request.rounds:
            break
        handicap = max(draft.output_rate - design.output_rate, 1.5 * handicap, 0.05 * draft.size_cost)
    return best


def rounds_needed(
    forecaster: Forecaster, expectation: Expectation, request: Request, price: float, progress: Progress
) -> int | None:
    """Return a round number of rounds that gives any output or, at price 1, that expands."""
    if not (found := shortest_plan(forecaster, expectation, request, 1, price, progress)):
        return None
    rounds = _ROOM * max(found[0].rounds, found[1], request.rounds)
    unit: int = 10 ** max(0, math.floor(math.log10(rounds)) - 1)
    return min(math.ceil(rounds / unit) * unit, MOST_ROUNDS)


def _just_long_enough(
    design: Design, expectation: Expectation, request: Request, bits: int, price: float
) -> Plan | None:
    """One design serves any number of rounds, so this needs no further proof."""

    @cache
    def plan_for(rounds: int) -> Plan:
        return assembled(replace(request, rounds=rounds), design, expectation)

    def surplus(rounds: float) -> float:
        made = plan_for(math.ceil(rounds))
        output = made.output_bits or min(float(made.entropy_bound), 0.0)
        return output - price * made.expected_input_bits - bits + 1e-3

    low = high = request.rounds
    while surplus(high) < 0:
        if high == MOST_ROUNDS or high > 100 * request.rounds:
            return None
        low, high = high, min(2 * high, MOST_ROUNDS)
    while low > 1 and surplus(low) > 0:
        low, high = low // 2, low
    rounds = math.floor(brentq(surplus, low, high, xtol=0.5, rtol=1e-6))
    while surplus(rounds) < 0:
        rounds = min(rounds + 1 + rounds // 10**6, high)
    return plan_for(rounds)
