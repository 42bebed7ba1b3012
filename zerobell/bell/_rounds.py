"""A batch of consecutive rounds: the one form in which devices, readers and the loop hand them on."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from zerobell._errors import RefusalError
from zerobell.bell._cells import SETTINGS, Inputs

Bytes = NDArray[np.uint8]
Positions = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Rounds:
    """Consecutive rounds, in the device's own labels. Only the tests carry inputs.

    >>> rounds = Rounds.from_columns(test=[0, 1, 0], x=[1, 0, 1], y=[0, 1, 0], a=[1, 1, 0], b=[0, 1, 0])
    >>> rounds.cells.tolist(), rounds.inputs
    ([7], Inputs(x=1, y=0))
    """

    outputs: Bytes
    """2a + b for every round."""
    tests: Positions
    """The places of the test rounds in the batch, ascending."""
    settings: Bytes
    """2x + y for each test round."""
    inputs: Inputs | None = None
    """The inputs of all the other rounds, if there are any."""

    def __len__(self) -> int:
        return self.outputs.size

    @classmethod
    def of_tests(cls, outputs: Bytes, settings: Bytes) -> "Rounds":
        """Gather rounds that are all tests."""
        return cls(outputs, every_place(outputs.size), settings)

    @classmethod
    def from_columns(
        cls, x: ArrayLike, y: ArrayLike, a: ArrayLike, b: ArrayLike, test: ArrayLike | None = None
    ) -> "Rounds":
        """Gather columns of 0 and 1. Without `test`, every round is one."""
        given = [np.asarray(column) for column in (x, y, a, b, *([] if test is None else [test]))]
        if any(column.size and not 0 <= column.min() <= column.max() <= 1 for column in given):
            raise ValueError("the columns x, y, a, b and test must hold only 0 and 1")
        xs, ys, alice, bob, *flags = (column.astype(np.uint8, copy=False) for column in given)
        outputs, settings = 2 * alice + bob, 2 * xs + ys
        if not flags or flags[0].all():
            return cls.of_tests(outputs, settings)
        others, tests = settings[flags[0] == 0], np.flatnonzero(flags[0])
        return cls(outputs, tests, settings[tests], _only({SETTINGS[others.min()], SETTINGS[others.max()]}))

    @classmethod
    def joined(cls, batches: Sequence["Rounds"]) -> "Rounds":
        """Return one batch of all these rounds."""
        if len(batches := [batch for batch in batches if len(batch)] or [NO_ROUNDS]) == 1:
            return batches[0]
        outputs = np.concatenate([batch.outputs for batch in batches])
        settings = np.concatenate([batch.settings for batch in batches])
        if settings.size == outputs.size:
            return cls.of_tests(outputs, settings)
        starts = np.cumsum([0, *map(len, batches[:-1])])
        tests = np.concatenate([batch.tests + start for batch, start in zip(batches, starts, strict=True)])
        return cls(outputs, tests, settings, _only({batch.inputs for batch in batches if not batch.all_test}))

    def part(self, start: int, stop: int) -> "Rounds":
        """Return the rounds from `start` up to, but without, `stop`."""
        if start == 0 and stop >= len(self):
            return self
        if self.all_test:
            return self.of_tests(self.outputs[start:stop], self.settings[start:stop])
        chosen = slice(*self.tests.searchsorted([start, stop]))
        return Rounds(
            self.outputs[start:stop], self.tests[chosen] - start, self.settings[chosen], self.inputs
        )

    @property
    def all_test(self) -> bool:
        """Whether every round is a test."""
        return self.tests.size == self.outputs.size

    @property
    def test_outputs(self) -> Bytes:
        """2a + b for each test round."""
        return self.outputs if self.all_test else self.outputs.take(self.tests)

    @property
    def cells(self) -> Bytes:
        """Each test round's place in a table, 8x + 4y + 2a + b."""
        return 4 * self.settings + self.test_outputs

    @property
    def flags(self) -> Bytes:
        """1 for each test round and 0 for the others."""
        return np.ones(len(self), np.uint8) if self.all_test else spread(len(self), 0, self.tests, 1)

    @property
    def all_settings(self) -> Bytes:
        """2x + y for every round."""
        if self.all_test:
            return self.settings
        assert self.inputs is not None
        return spread(len(self), self.inputs.position, self.tests, self.settings)

    @property
    def codes(self) -> Bytes:
        """Each round as the binary digits test, x, y, a, b."""
        return 16 * self.flags + 4 * self.all_settings + self.outputs

    def columns(self) -> tuple[Bytes, Bytes, Bytes, Bytes, Bytes]:
        """Return the columns test, x, y, a and b."""
        settings, one = self.all_settings, np.uint8(1)
        return self.flags, settings >> one, settings & one, self.outputs >> one, self.outputs & one


def _only(inputs: set[Inputs | None] | set[Inputs]) -> Inputs | None:
    if len(inputs) > 1:
        raise RefusalError(
            f"the rounds that are no tests must share their generation inputs, and have both "
            f"{' and '.join(sorted(map(str, inputs)))}."
        )
    return inputs.pop()


def every_place(count: int) -> Positions:
    """Return 0, 1, … count - 1. Batches share the array, so it cannot be written."""
    return _places(max(count - 1, 0).bit_length())[:count]


@cache
def _places(digits: int) -> Positions:
    places = np.arange(2**digits)
    places.flags.writeable = False
    return places


def spread(count: int, usual: int, places: Positions, values: Bytes | int) -> Bytes:
    """Return `count` bytes that are `values` at `places`, and `usual` elsewhere."""
    whole = np.full(count, usual, np.uint8)
    whole[places] = values
    return whole


NO_ROUNDS = Rounds.of_tests(np.empty(0, np.uint8), np.empty(0, np.uint8))
