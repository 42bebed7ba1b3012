"""What is kept of the rounds as they stream past: their counts, and the packed string that is hashed."""

import numpy as np

from zerobell._errors import RefusalError
from zerobell.bell import Kind
from zerobell.protocol.engine._block import Block
from zerobell.protocol.engine._packing import Bytes, bytes_for, count_pairs, write_bits
from zerobell.protocol.engine._schedule import Schedule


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
        cells = np.bincount(4 * block.settings + block.outputs[block.tests], minlength=16)
        self.test_counts += cells
        self.generation_counts += count_pairs(block.packed_outputs, len(block)) - cells.reshape(4, 4).sum(
            axis=0
        )


class Accumulator(Tally):
    """A tally that also builds the hashed string of a schedule's rounds.

    Global: a₁ b₁ a₂ b₂ … aₙ bₙ. Blind: a₁ … aₙ. Local: a₁ … aₙ, then b of each test round in order, then
    zeros up to `Schedule.hashed_bits`.
    """

    def __init__(self, schedule: Schedule) -> None:
        super().__init__()
        self.schedule = schedule
        self._string = np.zeros(bytes_for(schedule.hashed_bits), np.uint8)

    def add(self, block: Block) -> None:
        """Take the next rounds. Rounds that the schedule cannot have produced are refused."""
        self._check(block)
        if self.schedule.kind is Kind.GLOBAL:
            write_bits(self._string, 2 * self.rounds, block.packed_outputs)
        else:
            write_bits(self._string, self.rounds, np.packbits(block.outputs >= 2))
        if self.schedule.kind is Kind.LOCAL:
            bob = np.packbits(block.outputs[block.tests] & 1)
            write_bits(self._string, self.schedule.rounds + self.tests, bob)
        super().add(block)

    def hashed_string(self) -> Bytes:
        """Return the packed string, once all the rounds are in."""
        if self.rounds != self.schedule.rounds:
            raise _mismatch(f"there are {self.rounds:,}, and the plan is for {self.schedule.rounds:,}")
        return self._string

    def _check(self, block: Block) -> None:
        schedule = self.schedule
        if self.rounds + len(block) > schedule.rounds:
            raise _mismatch(f"there are more than the plan's {schedule.rounds:,}")
        if self.tests + block.tests.size > schedule.most_tests:
            raise _mismatch(f"over {schedule.most_tests:,} are tests, too many for γ = {schedule.gamma:g}")
        if block.tests.size < len(block):
            if schedule.gamma == 1:
                raise _mismatch("some are not tests, and the plan is an all-test plan")
            if block.inputs != schedule.inputs:
                raise _mismatch(
                    f"their generation inputs are {block.inputs}, and the plan's are {schedule.inputs}"
                )


def _mismatch(reason: str) -> RefusalError:
    return RefusalError(f"the rounds do not match the plan: {reason}.")
