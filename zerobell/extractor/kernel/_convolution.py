"""The one product that every family is built on, by the fastest path that this machine has."""

import itertools
import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from zerobell.extractor.bits._bits import Packed, bytes_for
from zerobell.extractor.bits._errors import ExtractorError
from zerobell.extractor.kernel import _fallback

try:
    from zerobell.extractor.kernel import _kernel
except ImportError:
    BACKENDS: tuple[str, ...] = ("fallback",)
else:
    BACKENDS = (*_kernel.paths(), "fallback")

NO_KERNEL = (
    "zerobell was installed without its C kernel, so hashing takes a path that gives the same bits and is "
    "far slower. Install gcc or clang and Python's headers, then reinstall zerobell."
)

# A long, thin matrix is cut into tiles, which makes the cost n·log m and keeps the memory small.
# Each tile pays for the short side again, so it is many times longer than that.
_SHORTEST_TILE = 2**21
_TILE_ASPECT = 12
_SCRATCH = 2**24


def is_compiled() -> bool:
    """Return whether the C kernel was built."""
    return len(BACKENDS) > 1


def backend() -> str:
    """Return the name of the path that hashes: the fastest, or the one that ZEROBELL_BACKEND names.

    It is "fallback" where the C kernel was not built. Every path gives the same bits.
    """
    name = os.environ.get("ZEROBELL_BACKEND") or BACKENDS[0]
    if name not in BACKENDS:
        raise ExtractorError(
            f"ZEROBELL_BACKEND must be one of {', '.join(BACKENDS)} on this machine, and is {name!r}."
        )
    return name


def _tile_starts(side: int, other_side: int, path: str) -> range:
    """Cut one side of the matrix into pieces of about equal length, each of which starts on a byte."""
    longest = max(_SHORTEST_TILE, _TILE_ASPECT * other_side)
    count = -(-side // (min(longest, _fallback.LONGEST_SIDE) if path == "fallback" else longest))
    return range(0, side, 8 * bytes_for(-(-side // count)))


def convolution_bytes(n: int, m: int) -> int:
    """Return about how much memory `convolve` takes, with its output."""
    path = backend()
    width, height = _tile_starts(n, m, path).step, _tile_starts(m, n, path).step
    if path == "fallback":
        return bytes_for(m) + _fallback.BYTES_A_BIT * (width + height)
    # The seed's transform is twice as long as the seed. Beside it lie the source and at most as many values.
    transform = (width + height) * 33 // 16
    values = transform // 2 if width + height > 2**26 else transform
    return bytes_for(m) + bytes_for(height + transform + max(width + height, width + values)) + _SCRATCH


def convolve(
    seed: Packed, period: int, source: Packed, n: int, m: int, threads: int, *, start: int = 0
) -> Packed:
    """Return out[i] = ⊕_{j<n} seed[(start + i - j) mod period] · source[j] for i < m. No size may be 0.

    Tiles are parts of one matrix: every output bit still sums over the whole source.
    """
    path = backend()
    rows, columns = _tile_starts(m, n, path), _tile_starts(n, m, path)
    tiles = list(itertools.product(rows, columns))
    # Small tiles go one to a thread. Large ones go in turn, so that their memory does not add up.
    side_by_side = (
        path != "fallback" and len(tiles) > 1 and max(rows.step, columns.step) <= 4 * _SHORTEST_TILE
    )

    def multiply(tile: tuple[int, int]) -> Packed:
        row, column = tile
        height, width = min(rows.step, m - row), min(columns.step, n - column)
        arguments = (height, seed, period, (start + row - column) % period, source[column // 8 :], width)
        if path == "fallback":
            return _fallback.multiply(*arguments)
        product = np.empty(bytes_for(height), np.uint8)
        _kernel.multiply(product, *arguments, path, 1 if side_by_side else min(threads, 256))
        return product

    if len(tiles) == 1:
        return multiply(tiles[0])
    output = np.zeros(bytes_for(m), np.uint8)
    with ThreadPoolExecutor(threads) as pool:
        products = (pool.map if side_by_side and threads > 1 else map)(multiply, tiles)
        for (row, _), product in zip(tiles, products, strict=True):
            output[row // 8 : row // 8 + product.size] ^= product
    return output
