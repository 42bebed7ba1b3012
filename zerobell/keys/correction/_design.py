"""The code and the steps of the syndrome for a link, and what the decoder needs of it in trials."""

import math
from dataclasses import replace

import numpy as np

from zerobell.bell import Floats
from zerobell.bell.links import KEY_CLASS
from zerobell.keys.correction._code import LANES
from zerobell.keys.correction._degrees import best_degrees
from zerobell.keys.correction._parties import (
    LEAST_NOISE,
    blurred,
    guesses,
    shannon_limit,
    syndrome_of,
)
from zerobell.protocol.core import KeyTerms

_TRIAL_ROUNDS = 2**18
_FINEST, _COARSEST = 0.004, 0.03
"""The steps of the syndrome, as shares of it."""
_FOR_BETTER_LINKS = (0.7, 0.8, 0.87, 0.93)


def overhead(limit: Floats | float) -> Floats:
    """Return about how many bits a round the decoder needs beyond Shannon's limit, for a planner's search."""
    return np.asarray(0.06 * limit * np.sqrt(np.clip(1 - limit, 0, 1)))


def designed(terms: KeyTerms, tables: Floats, chances: Floats, rounds: int) -> KeyTerms:
    """Return the terms with the error correction for so many rounds, whose classes have these chances."""
    soft = blurred(tables, LEAST_NOISE)
    joint, limit = chances[:, None, None] * soft, shannon_limit(soft, chances)
    groups = [np.hstack(list(joint[:KEY_CLASS])), joint[KEY_CLASS]]
    found, rate = best_degrees(groups, most=int(limit * rounds / LANES / 5))
    degrees, shares = zip(*found, strict=True)
    surprise = np.log2(soft.sum(axis=1, keepdims=True) / soft)
    spread = math.sqrt((joint * (surprise - limit) ** 2).sum() / rounds)

    size = min(rounds, max(_TRIAL_ROUNDS, int(200 * LANES / limit)), 8 * _TRIAL_ROUNDS)
    rate = round(rate, 6)
    terms = replace(terms, degrees=degrees, shares=shares, best_rate=rate, mean_rate=rate, mean_tries=1)
    terms = replace(terms, rates=_steps(rate, 0.01 * rate, size))
    trials = [
        _needed(terms, tables, chances, size, seed) for seed in range(min(2 * _TRIAL_ROUNDS // size, 6) or 1)
    ]
    needed = float(np.mean(trials))

    rates = _steps(needed, spread, rounds)
    # The last step is cut short at a random place, so half of it is wasted.
    tries = min(int(np.searchsorted(rates, needed)), len(rates) - 1)
    mean = min(needed + (rates[tries] - rates[max(tries - 1, 0)]) / 2, 1.0)
    return replace(terms, rates=rates, mean_rate=round(mean, 6), mean_tries=tries + 1)


def _steps(needed: float, spread: float, rounds: int) -> tuple[float, ...]:
    """Return rates that are close together where the decoder should succeed, and go on up to 1."""
    step, room = max(_FINEST * needed, spread / 2, LANES / rounds), 2.5 * spread + 0.015 * needed
    first = max(needed - room, needed / 2)
    rates = [share * first for share in _FOR_BETTER_LINKS] + [first]
    while rates[-1] < 1:
        if rates[-1] > needed + room:
            step = max(step, min(1.4 * step, _COARSEST * rates[-1]))
        rates.append(rates[-1] + step)
    return tuple(sorted({round(min(rate, 1.0), 6) for rate in rates}))


def _needed(terms: KeyTerms, tables: Floats, chances: Floats, rounds: int, seed: int) -> float:
    """Return the rate at which Bob decodes rounds whose counts are just the mean ones."""
    limits = np.cumsum(chances[:, None, None] * tables)
    cells = limits.searchsorted((np.arange(rounds) + 0.5) / rounds * limits[-1]).astype(np.uint8)
    np.random.default_rng(seed).shuffle(cells)
    classes, alice, bob = cells // 6, cells // 3 % 2, cells % 3
    syndrome, guess = syndrome_of(terms, classes, alice), guesses(terms, tables, classes, bob)
    failed = 0
    for tries in range(1, len(terms.rates) + 1):
        bits = terms.syndrome_bits(rounds, tries)
        if (found := guess(syndrome[: bits // 8])) is not None and np.array_equal(found, alice):
            return min((bits + (failed or bits)) / 2 / rounds, 1.0)
        failed = bits
    return 1.0
