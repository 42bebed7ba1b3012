"""The polynomial hash P(α) = Σ block[j] · α^j, of a string that comes from its first block on.

Horner's rule needs the last block first, and a running power of α costs two products a block. So the blocks
are dealt in turn to k lanes, and lane i sums block[gk + i] · (α^k)^g over the deals g. One power then serves
k blocks, and at the end P(α) = Σ lane[i] · α^i. Two inputs of r blocks collide at r - 1 points at most.
"""

from dataclasses import dataclass

import numpy as np

from zerobell.extractor.bits._bits import Bits, Packed, bytes_for
from zerobell.extractor.families._field import Field

# The powers add one product in so many, and the lanes take so many times the field's size in memory.
_FEWEST_LANES = 16
_GROUP_BITS = 2**24


@dataclass(frozen=True)
class Layout:
    """How a string is cut: into blocks of whole bytes, which are multiplied a group at a time."""

    field: Field
    input_bits: int

    @property
    def block_bytes(self) -> int:
        return self.field.degree // 8

    @property
    def blocks(self) -> int:
        return -(-bytes_for(self.input_bits) // self.block_bytes)

    @property
    def group(self) -> int:
        """The blocks in a group: a power of two."""
        return 1 << max(0, (_GROUP_BITS // self.field.degree).bit_length() - 1)

    @property
    def group_bytes(self) -> int:
        return self.group * self.block_bytes

    @property
    def lanes(self) -> int:
        """A power of two, unless there are fewer blocks than that."""
        return min(self.blocks, max(self.group, _FEWEST_LANES))

    @property
    def memory_bytes(self) -> int:
        """The lanes, a group, a few powers of α and the room to multiply."""
        group = min(self.group, self.blocks)
        elements = self.lanes + group + 3
        return elements * bytes_for(self.field.degree) + self.field.scaling_bytes(max(group, self.lanes // 2))


class PolynomialHash:
    def __init__(self, layout: Layout, point: Packed, threads: int) -> None:
        self._layout, self._field, self._point, self._threads = layout, layout.field, point, threads
        self._lanes = np.zeros((layout.lanes, bytes_for(layout.field.degree)), np.uint8)
        self._dealt = 0
        self._stride = self._power = point

    def add(self, bits: Bits) -> None:
        """Take the next whole groups of the string, or all that is left of it."""
        step = self._layout.group_bytes
        for start in range(0, bits.packed.size, step):
            rows = self._blocks_of(bits.packed[start : start + step])
            deal, lane = divmod(self._dealt, len(self._lanes))
            sums = self._lanes[lane : lane + len(rows)]
            if deal == 0:
                sums[:] = rows
            else:
                if lane == 0:
                    self._raise_power(deal)
                self._field.add_scaled(sums, rows, self._power, self._threads)
            self._dealt += len(rows)

    def value(self) -> Packed:
        """Return P(α). The lanes are used up."""
        rows, point = self._lanes, self._point
        # Estrin's scheme takes log k long products, where Horner's takes k short ones.
        while len(rows) > 1:
            self._field.add_scaled(rows[:-1:2], rows[1::2], point, self._threads)
            rows = rows[::2]
            if len(rows) > 1:
                point = self._field.multiply(point, point, self._threads)
        return self._field.reduced(rows[0])

    def _blocks_of(self, packed: Packed) -> Packed:
        size = self._layout.block_bytes
        whole = (packed.size - 1) // size
        rows = np.zeros((whole + 1, self._lanes.shape[1]), np.uint8)
        rows[:whole, :size] = packed[: whole * size].reshape(whole, size)
        rows[whole, : packed.size - whole * size] = packed[whole * size :]
        return rows

    def _raise_power(self, deal: int) -> None:
        """Make the power (α^k)^deal."""
        if deal > 1:
            self._power = self._field.multiply(self._power, self._stride, self._threads)
            return
        for _ in range(len(self._lanes).bit_length() - 1):
            self._power = self._field.multiply(self._power, self._power, self._threads)
        self._stride = self._power


def polynomial_hash(field: Field, source: Bits, point: Packed, threads: int) -> Packed:
    """Return P(point) for a whole string."""
    digest = PolynomialHash(Layout(field, len(source)), point, threads)
    digest.add(source)
    return digest.value()
