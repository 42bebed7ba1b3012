"""Whether one side's outputs move with the other side's setting, which isolated devices' do not."""

import math
from dataclasses import dataclass

import numpy as np

from zerobell.bell import CountTable


def signalling_shifts(counts: CountTable) -> dict[str, tuple[float, float]]:
    """Return how far each marginal moves with the other party's setting, and that in standard deviations."""
    table = np.reshape(counts.counts, (2, 2, 2, 2)).astype(float)
    marginals = {"a at x": table.sum(axis=3), "b at y": table.sum(axis=2).swapaxes(0, 1)}
    shifts = {}
    for name, marginal in marginals.items():
        for own, by_other in enumerate(marginal):
            trials, pooled = by_other.sum(axis=1), by_other[:, 1].sum() / by_other.sum()
            shift = float(np.diff(by_other[:, 1] / trials)[0])
            deviation = math.sqrt(pooled * (1 - pooled) * (1 / trials).sum())
            shifts[f"{name} = {own}"] = shift, shift / deviation if deviation else 0.0
    return shifts


@dataclass(frozen=True)
class Signalling:
    """The marginal that moves most surely with the other party's setting."""

    marginal: str
    shift: float
    sigmas: float
    p_value: float
    """Of a two-sided test, multiplied by the four marginals tried."""


def signalling(counts: CountTable) -> Signalling:
    """Test whether one side's outcomes depend on the other side's setting."""
    name, (shift, sigmas) = max(signalling_shifts(counts).items(), key=lambda item: abs(item[1][1]))
    return Signalling(name, abs(shift), abs(sigmas), min(1.0, 4 * math.erfc(abs(sigmas) / math.sqrt(2))))
