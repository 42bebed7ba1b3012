"""Finding the first round at which so many bits have been earned, without exact arithmetic at every round."""

import math

import numpy as np

from zerobell.bell import Rounds
from zerobell.protocol.core.plans._plan import Plan

_ROUNDING = 1e-3
_CACHED = 2**14
"""So many rounds' scores fit the processor's cache. A whole piece at once takes three times as long."""


class Goal:
    """Finds, in floating point, the next round at which exact arithmetic might find the bits earned."""

    def __init__(self, plan: Plan) -> None:
        scores = np.array(plan.scores, dtype=float) @ plan.publication
        scores -= 2 * math.log2(1 + 2 * plan.source_bias)
        self._by_code = np.concatenate([np.tile(scores[16:], 4), scores[:16]])
        self.shortfall = -math.inf
        """At least so much score is lacking. More rounds only add to the costs."""

    @property
    def near(self) -> bool:
        """Whether the bits may have been earned."""
        return self.shortfall < _ROUNDING

    def approach(self, ahead: Rounds) -> int:
        """Score these rounds until the goal is near, and return how many that took."""
        for start in range(0, len(ahead), _CACHED):
            gains = self._by_code.take(ahead.part(start, start + _CACHED).codes).cumsum()
            if (reached := gains > self.shortfall - _ROUNDING).any():
                last = int(reached.argmax())
                self.shortfall = min(self.shortfall - gains[last], 0.0)
                return start + last + 1
            self.shortfall -= gains[-1]
        return len(ahead)
