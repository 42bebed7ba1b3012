"""The best β and settings for a key, by turns of a coarse factor and a model of what it would become.

At the best factor, the slope of the mean score in the probability μ of a setting is that setting's own mean
score. The model keeps those slopes, and lets each setting's variance go as 1/μ².
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import minimize
from scipy.special import entr, expit, logit

from zerobell.bell import Floats, Inputs, Kind, Settings
from zerobell.bell.links import Link, kept_settings
from zerobell.certification import Factor, relaxation
from zerobell.certification.solvers import Utility
from zerobell.keys.correction import overhead
from zerobell.protocol.core import MOST_ROUNDS, kept_share, setting_chances

_STRAY_ROUNDS = 0.2
"""The factor is chosen as if each result came up this often more, so that none has F = 0."""
_MOST_TURNS, _STRIDE = 8, 1.5
_LOWEST, _HIGHEST = [math.log(1e-12), logit(1e-7), logit(1e-4)], [math.log(0.5), logit(0.9), logit(0.7)]


@dataclass(frozen=True)
class Draft:
    """A key's round, in the device's labels."""

    link: Link
    flip: float
    own_settings: bool
    rounds: float
    beta: float
    gamma: float
    other: float
    """The probability that a test has the input of Alice's that makes no key."""

    @cached_property
    def settings(self) -> Settings:
        """Those of the rounds that are scored."""
        chances = (round(1 - self.other, 15) if self.link.x else self.other, 0.5)
        return kept_settings(chances, self.gamma, Inputs(self.link.x, 0))

    @property
    def kept(self) -> float:
        """The share of the rounds that are scored."""
        return float(kept_share(self.settings, self.own_settings))

    @property
    def chances(self) -> Floats:
        """The probability of each of the five scored settings, among all rounds."""
        return self.kept * setting_chances(self.settings)

    @property
    def neutral(self) -> Factor:
        """F = 1 for this round."""
        return Factor.neutral(Kind.LOCAL, self.settings, self.beta, self.flip)

    @cached_property
    def results(self) -> Floats:
        """The probability of each result given its setting, shaped (5, 18)."""
        own = np.append(self.link.behaviour.array, self.link.tables(self.flip)[-1].sum(axis=1))
        return np.asarray((np.arange(18) // 4 == np.arange(5)[:, None]) * own)

    @property
    def utility(self) -> Utility:
        """The mean score."""
        stray = _STRAY_ROUNDS / max(self.rounds, 1000)
        return Utility(setting_chances(self.settings) @ self.results + stray, self.beta)


def searched(
    draft: Draft, free: list[bool], soundness: float, bits: int | None, size: relaxation.Size, scale: float
) -> Draft:
    """Return the draft with the best of those among β, γ and `other` that are free, and any `bits`' rounds.

    `scale` is about the key's rate, beside which errors are judged.
    """
    for _ in range(_MOST_TURNS):
        scores = relaxation.forecast_factor(draft.neutral, draft.utility, size, 1e-3 * scale)
        before, (draft, gain) = draft, _improved(draft, scores, free, soundness, bits)
        if gain < 0.004 * scale and abs(math.log(draft.rounds / before.rounds)) < 0.1:
            break
    moved = zip(("beta", "gamma", "other"), free, strict=True)
    tidy = {name: float(f"{getattr(draft, name):.3g}") for name, is_free in moved if is_free}
    if free[2]:
        # What Bob sets is his share of tests among all rounds.
        tests = float(f"{draft.kept * draft.gamma:.3g}")
        tidy["gamma"] = tests / (1 - tidy["other"] * (1 - tests))
    return replace(draft, **tidy)  # type: ignore[arg-type]


def _improved(
    draft: Draft, scores: Floats, free: list[bool], soundness: float, bits: int | None
) -> tuple[Draft, float]:
    """Return the best draft by the model around this one, and the bits per round that it should gain."""
    means = draft.results @ scores
    variances = draft.results @ scores**2 - means**2
    tests, limits = draft.link.tables()[:4], draft.link.unknown_bits(draft.flip)
    unhashed = (entr(tests).sum(axis=(1, 2)) - entr(tests.sum(axis=2)).sum(axis=1)) / math.log(2)
    half = math.log(2) / 2
    # Eve's own ignorance has a variance of about 1.
    slopes = 1 - variances + 2 * draft.chances @ variances / draft.kept
    gains = means - np.append(unhashed, 0) - limits - overhead(limits) + half * draft.beta * slopes
    spreads = (draft.chances / draft.kept) ** 2 * variances

    def at(point: Floats) -> Draft:
        values = zip(
            ("beta", "gamma", "other"), [math.exp(point[0]), *expit(point[1:]).tolist()], free, strict=True
        )
        return replace(draft, **{name: value for name, value, is_free in values if is_free})  # type: ignore[arg-type]

    def terms(moved: Draft) -> tuple[float, float]:
        """Return the bits that each round adds, and those that a run costs."""
        variance = moved.kept * (1 + moved.kept * (spreads / moved.chances).sum())
        rate = moved.chances @ gains - half * moved.beta * variance
        return float(rate), 17 * math.log2(1 + moved.rounds / 7) + 200 - math.log2(soundness) / moved.beta

    def value(point: Floats) -> float:
        rate, cost = terms(at(point))
        return rate - cost / draft.rounds

    start = np.array([math.log(draft.beta), *logit([draft.gamma, draft.other])])
    bounds = np.transpose(
        [(start - _STRIDE).clip(_LOWEST, _HIGHEST), (start + _STRIDE).clip(_LOWEST, _HIGHEST)]
    )
    unit = terms(draft)[1] / draft.rounds
    point = minimize(lambda point: -value(point) / unit, start, bounds=bounds, method="L-BFGS-B").x
    moved, gain = at(point), value(point) - value(start)
    if bits:
        rate, cost = terms(moved)
        wanted = (bits + cost) / rate if rate > 0 else math.inf
        moved = replace(moved, rounds=min(max(wanted, draft.rounds / 10), 10 * draft.rounds, MOST_ROUNDS))
        # More rounds call for a smaller β.
        moved = replace(moved, beta=min(moved.beta * math.sqrt(draft.rounds / moved.rounds), 0.5))
    return moved, gain
