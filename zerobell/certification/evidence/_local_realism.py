"""A p-value against local realism that allows for memory. docs/evidence.md derives it.

The evidence is a weighted mean of products ΠR, which classical devices keep to 1 on average. So they reach
1/p with probability at most p, whenever the rounds stop.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from zerobell.bell import Floats, Settings
from zerobell.certification.evidence._bets import STRATEGIES, fitted_bet, fixed_bets

_FIRST_STRETCH = 64
_SIDE_BET = 1 / 64
_MOST_EVIDENCE = 700.0
"""The log of the most evidence that is claimed, so that a p-value always fits a float."""

Payoff = Callable[[Floats, Floats], Floats]
"""From bets [gambler, stretch, cell] and counts [stretch, cell] to at most each gambler's log ΠR."""


def stretch_ends(rounds: int) -> list[int]:
    """Cut some rounds into stretches that grow by a quarter. No cut but the last depends on their number.

    >>> stretch_ends(150)
    [64, 80, 100, 125, 150]
    """
    ends = [_FIRST_STRETCH]
    while ends[-1] < rounds:
        ends.append(ends[-1] * 5 // 4)
    return [*ends[:-1], rounds]


def local_realism_p(stretches: Sequence[ArrayLike], settings: Settings | None = None) -> float:
    """Bound the chance that classical devices, with any memory, give such strong evidence.

    `stretches` are the 16 counts of consecutive stretches of test rounds, and a count table is one stretch.
    Each cut may depend on earlier rounds only. Without `settings`, the bound holds for settings that are
    drawn afresh in each round from any one distribution.
    """
    counts = np.array(stretches, float).reshape(-1, 16)
    learned = [_made_fair(fitted_bet(earlier)) for earlier in counts.cumsum(axis=0)[:-1]]

    def log_evidence(payoff: Payoff) -> float:
        bets, weights = fixed_bets()
        fixed = np.logaddexp.reduce(np.log(weights) + payoff(bets[:, None], counts.sum(axis=0)[None]))
        if not learned:
            return float(fixed)
        return float(np.logaddexp(fixed, payoff(np.array([learned]), counts[1:])[0]) - math.log(2))

    if settings is not None:
        return math.exp(-min(max(0.0, log_evidence(partial(_declared, settings))), _MOST_EVIDENCE))

    # Some weight is bet against each setting's probability. That wins wherever μ lies outside the ranges.
    def reaches(level: float) -> bool:
        needed = level - math.log(_SIDE_BET)
        ranges = [_plausible(seen, counts.sum(), needed) for seen in _by_setting(counts.sum(axis=0))]
        return log_evidence(partial(_undeclared, np.transpose(ranges))) >= level - math.log1p(-4 * _SIDE_BET)

    return math.exp(-_last(reaches, 0.0, _MOST_EVIDENCE, steps=20))


def p_text(p_value: float) -> str:
    """Write a p-value for a reader.

    >>> p_text(0.0314), p_text(0.0)
    ('p ≤ 0.032', 'p < 1e-300')
    """
    if p_value < 1e-300:
        return "p < 1e-300"
    unit = 10.0 ** (math.floor(math.log10(p_value)) - 1)
    return f"p ≤ {math.ceil(p_value / unit - 1e-9) * unit:.2g}"


def _made_fair(bet: Floats) -> Floats:
    """Lower a bet until no deterministic strategy gains by it, however well it was fitted."""
    return np.asarray(bet - max(0.0, (STRATEGIES @ bet).max()) / 4)


def _by_setting(cells: Floats) -> Floats:
    return np.asarray(cells.reshape(*cells.shape[:-1], 4, 4).sum(axis=-1))


def _log_products(bets: Floats, counts: Floats, shares: Floats) -> Floats:
    """Return log ΠR by gambler and setting. A gambler whose R could be negative has lost everything."""
    gains = bets / shares.repeat(4)
    allowed = gains > -1
    logs = np.where(allowed, counts * np.log1p(np.where(allowed, gains, 0)), -np.inf)
    return _by_setting(logs.sum(axis=1))


def _declared(settings: Settings, bets: Floats, counts: Floats) -> Floats:
    """Divide each R by its largest mean over the deterministic strategies and the extremes of a bias."""
    shares = np.array(settings.shares, float)
    tilts = (np.array(settings.extremes, float) / shares).repeat(4, axis=1)
    excess = (bets @ (tilts[:, None] * STRATEGIES).reshape(-1, 16).T).max(axis=-1).clip(0)
    return np.asarray(_log_products(bets, counts, shares).sum(axis=1) - np.log1p(excess) @ counts.sum(axis=1))


def _undeclared(ranges: Floats, bets: Floats, counts: Floats) -> Floats:
    """Take each setting's worst probability in its range. log R is concave in 1/μ, so that is at an end."""
    return np.asarray(np.min([_log_products(bets, counts, end) for end in ranges], axis=0).sum(axis=1))


def _plausible(hits: float, trials: float, level: float) -> tuple[float, float]:
    """Return a range outside which a bet against a setting's probability has won at least e^level.

    That bet is the likelihood ratio averaged over all other probabilities, and is at least 1/(trials + 1)
    of the ratio at the observed frequency.
    """

    def log_likelihood(share: float) -> float:
        return hits * math.log(share) + (trials - hits) * math.log1p(-share)

    tiny = 1e-15
    seen = min(max(hits / max(trials, 1), tiny), 1 - tiny)
    least = log_likelihood(seen) - level - math.log1p(trials)
    low, high = (_last(lambda share: log_likelihood(share) < least, end, seen) for end in (tiny, 1 - tiny))
    return low, high


def _last(holds: Callable[[float], bool], start: float, stop: float, steps: int = 50) -> float:
    """Return, by bisection, a point as far towards `stop` as can be found to hold, or else `start`."""
    for _ in range(steps):
        middle = (start + stop) / 2
        start, stop = (middle, stop) if holds(middle) else (start, middle)
    return start
