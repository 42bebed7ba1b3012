"""Simulated weak sources: each bit is within a bias of fair, given all the bits before it."""

import math

import numpy as np
from numpy.typing import NDArray

from zerobell._errors import InputError
from zerobell.bell import Bytes

WEAK_MODELS = ("steady", "drifting", "steered")

_BITS_AT_ONCE = 2**16
_PERIOD = 20
"""A drift goes once round in so many times that."""


class WeakSource:
    """Gives packed bits when called with a number of bytes, as `protocol.BitSource` asks.

    A "steady" source leans to 0 by the whole bias. A "drifting" one swings to the opposite and back.
    A "steered" one helps classical devices, which lose at x = y = 1: x leans to 0, and y to differ from x.

    >>> round(float(np.unpackbits(WeakSource(0.1, seed=1)(8000)).mean()), 2)
    0.4
    """

    def __init__(self, bias: float, model: str = "steady", *, seed: int | None = None) -> None:
        if not 0 <= bias < 0.5:
            raise InputError(f"`source_bias` must be at least 0 and below 0.5. It is {bias}.")
        if model not in WEAK_MODELS:
            raise InputError(f"`model` must be one of {', '.join(WEAK_MODELS)}. It is {model!r}.")
        self.bias, self.model = bias, model
        # The key keeps this stream apart from those that a run spawns from the same seed.
        self._generator = np.random.PCG64(np.random.SeedSequence(seed, spawn_key=(2**16,)))
        self._spare, self._made = np.empty(0, np.uint8), 0

    def __call__(self, count: int) -> Bytes:
        """Return the next `count` bytes."""
        more = (np.packbits(self._bits()) for _ in range(0, 8 * (count - len(self._spare)), _BITS_AT_ONCE))
        taken, self._spare = np.split(np.concatenate([self._spare, *more]), [count])
        return np.asarray(taken)

    def _bits(self) -> NDArray[np.bool_]:
        lean = self.bias * (math.cos(2 * math.pi * self._made / _PERIOD) if self.model == "drifting" else 1)
        self._made += 1
        luck = np.asarray(self._generator.random_raw(_BITS_AT_ONCE // 4), "<u8").view("<u2")
        bits = luck < 2**15 - int(lean * 2**16)
        if self.model == "steered":
            bits[1::2] = bits[1::2] == bits[::2]
        return bits

    def __str__(self) -> str:
        return f"a simulated {self.model} source of bias {self.bias:g}"
