"""Consecutive rounds, as the engine, transcripts and readers of records hand them on."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from zerobell._errors import RefusalError
from zerobell.bell import Inputs
from zerobell.protocol.engine._packing import Bytes, Positions, every_place, pack_pairs, spread


@dataclass(frozen=True, eq=False)
class Block:
    """Consecutive rounds, in the device's own labels. Only the tests carry inputs."""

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
        if flags.all():
            return cls.of_tests(2 * alice + bob, settings, inputs)
        if (strays := settings[(flags == 0) & (settings != inputs.position)]).size:
            raise RefusalError(
                f"the rounds do not match the plan: one that is no test has inputs {strays[0]:02b}, "
                f"and the plan's generation inputs are {inputs}."
            )
        tests = np.flatnonzero(flags)
        return cls(2 * alice + bob, tests, settings[tests], inputs)

    @classmethod
    def of_tests(cls, outputs: Bytes, settings: Bytes, inputs: Inputs) -> "Block":
        """Gather rounds that are all tests."""
        return cls(outputs, every_place(outputs.size), settings, inputs)

    def part(self, start: int, stop: int) -> "Block":
        """Return the rounds from `start` up to, but without, `stop`."""
        first, last = self.tests.searchsorted([start, stop])
        return Block(
            self.outputs[start:stop], self.tests[first:last] - start, self.settings[first:last], self.inputs
        )

    @property
    def all_test(self) -> bool:
        """Whether every round is a test."""
        return self.tests.size == self.outputs.size

    @property
    def test_outputs(self) -> Bytes:
        """2a + b for each test round."""
        return self.outputs if self.all_test else self.outputs.take(self.tests)

    @cached_property
    def packed_outputs(self) -> Bytes:
        """a and b of every round, packed."""
        return pack_pairs(self.outputs)

    @property
    def flags(self) -> Bytes:
        """1 for each test round and 0 for the others."""
        return np.ones(len(self), np.uint8) if self.all_test else spread(len(self), 0, self.tests, 1)

    @property
    def all_settings(self) -> Bytes:
        """2x + y for every round."""
        if self.all_test:
            return self.settings
        return spread(len(self), self.inputs.position, self.tests, self.settings)

    def columns(self) -> tuple[Bytes, Bytes, Bytes, Bytes, Bytes]:
        """Return the columns test, x, y, a and b."""
        settings, one = self.all_settings, np.uint8(1)
        return self.flags, settings >> one, settings & one, self.outputs >> one, self.outputs & one
