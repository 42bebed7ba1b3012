"""Values from 0 to 3, four to a byte, the first in the most significant place."""

import numpy as np
from numpy.typing import NDArray

from zerobell.bell import Bytes
from zerobell.protocol.rounds.sampler._loops import loops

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
