"""Quantum probability estimation, after Zhang, Fu and Knill."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from zerobell.certification.proof._claims import Factor
from zerobell.certification.proof._intervals import Interval, interval, iv


def estimation_penalty(xp: Any, beta: Any, smoothness: Any, acceptance: Any) -> Any:
    """Return [log(2/ε²) + (1 + β)·log(1/p)]/β, in bits in all. `xp` is NumPy or the interval context."""
    return (xp.log(2) - 2 * xp.log(smoothness) - (1 + beta) * xp.log(acceptance)) / (beta * xp.log(2))


@dataclass(frozen=True)
class Renyi:
    """A factor, as the score that a run sums."""

    factor: Factor

    @property
    def scores(self) -> tuple[Fraction, ...]:
        """log F/β on the 16 test cells, then on a generation round's hashed outputs."""
        return tuple(map(Fraction, self.factor.scores))

    def deductions(self, rounds: int, smoothness: float, acceptance: float) -> dict[str, Interval]:
        """Return what comes off the least accepted score, to leave the smooth min-entropy."""
        arguments = map(interval, (self.factor.beta, smoothness, acceptance))
        return {"Soundness": estimation_penalty(iv, *arguments)}
