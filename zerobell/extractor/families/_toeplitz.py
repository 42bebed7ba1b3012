"""Toeplitz hashing: out[i] = ⊕_j seed[(i - j) mod (n + m - 1)] · in[j]."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from zerobell.extractor.bits._bits import Bits, Packed, StoredBits, bytes_for, joined
from zerobell.extractor.families._family import Family, Job, RunningHash
from zerobell.extractor.families._logarithm import log2_above
from zerobell.extractor.kernel._convolution import convolution_bytes, convolve

# Each tile pays for the m rows again, so it is several times wider than that.
_SHORTEST_TILE = 2**26
_TILE_ASPECT = 4


def leftover_hash_loss(error: Fraction) -> Fraction:
    """Return 2·log(1/ε) - 2, rounded up.

    By the quantum leftover hash lemma, m two-universal bits from min-entropy k have ε ≤ ½·√(2^(m-k)).
    """
    return log2_above(1 / (4 * error**2))


class ToeplitzProduct:
    """A Toeplitz matrix times a string, summed over tiles of columns.

    Column j reads the seed from bit -j on, cyclically. So as the string goes forwards, the seed is read
    backwards from its end.
    """

    def __init__(self, job: Job, columns: int) -> None:
        self._seed, self._rows, self._threads = job.seed, job.m, job.threads
        self._period = columns + job.m - 1
        self.total: Packed = np.zeros(bytes_for(job.m), np.uint8)

    def add(self, tile: Packed, width: int, column: int) -> None:
        seed, period, start = self._stretch(column, width)
        self.total ^= convolve(seed, period, tile, width, self._rows, self._threads, start=start)

    def _stretch(self, column: int, width: int) -> tuple[Packed, int, int]:
        """Return a cyclic string that has the seed bits of a tile, its length, and the corner's place."""
        if isinstance(self._seed, Bits):
            return self._seed.packed, self._period, -column
        corner = self._period - column
        first, end = (corner - width + 1) // 8 * 8, min(self._period, corner + self._rows)
        # The diagonals that wrap round to the seed's start, in whole bytes so that nothing is shifted.
        wrapped = 8 * bytes_for(corner + self._rows - end)
        if wrapped >= first:
            return self._seed.window(0, end).packed, end, corner
        seed = self._seed.window(first, end - first).packed
        if wrapped:
            seed = np.concatenate([self._seed.window(0, wrapped).packed, seed])
        return seed, wrapped + end - first, wrapped + corner - first


@dataclass(frozen=True)
class _Corner:
    """The seed of the top left corner of a Toeplitz matrix: the whole's, without a gap from bit `rows` on."""

    seed: StoredBits
    rows: int
    gap: int
    length: int

    def __len__(self) -> int:
        return self.length

    def window(self, start: int, count: int) -> Bits:
        before = max(0, min(count, self.rows - start))
        spans = ((start, before), (start + before + self.gap, count - before))
        return joined(self.seed.window(*span) for span in spans if span[1])


class _RunningToeplitz(RunningHash):
    def __init__(self, job: Job, tile_bits: int) -> None:
        super().__init__(job, tile_bits)
        self._product = ToeplitzProduct(job, job.n)

    def add(self, tile: Bits, start: int) -> None:
        self._product.add(tile.packed, len(tile), start)

    def output(self) -> Packed:
        return self._product.total

    def seed_for(self, n: int, m: int) -> StoredBits:
        return _Corner(self.job.seed, m, self.job.n + self.job.m - n - m, n + m - 1)


class Toeplitz(Family):
    name = "toeplitz"
    two_universal = True

    def _entropy_loss(self, m: int, error: Fraction) -> Fraction:
        return leftover_hash_loss(error)

    def _seed_bits(self, n: int, m: int, error: Fraction) -> int:
        return n + m - 1

    def _memory_bytes(self, n: int, m: int, error: Fraction) -> int:
        return convolution_bytes(n, m) + bytes_for(m)

    def _stream_bytes(self, n: int, m: int, error: Fraction) -> int:
        width = min(n, self._tile_bits(n, m, error))
        return self._memory_bytes(width, m, error) + bytes_for(width + m)

    def _tile_bits(self, n: int, m: int, error: Fraction) -> int:
        return 8 * bytes_for(max(_SHORTEST_TILE, _TILE_ASPECT * m))

    def _running(self, job: Job, tile_bits: int) -> RunningHash:
        return _RunningToeplitz(job, tile_bits)
