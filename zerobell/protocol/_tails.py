"""How often independent rounds miss a threshold: exactly for a count, by a rigorous bound for a score."""

import math
from bisect import bisect_left

import numpy as np
from scipy import optimize, special

from zerobell.bell import Floats

# Shevtsova's constant for identically distributed summands.
_BERRY_ESSEEN = 0.4748


def count_above(rounds: int, chance: float, cap: float) -> float:
    """Return the probability that a binomial count exceeds `cap`."""
    most = math.floor(cap)
    if not 0 <= most < rounds:
        return float(most < 0)
    return float(special.betainc(most + 1, rounds - most, min(chance, 1.0)))


def count_below(rounds: int, chance: float, floor: float) -> float:
    """Return the probability that a binomial count falls short of `floor`."""
    least = math.ceil(floor)
    if not 0 < least <= rounds:
        return float(least > 0)
    return float(special.betaincc(least, rounds - least + 1, min(chance, 1.0)))


def count_cap(rounds: int, chance: float, risk: float) -> int:
    """Return the lowest cap that is exceeded with probability at most `risk`."""
    return bisect_left(range(rounds), True, key=lambda cap: count_above(rounds, chance, cap) <= risk)


def count_floor(rounds: int, chance: float, risk: float) -> int:
    """Return the highest floor that is missed with probability at most `risk`."""
    return bisect_left(range(rounds), True, key=lambda floor: count_below(rounds, chance, floor + 1) > risk)


def score_below(rounds: int, scores: Floats, distributions: Floats, floor: float) -> float:
    """Bound the probability that the summed score falls short of `floor`.

    Each round follows some mixture of the rows of `distributions`. Chernoff's bound holds for all of
    them; with one row, the Berry-Esseen theorem for the tilted sum removes most of its slack.
    """
    possible = distributions.any(axis=0)
    scores, distributions = scores[possible], distributions[:, possible]
    mean = (distributions @ scores).min()
    if floor <= rounds * scores.min():
        return 0.0
    if floor >= rounds * mean:
        return 1.0
    centred, target = scores - mean, floor - rounds * mean

    def exponent(log_tilt: float) -> float:
        tilted = -math.exp(log_tilt) * centred
        if np.abs(tilted).max() < 1:
            growth = np.log1p(distributions @ np.expm1(tilted))
        else:
            growth = special.logsumexp(tilted, b=distributions, axis=1)
        return float(rounds * growth.max() + math.exp(log_tilt) * target)

    guess = math.log(-target / (rounds * (distributions @ centred**2).max()))
    # The guess is the normal law's. A rare result with a huge score needs a far gentler tilt.
    gentle = min(guess, -math.log(np.abs(centred).max()))
    best = optimize.minimize_scalar(exponent, bounds=(gentle - 12, guess + 5), method="bounded")
    chernoff = math.exp(min(best.fun, 0.0))
    if len(distributions) > 1:
        return chernoff
    return chernoff * _tilted_share(rounds, centred, distributions[0], target, math.exp(best.x))


def _tilted_share(rounds: int, scores: Floats, chances: Floats, floor: float, tilt: float) -> float:
    """Bound the mean of exp(θ·(S - floor)) over S < floor under the tilted law, which Chernoff takes as 1."""
    tilted = special.softmax(np.log(chances) - tilt * scores)
    deviations = np.abs(scores - tilted @ scores)
    width, offset = math.sqrt(rounds * tilted @ deviations**2), rounds * tilted @ scores - floor
    if not width**3 > 0:
        return 1.0
    normal = tilt * offset + (tilt * width) ** 2 / 2 + special.log_ndtr(-offset / width - tilt * width)
    # The function rises to 1 and drops to 0, so it meets the error of the normal law twice.
    error = 2 * _BERRY_ESSEEN * rounds * (tilted @ deviations**3) / width**3
    return float(min(1.0, math.exp(min(normal, 0.0)) + error))


def score_floor(rounds: int, scores: Floats, distributions: Floats, risk: float) -> float:
    """Return a high floor whose `score_below` is at most `risk`."""
    low, high = rounds * float(scores.min()), rounds * float((distributions @ scores).min())
    while high - low > max(1e-3, 1e-14 * abs(low)):
        middle = (low + high) / 2
        low, high = (
            (middle, high) if score_below(rounds, scores, distributions, middle) <= risk else (low, middle)
        )
    return low
