"""The rule that ends a learned stretch. It sees no plan, so anyone who has the rounds can replay it.

The *steady counts* are those of the tests since the device last changed. A stretch runs for twice as many
tests, but ends sooner once its latest rounds differ from all before them. docs/stretches.md says why.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Protocol, Self

import numpy as np

from zerobell._errors import InputError
from zerobell.bell import Rounds
from zerobell.protocol.rounds.checks import g_statistic
from zerobell.protocol.rounds.sampler._packing import count_values

NO_TESTS = (0,) * 16

_FEWEST_TESTS = 256
_LOOKS = 4096
_CHANGED = 60
"""A steady device passes this value of G, at 12 degrees of freedom, with probability 2e-8."""


class _Counted(Protocol):
    @property
    def plan(self) -> object: ...
    @property
    def counts(self) -> tuple[int, ...]: ...


class StretchEnd:
    """Follows one stretch. It looks every `step` rounds, and ends it after `limit` at the latest."""

    def __init__(self, steady: Sequence[int], gamma: float) -> None:
        self.steady, tests = tuple(steady), sum(steady)
        self.limit = math.ceil(max(_FEWEST_TESTS, 2 * tests) / Fraction(gamma))
        self.step = math.ceil(max(_FEWEST_TESTS, tests // _LOOKS) / Fraction(gamma))
        self.rounds, self.reached = 0, False
        self._at_looks = np.empty((self.limit // self.step + 1, 16))
        self._at_looks[0] = self._counts = np.array(steady, float)

    @classmethod
    def after(cls, steady: Sequence[int], stretches: Sequence[_Counted], gamma: float) -> Self:
        """Return the rule for what follows some stretches. Refuse any that it cannot have ended."""
        end = cls(steady, gamma)
        for number, stretch in enumerate(stretches, 1):
            rounds = sum(stretch.counts)
            early = stretch.plan is not None and rounds != end.limit
            if early and (rounds > end.limit or rounds % end.step):
                raise InputError(f"its stretch {number} has {rounds:,} rounds, and the rule ends none there.")
            end = cls(added(NO_TESTS if early else end.steady, stretch.counts), gamma)
        return end

    def approach(self, ahead: Rounds) -> int:
        """Follow these rounds until the stretch ends, and return how many that took."""
        start, stop = self.rounds, min(self.limit, self.rounds + len(ahead))
        looks, done = np.arange(start // self.step + 1, stop // self.step + 1), 0
        for look in [*looks.tolist(), 0]:
            upto = (look * self.step or stop) - start
            self._counts += count_values(ahead.part(done, upto).cells)[:16]
            if look:
                self._at_looks[look], done = self._counts, upto
        changed = self._first_change(looks) if looks.size else 0
        self.rounds = changed * self.step or stop
        self.reached = bool(changed) or stop == self.limit
        return self.rounds - start

    def _first_change(self, looks: np.ndarray) -> int:
        """Compare the last 1, 2, 4, … steps with all before. Each window moves on by half its length."""
        sizes = 2 ** np.arange(int(looks[-1]).bit_length())
        at, size = np.nonzero((looks[:, None] >= sizes) & (looks[:, None] % (sizes // 2).clip(1) == 0))
        old, whole = self._at_looks[looks[at] - sizes[size]], self._at_looks[looks[at]]
        by_setting = np.stack([old, whole - old], axis=1).reshape(-1, 2, 4, 4).swapaxes(1, 2)
        changed = looks[at][g_statistic(by_setting).sum(axis=1) > _CHANGED]
        return int(changed[0]) if changed.size else 0


def added(tests: Sequence[int], counts: Sequence[int]) -> tuple[int, ...]:
    """Return 16 test counts with those of some more rounds."""
    return tuple(old + new for old, new in zip(tests, counts[:16], strict=True))
