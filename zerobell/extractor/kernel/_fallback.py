"""The product without a compiler: count the ones by floating-point FFT, and keep the parity.

This is exact. The rounding error of a convolution by FFT is a small multiple of ‖a‖·‖b‖·log2(N)·2^-53. For N
bits that is N·log2(N)·2^-53, below 1e-7 at the longest transform here. A count survives any error below ½.
"""

import numpy as np
from numpy.typing import NDArray

from zerobell.extractor.bits._bits import Packed, window

LONGEST_SIDE = 2**23
BYTES_A_BIT = 48


def _cyclic_bits(seed: Packed, period: int, start: int, count: int) -> NDArray[np.uint8]:
    parts = []
    while count:
        start %= period
        size = min(count, period - start)
        parts.append(np.unpackbits(window(seed, start, size), count=size))
        start, count = start + size, count - size
    return np.concatenate(parts)


def multiply(m: int, seed: Packed, period: int, start: int, source: Packed, n: int) -> Packed:
    """Return out[i] = ⊕_{j<n} seed[(start + i - j) mod period] · source[j] for i < m."""
    from scipy import fft

    size = fft.next_fast_len(n + m - 1, real=True)
    spectrum = fft.rfft(_cyclic_bits(seed, period, start - n + 1, n + m - 1).astype(np.float64), size)
    spectrum *= fft.rfft(np.unpackbits(source, count=n).astype(np.float64), size)
    counts = fft.irfft(spectrum, size, overwrite_x=True)[n - 1 : n - 1 + m]
    return np.packbits(np.rint(counts).astype(np.int32) & 1)
