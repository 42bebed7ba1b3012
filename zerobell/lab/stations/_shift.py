"""Whether rounds that show no violation would show one if a side's record were shifted."""

from dataclasses import dataclass

import numpy as np

from zerobell.bell import Rounds
from zerobell.protocol.planning import Sample
from zerobell.protocol.rounds.stations import FITTED_OFFSET

SHIFT_ROUNDS = 2**22
"""The rounds that are worth trying shifts on."""

_SHIFTS = [sign * size for size in range(1, 9) for sign in (1, -1)]
_NONE, _CLEAR = 2.0, 5.0
"""Standard errors of violation. Chance gives none of the shifts the second."""


@dataclass(frozen=True)
class Shift:
    """A pairing of the two sides' rounds that shows a violation, where the record's own shows none."""

    rounds: int
    """By how many rounds Bob's record is late."""
    chsh: float
    start: int = 0
    """The rounds before those that were tried."""

    def __str__(self) -> str:
        size, way = abs(self.rounds), "later" if self.rounds > 0 else "earlier"
        return (
            f"in the rounds from {self.start + 1:,} on, "
            * bool(self.start)
            + f"pairing each of Alice's rounds with Bob's {size} round{'s' * (size > 1)} {way} would give "
            f"S = {self.chsh:.4f}, so a side may have lost a round or begun late. {FITTED_OFFSET[:-1]}"
        )


def better_shift(rounds: Rounds, start: int = 0) -> Shift | None:
    """Return the shift of a few rounds that shows the clearest violation, if these rounds show none."""
    if not rounds.all_test or len(rounds) <= 2 * len(_SHIFTS):
        return None
    alice, bob = rounds.cells & np.uint8(0b1010), rounds.cells & np.uint8(0b0101)

    def shifted(by: int) -> Sample:
        cells = alice[max(0, -by) : len(alice) - max(0, by)] | bob[max(0, by) : len(bob) - max(0, -by)]
        return Sample(np.bincount(cells, minlength=16).astype(float))

    if shifted(0).sigmas >= _NONE:
        return None
    by, best = max(((by, shifted(by)) for by in _SHIFTS), key=lambda pair: pair[1].sigmas)
    return Shift(by, best.chsh, start) if best.sigmas > _CLEAR else None
