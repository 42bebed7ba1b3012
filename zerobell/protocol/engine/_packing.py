"""Values from 0 to 3, four to a byte, the first in the most significant place."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from zerobell.protocol.engine._loops import loops

Bytes = NDArray[np.uint8]
Positions = NDArray[np.intp]

_PAIRS = (np.arange(256)[:, None] >> [6, 4, 2, 0]) & 3
_UNPACKED = _PAIRS.astype(np.uint8).view(np.uint32).ravel()
_HELD: NDArray[np.int64] = (_PAIRS[:, :, None] == np.arange(4)).sum(axis=1)


def pack_pairs(values: Bytes) -> Bytes:
    """Pack values of two bits each, and pad the last byte with zeros.

    >>> f"{pack_pairs(np.uint8([3, 0, 1]))[0]:08b}"
    '11000100'
    """
    if values.size % 4:
        values = np.concatenate([values, np.zeros(-values.size % 4, np.uint8)])
    packed = np.empty(values.size // 4, np.uint8)
    loops.pack_pairs(np.ascontiguousarray(values, np.uint8), packed)
    return packed


def unpack_pairs(packed: Bytes, count: int) -> Bytes:
    """Return the first `count` values of two bits."""
    return _UNPACKED.take(packed).view(np.uint8)[:count]


def count_values(values: Bytes) -> NDArray[np.int64]:
    """Return how often each of the 256 bytes occurs."""
    counts = np.zeros(256, np.int64)
    loops.count_bytes(values, counts)
    return counts


def count_pairs(packed: Bytes, count: int) -> NDArray[np.int64]:
    """Return how often each of 0 to 3 occurs among `count` packed values.

    >>> count_pairs(pack_pairs(np.uint8([3, 0, 1, 1, 2])), 5).tolist()
    [1, 2, 1, 1]
    """
    counts = count_values(packed) @ _HELD
    counts[0] -= 4 * packed.size - count
    return counts


@lru_cache(maxsize=2)
def every_place(count: int) -> Positions:
    """Return 0, 1, … count - 1. Blocks of one size share the array, so it cannot be written."""
    places = np.arange(count)
    places.flags.writeable = False
    return places


def spread(count: int, usual: int, places: Positions, values: Bytes | int) -> Bytes:
    """Return `count` bytes that are `values` at `places`, and `usual` elsewhere."""
    whole = np.full(count, usual, np.uint8)
    whole[places] = values
    return whole


def bytes_for(bits: int) -> int:
    """Return the bytes that hold so many bits."""
    return -(-bits // 8)
