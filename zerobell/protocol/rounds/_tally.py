"""The counts of the rounds as they stream past, and what their inputs cost."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from zerobell.bell import Rounds, Settings
from zerobell.protocol.rounds.sampler._packing import count_pairs, count_values, pack_pairs


class Tally:
    """The counts of the 16 test cells and of the generation rounds' 4 outputs, in the device's labels."""

    def __init__(self) -> None:
        self.test_counts = np.zeros(16, np.int64)
        self.generation_counts = np.zeros(4, np.int64)

    @classmethod
    def of(cls, batches: Iterable[Rounds]) -> NDArray[np.int64]:
        """Return all 20 counts of some rounds."""
        tally = cls()
        for batch in batches:
            tally.add(batch)
        return tally.counts

    @property
    def counts(self) -> NDArray[np.int64]:
        """All 20, as they are now."""
        return np.append(self.test_counts, self.generation_counts)

    @property
    def tests(self) -> int:
        """The test rounds seen."""
        return int(self.test_counts.sum())

    @property
    def rounds(self) -> int:
        """All the rounds seen."""
        return self.tests + int(self.generation_counts.sum())

    def add(self, batch: Rounds) -> None:
        """Count the next rounds."""
        cells = count_values(batch.cells)[:16]
        self.test_counts += cells
        if not batch.all_test:
            self.generation_counts += count_pairs(pack_pairs(batch.outputs), len(batch))
            self.generation_counts -= cells.reshape(4, 4).sum(axis=0)


def realised_input_bits(settings: Settings, counts: Sequence[int]) -> float:
    """Return Σ log(1/μ(z)) over some rounds' flags and settings. No exact sampler reads fewer bits.

    >>> realised_input_bits(Settings((0.25, 0.5)), [0] * 15 + [10])
    30.0
    """
    chances = [*(settings.gamma * float(share) for share in settings.shares), 1 - settings.gamma]
    rounds = [*(sum(counts[k : k + 4]) for k in range(0, 16, 4)), sum(counts[16:])]
    return -math.fsum(n * math.log2(chance) for n, chance in zip(rounds, chances, strict=True) if n)


def input_cost(settings: Settings, counts: Sequence[int]) -> int:
    """Return what a record's inputs are charged: their entropy or, if that is more, their surprise."""
    return math.ceil(max(sum(counts) * settings.entropy, realised_input_bits(settings, counts)))
