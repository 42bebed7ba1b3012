"""The counts of the rounds as they stream past."""

import numpy as np

from zerobell.protocol.engine._block import Block
from zerobell.protocol.engine._packing import count_pairs, count_values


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

    def add(self, block: Block) -> None:
        """Count the next rounds."""
        cells = count_values(4 * block.settings + block.test_outputs)[:16]
        self.test_counts += cells
        if not block.all_test:
            self.generation_counts += count_pairs(block.packed_outputs, len(block))
            self.generation_counts -= cells.reshape(4, 4).sum(axis=0)
