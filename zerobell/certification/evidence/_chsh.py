"""The CHSH value of a table of counts, if its rounds are independent."""

import math

import numpy as np

from zerobell.bell import Behaviour, CountTable

_SHOWN_PLACES = 4


def chsh_error(counts: CountTable) -> float:
    """Return the standard error of S, from four independent correlators."""
    trials = np.reshape(counts.counts, (4, 4)).sum(axis=1)
    return math.sqrt(((1 - counts.frequencies.correlators**2).clip(0) / trials).sum())


def fit_remark(counts: CountTable, fitted: Behaviour) -> str | None:
    """Say why the S of the quantum behaviour fitted to some counts is not theirs, if the two differ."""
    counted, error = counts.frequencies.chsh, chsh_error(counts)
    shift = abs(fitted.chsh - counted)
    if shift < min(0.1 * error or math.inf, 10**-_SHOWN_PLACES / 2):
        return None
    places = max(_SHOWN_PLACES, 1 - math.floor(math.log10(shift)))
    if counted > math.sqrt(8):
        reason = "No quantum device exceeds 2.8284"
    elif shift > 3 * error:
        reason = "That is more than sampling noise: the counts signal, or lie outside the quantum set"
    else:
        reason = "Sampling noise makes counts signal a little, which no isolated device does"
    return (
        f"The counts give S = {counted:.{places}f} ± {error:.{places}f}, and the fit "
        f"{fitted.chsh:.{places}f}. {reason}, so plans and rates use the likeliest quantum behaviour."
    )
