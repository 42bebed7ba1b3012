"""Modified Toeplitz hashing: the matrix [T | I], with T[i][j] = seed[(i - j) mod (n - 1)]."""

from fractions import Fraction

import numpy as np

from zerobell.extractor.bits._bits import Bits, Packed, append, bytes_for
from zerobell.extractor.families._family import Job, RunningHash
from zerobell.extractor.families._toeplitz import Toeplitz, ToeplitzProduct
from zerobell.extractor.kernel._convolution import convolution_bytes


class _RunningModified(RunningHash):
    def __init__(self, job: Job, tile_bits: int) -> None:
        super().__init__(job, tile_bits)
        self._columns = job.n - job.m
        self._product = ToeplitzProduct(job, self._columns)
        self._end = np.zeros(bytes_for(job.m), np.uint8)

    def add(self, tile: Bits, start: int) -> None:
        width = max(0, min(len(tile), self._columns - start))
        if width:
            self._product.add(tile.packed, width, start)
        if width < len(tile):
            append(self._end, start + width - self._columns, tile.window(width, len(tile) - width))

    def output(self) -> Packed:
        self._end ^= self._product.total
        return self._end


class ModifiedToeplitz(Toeplitz):
    name = "modified-toeplitz"
    two_universal = True

    def _seed_bits(self, n: int, m: int, error: Fraction) -> int:
        return n - 1

    def _memory_bytes(self, n: int, m: int, error: Fraction) -> int:
        return convolution_bytes(max(1, n - m), m) + 3 * bytes_for(m)

    def _running(self, job: Job, tile_bits: int) -> RunningHash:
        return _RunningModified(job, tile_bits)
