"""Values from 0 to 3, four to a byte, the first in the most significant place."""

import numpy as np
from numpy.typing import NDArray

Bytes = NDArray[np.uint8]
Positions = NDArray[np.intp]

_LOW_BITS = np.uint64(0x5555_5555_5555_5555)
_UNPACKED = ((np.arange(256)[:, None] >> [6, 4, 2, 0]) & 3).astype(np.uint8).view(np.uint32).ravel()


def pack_pairs(values: Bytes) -> Bytes:
    """Pack values of two bits each, and pad the last byte with zeros.

    >>> f"{pack_pairs(np.uint8([3, 0, 1]))[0]:08b}"
    '11000100'
    """
    if values.size % 4:
        values = np.concatenate([values, np.zeros(-values.size % 4, np.uint8)])
    # One product moves the four bytes' low bits side by side into the top byte, with no carries.
    words: NDArray[np.uint32] = np.ascontiguousarray(values).view("<u4") * np.uint32(0x40100401)
    words >>= 24
    return words.astype(np.uint8)


def unpack_pairs(packed: Bytes, count: int) -> Bytes:
    """Return the first `count` values of two bits."""
    return _UNPACKED.take(packed).view(np.uint8)[:count]


def count_pairs(packed: Bytes, count: int) -> list[int]:
    """Return how often each of 0 to 3 occurs among `count` packed values. It counts 32 at a time.

    >>> count_pairs(pack_pairs(np.uint8([3, 0, 1, 1, 2])), 5)
    [1, 2, 1, 1]
    """
    words = np.concatenate([packed, np.zeros(-packed.size % 8, np.uint8)]).view(np.uint64)
    high, low = words >> 1 & _LOW_BITS, words & _LOW_BITS
    highs, lows, both = (int(np.bitwise_count(bits).sum()) for bits in (high, low, high & low))
    return [count - highs - lows + both, lows - both, highs - both, both]


def bytes_for(bits: int) -> int:
    """Return the bytes that hold so many bits."""
    return -(-bits // 8)


def write_bits(string: Bytes, offset: int, packed: Bytes) -> None:
    """Write packed bits into `string` from bit `offset` on, where it holds zeros."""
    start, shift = divmod(offset, 8)
    string[start : start + packed.size] |= packed >> shift if shift else packed
    if shift:
        spill = string[start + 1 : start + 1 + packed.size]
        spill |= packed[: spill.size] << (8 - shift)
