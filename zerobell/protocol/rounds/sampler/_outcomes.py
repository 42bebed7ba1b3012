"""The outputs of a memoryless simulated device, a batch at a time."""

import numpy as np
from numpy.typing import NDArray

from zerobell.bell import Behaviour, Bytes, Positions
from zerobell.protocol.rounds.sampler._loops import loops
from zerobell.protocol.rounds.sampler._sources import BitSource

_FINE_BITS = 55


def thresholds(behaviour: Behaviour) -> NDArray[np.uint64]:
    """Return, for each setting, the three 63-bit numbers at which a uniform draw moves to the next output."""
    rows = behaviour.array.reshape(4, 4).cumsum(axis=1)
    # Dividing by the last sum gives a cell of probability 0 a width of exactly 0.
    scaled = np.ldexp(rows[:, :3] / rows[:, 3:], 8 + _FINE_BITS)
    return np.ascontiguousarray(scaled.T, np.uint64)


class OutcomeSampler:
    """Draws every round on its own, by comparing a uniform number with a table's thresholds.

    At the `usual` setting, the number's first byte settles all but 3 rounds in 256, so only those and the
    marked rounds read on. Each of the three uses has its own stream, which makes the outputs independent of
    the batches' size.
    """

    def __init__(self, usual: int | None, seed: np.random.SeedSequence) -> None:
        self._coarse, self._fine, self._marked = map(BitSource.seeded, seed.spawn(3))
        self._usual = usual
        self._ties: Positions = np.empty(0, np.intp)

    def draw(self, limits: NDArray[np.uint64], rounds: int, places: Positions, settings: Bytes) -> Bytes:
        """Return 2a + b for each of the next rounds, given the table's `thresholds` and the marked rounds."""
        outputs = np.empty(rounds, np.uint8)
        if self._usual is not None:
            self._draw_usual(limits, self._usual, outputs)
        loops.rank_words(_words(self._marked, places.size, 63), settings, limits, outputs, places)
        return outputs

    def _draw_usual(self, limits: NDArray[np.uint64], setting: int, outputs: Bytes) -> None:
        if self._ties.size < outputs.size:
            self._ties = np.empty(outputs.size, np.intp)
        coarse = self._coarse.take(outputs.size)
        first_bytes = bytes(min(limit >> _FINE_BITS, 255) for limit in limits[:, setting].tolist())
        ties = self._ties[: loops.rank_bytes(coarse, first_bytes, outputs, self._ties)]
        draws = _words(self._fine, ties.size, _FINE_BITS)
        draws |= coarse.take(ties).astype(np.uint64) << _FINE_BITS
        loops.rank_words(draws, np.full(ties.size, setting, np.uint8), limits, outputs, ties)


def _words(source: BitSource, count: int, bits: int) -> NDArray[np.uint64]:
    words: NDArray[np.uint64] = source.take(8 * count).view("<u8")
    return words >> np.uint64(64 - bits)
