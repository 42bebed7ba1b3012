"""The counts of the rounds as they stream past."""

import numpy as np

from zerobell.bell import Rounds
from zerobell.protocol.rounds.sampler._packing import count_pairs, count_values, pack_pairs


class Tally:
    """The counts of the 16 test cells and of the generation rounds' 4 outputs, in the device's labels."""

    def __init__(self) -> None:
        self.test_counts = np.zeros(16, np.int64)
        self.generation_counts = np.zeros(4, np.int64)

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
