"""The earlier rounds that still describe the device. This only steers the learning: no proof rests on it."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from zerobell.bell import CELLS, Floats

CLEAR = 4.0
"""The standard errors of violation that end the opening. A factor fitted to less loses more than it earns."""
FAINT = 2.5
"""Below so many, the rounds get a factor that scores nothing, until the violation is back."""

_SURE = 5.0
"""The standard errors by which a change must show."""
_MATTERS = 0.1
"""The share of the violation by which it must change. A factor that is off by so much loses about 1%."""

_CHSH = np.array(
    [
        [(-1) ** (a ^ b ^ (x ^ i) & (y ^ j) ^ flip) for x, y, a, b in CELLS]
        for i, j, flip in product((0, 1), repeat=3)
    ]
)
_SIGNALLING = np.array(
    [[(-1) ** (a ^ y) * (x == own) for x, y, a, _ in CELLS] for own in (0, 1)]
    + [[(-1) ** (b ^ x) * (y == own) for x, y, _, b in CELLS] for own in (0, 1)]
)


def _trials(counts: Floats) -> Floats:
    """Return, for each cell, the trials at its setting. Half a trial is added to every cell."""
    return np.repeat((counts + 0.5).reshape(*counts.shape[:-1], 4, 4).sum(axis=-1), 4, axis=-1)


def _frequencies(counts: Floats) -> Floats:
    return (counts + 0.5) / _trials(counts)


@dataclass(frozen=True, eq=False)
class Sample:
    """Sixteen test counts, and the violation that they show."""

    counts: Floats

    @cached_property
    def _covariance(self) -> Floats:
        table = _frequencies(self.counts)
        same_setting = np.kron(np.eye(4), np.ones((4, 4)))
        return np.asarray((np.diag(table) - same_setting * np.outer(table, table)) / _trials(self.counts))

    @cached_property
    def weights(self) -> Floats:
        """Those of CHSH, plus the terms that vanish without signalling and that cancel most of its noise."""
        chsh = _CHSH[(_CHSH @ _frequencies(self.counts)).argmax()]
        spread = _SIGNALLING @ self._covariance
        return np.asarray(chsh - np.linalg.solve(spread @ _SIGNALLING.T, spread @ chsh) @ _SIGNALLING)

    def error_of(self, weights: Floats) -> float:
        """Return the standard error of Σ weights·P."""
        return math.sqrt(max(float(weights @ self._covariance @ weights), 1e-300))

    @property
    def chsh(self) -> float:
        """The estimate of S."""
        return float(self.weights @ _frequencies(self.counts))

    @property
    def sigmas(self) -> float:
        """The standard errors by which S exceeds 2."""
        return (self.chsh - 2) / self.error_of(self.weights)

    def __str__(self) -> str:
        error = self.error_of(self.weights)
        places = max(1, 1 - math.floor(math.log10(error)))
        return f"S = {self.chsh:.{places}f} ± {error:.{places}f}"


@dataclass(frozen=True, eq=False)
class RecentCounts:
    """The test counts since the device last changed, oldest first. The older a part, the longer it is."""

    parts: tuple[Floats, ...] = ()
    changes: int = 0
    """How often older rounds have been dropped."""

    @cached_property
    def sample(self) -> Sample:
        """All the parts together."""
        return Sample(sum(self.parts, np.zeros(16)))

    @property
    def tests(self) -> int:
        """The number of tests."""
        return int(self.sample.counts.sum())

    def after(self, counts: ArrayLike, scores: Floats) -> "RecentCounts":
        """Add the next counts. Drop all before a change in the violation, or in the mean of `scores`."""
        if not np.any(counts):
            return self
        grown = RecentCounts(_merged([*self.parts, np.asarray(counts, dtype=float)]), self.changes)
        first = _first_since_change(grown, scores) if self.parts else 0
        return RecentCounts(grown.parts[first:], self.changes + 1) if first else grown


def _merged(parts: list[Floats]) -> tuple[Floats, ...]:
    """Join neighbours that are short beside all that came after them, so that few parts remain."""
    kept, newer = [parts.pop()], 0.0
    for part in reversed(parts):
        if part.sum() + kept[-1].sum() <= newer / 2:
            kept[-1] = kept[-1] + part
        else:
            newer += kept[-1].sum()
            kept.append(part)
    return tuple(reversed(kept))


def _first_since_change(recent: RecentCounts, scores: Floats) -> int:
    """Return the part at which the rounds before and after differ most surely, or 0 if none matters."""
    whole = recent.sample
    before = np.cumsum(recent.parts, axis=0)[:-1]
    old, new = _frequencies(before), _frequencies(whole.counts - before)
    share = before.sum(axis=1) / recent.tests
    # Both are in standard errors of all the recent counts.
    violation = (np.maximum(old @ whole.weights, new @ whole.weights) - 2) / whole.error_of(whole.weights)
    watched = [whole.weights, scores * _trials(whole.counts)][: 1 + (np.ptp(scores.reshape(4, 4), 1).any())]
    shift = np.max([abs((new - old) @ weights) / whole.error_of(weights) for weights in watched], axis=0)
    sigmas = shift * np.sqrt(share * (1 - share)) * (violation > 0) * (shift > _MATTERS * violation)
    return int(sigmas.argmax()) + 1 if sigmas.max() > _SURE else 0
