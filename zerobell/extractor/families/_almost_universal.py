"""The paper's δ-almost two-universal hashing: a polynomial hash, then a field product cut to m bits.

The seed is two field elements. Two inputs of r blocks collide with probability at most
(r - 1)/2^degree + 2^-m, so δ = 1 + (r - 1)·2^(m - degree).
"""

import math
from fractions import Fraction

from zerobell.extractor.bits._bits import Bits, Packed, bytes_for, window
from zerobell.extractor.families._family import Family, Job, RunningHash
from zerobell.extractor.families._field import Field
from zerobell.extractor.families._logarithm import log2_above
from zerobell.extractor.families._polynomial import Layout, PolynomialHash


def collision_excess(error: Fraction) -> Fraction:
    """Return the δ - 1 that the field is sized for. It costs 0.0014 output bits more than δ = 1."""
    return error**2 / 1024


def entropy_loss(error: Fraction, excess: Fraction) -> Fraction:
    """Return the paper's Δ_ext = log(1 + 2/ε′²) + log(1/(4ε″² - δ + 1)), rounded up. `excess` is δ - 1."""
    half = error / 2  # ε′ = ε″ is the best split of ε_ext when δ is near 1.
    return log2_above((1 + 2 / half**2) / (4 * half**2 - excess))


def hash_field(n: int, m: int, error: Fraction) -> Field:
    """Return the field that keeps δ - 1 within `collision_excess`, since there are at most n blocks."""
    return Field.of_at_least(m + math.ceil(log2_above(n / collision_excess(error))))


class _RunningAlmostUniversal(RunningHash):
    def __init__(self, job: Job, tile_bits: int) -> None:
        super().__init__(job, tile_bits)
        self._field = hash_field(job.n, job.m, job.error)
        point = job.seed.window(0, self._field.degree).packed
        self._digest = PolynomialHash(Layout(self._field, job.n), point, job.threads)

    def add(self, tile: Bits, start: int) -> None:
        self._digest.add(tile)

    def output(self) -> Packed:
        field, job = self._field, self.job
        digest, factor = self._digest.value(), job.seed.window(field.degree, field.degree).packed
        return window(field.reduced(field.multiply(digest, factor, job.threads)), 0, job.m)


class AlmostUniversal(Family):
    name = "almost-universal"
    needs_error = True

    def _entropy_loss(self, m: int, error: Fraction) -> Fraction:
        return entropy_loss(error, collision_excess(error))

    def _seed_bits(self, n: int, m: int, error: Fraction) -> int:
        return 2 * hash_field(n, m, error).degree

    def _memory_bytes(self, n: int, m: int, error: Fraction) -> int:
        return Layout(hash_field(n, m, error), n).memory_bytes

    def _stream_bytes(self, n: int, m: int, error: Fraction) -> int:
        return self._memory_bytes(n, m, error) + bytes_for(self._seed_bits(n, m, error))

    def _tile_bits(self, n: int, m: int, error: Fraction) -> int:
        return 8 * Layout(hash_field(n, m, error), n).group_bytes

    def _running(self, job: Job, tile_bits: int) -> RunningHash:
        return _RunningAlmostUniversal(job, tile_bits)
