"""The paper's finite-size formulas exactly as printed.

They are not sound (docs/departures.md says why). They serve only to redraw the paper's figures and to show
its completeness beside the true one, and never size an output.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from zerobell.bell import Floats

TSIRELSON_WIN = (2 + math.sqrt(2)) / 4


def printed_completeness(rounds: float, win_tolerance: float, zero_tolerance: float, zeros: int) -> float:
    """Return Theorem 1's ε_c for `zeros` zero cells, with η′ = η/2 as in the paper's numerics.

    >>> round(printed_completeness(1e7, 1e-4, 1e-3, 3), 5)
    0.82237
    """
    exponents = [2 * win_tolerance**2 * rounds] + [2 * (zero_tolerance / 2) ** 2 * rounds] * zeros
    # Adding each check's share in turn keeps a tiny bound from rounding to 0.
    aborts = 0.0
    for exponent in exponents:
        aborts += (1 - aborts) * math.exp(-exponent)
    return aborts


def printed_acceptance(rounds: float, win_tolerance: float, zero_tolerance: float, zeros: int) -> float:
    """Return the paper's Pr[Ω] = 1 - ε_c, which keeps its digits when it is tiny."""
    wins = -math.expm1(-2 * win_tolerance**2 * rounds)
    return wins * (-math.expm1(-2 * (zero_tolerance / 2) ** 2 * rounds)) ** zeros


def printed_variance(slope: float, gamma: Floats, pivot: Floats, best_win: float) -> Floats:
    """Return Var f = D - min λ²(ν - ν₀)² over ν from 1 - w_Q to w_Q. `pivot` is ν′."""
    odds = (1 - gamma) / gamma
    centre = 1 / (2 * gamma) - odds * pivot
    nearest = np.clip(centre, 1 - best_win, best_win)
    peak = 1 / (4 * gamma**2) - odds / gamma * (1 - pivot) * pivot
    return np.asarray(slope**2 * (peak - (nearest - centre) ** 2))


def printed_net_rate(
    entropy: float,
    slope: float,
    *,
    rounds: ArrayLike,
    gamma: ArrayLike,
    beta: ArrayLike,
    pivot: ArrayLike,
    acceptance: ArrayLike,
    smoothness: float = 1e-12,
    best_win: float = TSIRELSON_WIN,
) -> Floats:
    """Return Theorem 1's r = h - Δ - Δ_inp, broadcast over its arrays. The paper neglects Δ_ext.

    `entropy` is h(w_exp - w_tol), `slope` is λ, `pivot` is ν′ and `acceptance` is Pr[Ω]. The third term of Δ
    has the printed sign, so r grows without limit with β: see `printed_third_term`.
    """
    n, gamma, beta, pivot = (np.asarray(value, dtype=float) for value in (rounds, gamma, beta, pivot))
    spread = math.log2(9) + np.sqrt(2 + printed_variance(slope, gamma, pivot, best_win))
    smoothing = math.log2(smoothness**2 / (1 + math.sqrt(1 - smoothness**2)))
    correction = (
        math.log(2) / 2 * beta * spread**2
        - ((1 + beta) * smoothing + (1 + 2 * beta) * np.log2(acceptance)) / (beta * n)
        - printed_third_term(slope, gamma, beta, pivot, best_win)
    )
    inputs = 2 * gamma - gamma * np.log2(gamma) - (1 - gamma) * np.log2(1 - gamma)
    return np.asarray(entropy - correction - inputs)


def printed_third_term(slope: float, gamma: Floats, beta: Floats, pivot: Floats, best_win: float) -> Floats:
    """Return β²·ζ^β·ln³(ζ + e²) / (6·ln 2·(1 - β)³), which the GEAT charges and the paper credits."""
    log_zeta = math.log(2) * (2 + slope * ((1 - gamma) / gamma * (1 - pivot) + best_win))
    # The cap avoids an overflow where the term is astronomical anyway.
    growth = np.exp(np.minimum(beta * log_zeta, 500)) * np.logaddexp(log_zeta, 2) ** 3
    return np.asarray(beta**2 / (6 * math.log(2) * (1 - beta) ** 3) * growth)
