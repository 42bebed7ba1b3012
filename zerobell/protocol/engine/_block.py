"""Consecutive rounds, as the engine, transcripts and readers of records hand them on."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from zerobell._errors import RefusalError
from zerobell.bell import Inputs
from zerobell.protocol.engine._packing import Bytes, Positions, pack_pairs


@dataclass(frozen=True, eq=False)
class Block:
    """Consecutive rounds, in the device's own labels. Tests are rare, so only they carry inputs."""

    outputs: Bytes
    """2a + b for every round."""
    tests: Positions
    """The places of the test rounds in the block, ascending."""
    settings: Bytes
    """2x + y for each test round."""
    inputs: Inputs
    """The inputs of all the other rounds."""

    def __len__(self) -> int:
        return self.outputs.size

    @classmethod
    def from_columns(
        cls, test: ArrayLike, x: ArrayLike, y: ArrayLike, a: ArrayLike, b: ArrayLike, *, inputs: Inputs
    ) -> "Block":
        """Gather columns of 0 and 1. Generation rounds at other inputs than `inputs` are refused."""
        columns = np.array([test, x, y, a, b])
        if columns.size and not 0 <= columns.min() <= columns.max() <= 1:
            raise ValueError("the columns test, x, y, a and b must hold only 0 and 1")
        flags, xs, ys, alice, bob = columns.astype(np.uint8, copy=False)
        settings = 2 * xs + ys
        if (strays := settings[(flags == 0) & (settings != inputs.position)]).size:
            raise RefusalError(
                f"the rounds do not match the plan: one that is no test has inputs {strays[0]:02b}, "
                f"and the plan's generation inputs are {inputs}."
            )
        tests = np.flatnonzero(flags)
        return cls(2 * alice + bob, tests, settings[tests], inputs)

    @cached_property
    def packed_outputs(self) -> Bytes:
        """a and b of every round, packed."""
        return pack_pairs(self.outputs)

    @property
    def flags(self) -> Bytes:
        """1 for each test round and 0 for the others."""
        flags = np.zeros(len(self), np.uint8)
        flags[self.tests] = 1
        return flags

    @property
    def all_settings(self) -> Bytes:
        """2x + y for every round."""
        settings = np.full(len(self), self.inputs.position, np.uint8)
        settings[self.tests] = self.settings
        return settings

    def columns(self) -> tuple[Bytes, Bytes, Bytes, Bytes, Bytes]:
        """Return the columns test, x, y, a and b."""
        settings, one = self.all_settings, np.uint8(1)
        return self.flags, settings >> one, settings & one, self.outputs >> one, self.outputs & one
