"""A low-density parity-check code whose syndrome can grow.

The bits stand in *columns* of 64. An *edge* is a column turned by some places, and the edges stand in one
list. A word of the syndrome is the parity of all the edges before some *cut*, so the edges between two
neighbouring cuts make 64 checks, and each further cut splits them in two. Both parties must build the same
code on any machine, so all its luck comes from SHAKE-256.
"""

import hashlib
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from zerobell.bell import Bytes

LANES = 64

Words = NDArray[np.uint64]
Indices = NDArray[np.int64]


def _luck(purpose: str, count: int) -> Words:
    return np.frombuffer(hashlib.shake_256(purpose.encode()).digest(8 * count), "<u8")


def _shuffled(purpose: str, count: int) -> Indices:
    return np.argsort(_luck(purpose, count), kind="stable").astype(np.int64)


class Code:
    """A code for so many `bits`, which is at its best with a syndrome of `rate` times as many.

    `degrees` has the share of the bits that enter each number of checks, in the order of the bits.
    """

    def __init__(self, bits: int, degrees: Sequence[tuple[int, float]], rate: float) -> None:
        self.width = -(-bits // LANES)
        """The number of columns."""
        checks = max(1, round(rate * self.width))
        limits = np.cumsum([share for _, share in degrees])
        places = limits.searchsorted((np.arange(self.width) + 0.5) / self.width * limits[-1])
        degree = np.array([degree for degree, _ in degrees])[places].clip(max=checks)
        # Columns with two edges would make short cycles, so they form one chain through the checks.
        chain = np.flatnonzero(degree == 2)
        degree[chain[checks - 1 :]], chain = 3, chain[: checks - 1]
        bounds = np.arange(checks + 1) * int(degree.sum()) // checks
        self.columns = _edges(degree, chain, bounds)
        self.shifts = (_luck("shifts", self.columns.size) % np.uint64(LANES)).astype(np.uint8)
        self.cuts = _cuts(bounds, self.width + 1)
        """In the order in which their words are sent."""

    def syndrome(self, bits: Bytes) -> Words:
        """Return a word for every cut."""
        packed = np.zeros(8 * self.width, np.uint8)
        packed[: -(-bits.size // 8)] = np.packbits(bits, bitorder="little")
        words, shifts = packed.view("<u8")[self.columns], self.shifts.astype(np.uint64)
        turned = words >> shifts | words << (np.uint64(LANES) - shifts) % np.uint64(LANES)
        return np.bitwise_xor.accumulate(turned)[self.cuts - 1]


def _edges(degree: Indices, chain: Indices, bounds: Indices) -> Indices:
    """Return each edge's column. The edges of check k lie from bounds[k] up to bounds[k + 1]."""
    columns, order = np.full(bounds[-1], -1, np.int64), _shuffled("chain", bounds.size - 1)
    columns[bounds[order[: chain.size] + 1] - 1] = columns[bounds[order[1 : chain.size + 1]]] = chain
    free = np.flatnonzero(columns < 0)
    others = np.setdiff1d(np.arange(degree.size), chain)
    columns[free] = np.repeat(others, degree[others])[_shuffled("edges", free.size)]
    check = bounds.searchsorted(free, side="right")
    # A column that enters one check twice could cancel there, so its second edge trades places.
    for attempt in range(8):
        pairs = check * degree.size + columns[free]
        ranked = np.argsort(pairs, kind="stable")
        repeated = free[ranked[1:][np.diff(pairs[ranked]) == 0]]
        for edge, luck in zip(repeated, _luck(f"trades {attempt}", repeated.size).tolist(), strict=True):
            other = free[luck % free.size]
            columns[edge], columns[other] = columns[other], columns[edge]
    return columns


def _cuts(bounds: Indices, count: int) -> Indices:
    """Return the last bound, then the others, then the checks' middles, their quarters, and so on."""
    cuts, sizes, parts = [bounds[-1:], bounds[1:-1][_shuffled("cuts", bounds.size - 2)]], np.diff(bounds), 1
    while parts < sizes.max() and parts * sizes.size < 2 * count:
        parts *= 2
        inner = (bounds[:-1] + np.arange(1, parts, 2)[:, None] * sizes // parts).ravel()
        cuts.append(inner[_shuffled(f"cuts {parts}", inner.size)])
    listed = np.concatenate(cuts)
    listed = listed[np.sort(np.unique(listed, return_index=True)[1])]
    # A tiny code may run out of places, and then repeats itself.
    return np.resize(listed[listed > 0], count)
