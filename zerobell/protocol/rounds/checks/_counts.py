"""What 16 counts can say against the assumptions: that the devices signal, or are no quantum ones."""

import math
from dataclasses import dataclass

import numpy as np

from zerobell.bell import CountTable, Floats

_LEAST_SIGMAS = 6.5
"""Isolated devices pass so many, in any of the four marginals, less often than 1e-9."""
_BEYOND_SIGMAS = 10
_CHSH_SIGNS = np.vstack([1 - 2 * np.eye(4), 2 * np.eye(4) - 1])


def g_statistic(tables: Floats) -> Floats:
    """Return twice the log of the likelihood ratio against independence, over the last two axes."""
    total = tables.sum((-2, -1), keepdims=True).clip(1)
    expected = tables.sum(-1, keepdims=True) * tables.sum(-2, keepdims=True) / total
    ratios = np.divide(tables, expected, out=np.ones(tables.shape), where=tables > 0)
    return np.asarray(2 * (tables * np.log(ratios)).sum((-2, -1))).clip(0)


@dataclass(frozen=True)
class Signalling:
    """The marginal that moves most surely with the other party's setting."""

    marginal: str
    shift: float
    sigmas: float
    p_value: float
    """Of a likelihood-ratio test, multiplied by the four marginals tried."""

    @property
    def sure(self) -> bool:
        """Whether chance is ruled out."""
        return self.sigmas > _LEAST_SIGMAS


def signalling(counts: CountTable) -> Signalling:
    """Test whether one side's outcomes depend on the other side's setting."""
    table = np.reshape(counts.counts, (2, 2, 2, 2)).astype(float)
    marginals = np.vstack([table.sum(axis=3), table.sum(axis=2).swapaxes(0, 1)])
    worst = int((evidence := g_statistic(marginals)).argmax())
    sigmas, shares = math.sqrt(evidence[worst]), marginals[worst, :, 1] / marginals[worst].sum(axis=1).clip(1)
    name = f"{'a at x' if worst < 2 else 'b at y'} = {worst % 2}"
    shift = abs(float(shares[1] - shares[0]))
    return Signalling(name, shift, sigmas, min(1.0, 4 * math.erfc(sigmas / math.sqrt(2))))


def beyond_quantum(counts: CountTable) -> bool:
    """Return whether counts lie ten standard errors outside the first level of the NPA hierarchy.

    Quantum devices have Σ arccos(±E) ≥ π over the four settings, for any odd number of minus signs. That
    holds for the correlators E (Tsirelson; Landau), and for Pearson's coefficients (Navascués, Pironio and
    Acín). Such an angle has a variance of one over the trials, or over those of the rarest outcome.
    """
    table = np.reshape(counts.counts, (4, 2, 2)).astype(float)
    sides = np.hstack([table.sum(axis=2), table.sum(axis=1)])
    (n00, n01), (n10, n11) = np.moveaxis(table, 0, -1)
    trials = table.sum(axis=(1, 2))
    for top, bottom, events in (
        (n00 + n11 - n01 - n10, trials, trials),
        (n00 * n11 - n01 * n10, np.sqrt(sides.prod(axis=1)), sides.min(axis=1)),
    ):
        if events.all():
            angles = np.arccos((_CHSH_SIGNS * top / bottom).clip(-1, 1)).sum(axis=1).min()
            if math.pi - angles > _BEYOND_SIGMAS * math.sqrt((1 / events).sum()):
                return True
    return False
