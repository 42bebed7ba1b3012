"""Trevisan's extractor: a one-bit extractor, run on m overlapping pieces of the seed.

The one-bit extractor is Reed-Solomon then Hadamard: the parity of a masked polynomial hash. It is
δ-almost two-universal, so the paper's Δ_ext says what it needs for an error of ε/m. With a weak design of
overlap 1, m such bits need m more bits of min-entropy and have error ε (De, Portmann, Vidick and Renner,
arXiv:0912.5514; Mauerer, Portmann and Scholz, arXiv:1212.0520).
"""

import math
from fractions import Fraction

import numpy as np

from zerobell.extractor.bits._bits import Bits, Packed, bytes_for
from zerobell.extractor.bits._errors import ExtractorError
from zerobell.extractor.families._family import Family, Job, RunningHash
from zerobell.extractor.families._field import Field
from zerobell.extractor.families._logarithm import log2_above
from zerobell.extractor.families._polynomial import Layout, polynomial_hash
from zerobell.extractor.families._weak_design import WeakDesign

# Input bits times output bits. At about 2 ns each, this is more than five hours.
LARGEST_JOB = 10**13


def one_bit_entropy(error: Fraction) -> Fraction:
    """Return 4·log(1/ε) + 6, rounded up. It exceeds 1 + Δ_ext for δ - 1 ≤ ε²/4."""
    return 4 * log2_above(1 / error) + 6


def one_bit_field(n: int, m: int, error: Fraction) -> Field:
    """Return a field of at least log n + 2·log(2m/ε) bits, which makes δ - 1 at most (ε/m)²/4."""
    return Field.of_at_least(math.ceil(log2_above(n * (2 * m / error) ** 2)))


class _RunningTrevisan(RunningHash):
    """Each output bit reads the whole string, which is therefore one tile."""

    def add(self, tile: Bits, start: int) -> None:
        self._source = tile

    def output(self) -> Packed:
        job = self.job
        field = one_bit_field(job.n, job.m, job.error)
        design = WeakDesign(job.m, 2 * field.degree)
        seed_bits = job.seed.window(0, design.seed_bits).unpacked()
        output = np.empty(job.m, np.uint8)
        for index, positions in enumerate(design):
            point, mask = np.packbits(seed_bits[positions].reshape(2, -1), axis=1)
            digest = polynomial_hash(field, self._source, point, job.threads)
            output[index] = np.bitwise_count(digest & mask).sum() % 2
        return np.packbits(output)


class Trevisan(Family):
    name = "trevisan"
    needs_error = True

    def check(
        self,
        input_bits: int,
        output_bits: int,
        error: float | None = None,
        *,
        other_bytes: int = 0,
        streamed: bool = False,
    ) -> None:
        super().check(input_bits, output_bits, error, other_bytes=other_bytes, streamed=streamed)
        if input_bits * output_bits > LARGEST_JOB:
            raise ExtractorError(
                f"trevisan reads the whole input for each output bit, and would take many hours to hash "
                f"{input_bits:,} bits to {output_bits:,}. Use almost-universal for a short seed, or toeplitz."
            )

    def _entropy_loss(self, m: int, error: Fraction) -> Fraction:
        return one_bit_entropy(error / m)

    def _seed_bits(self, n: int, m: int, error: Fraction) -> int:
        return WeakDesign(m, 2 * one_bit_field(n, m, error).degree).seed_bits

    def _memory_bytes(self, n: int, m: int, error: Fraction) -> int:
        return Layout(one_bit_field(n, m, error), n).memory_bytes + m + self._seed_bits(n, m, error)

    _stream_bytes = _memory_bytes

    def _tile_bits(self, n: int, m: int, error: Fraction) -> int:
        return 8 * bytes_for(n)

    def _running(self, job: Job, tile_bits: int) -> RunningHash:
        return _RunningTrevisan(job, tile_bits)
