"""The engine's inner loops in NumPy. loops.c has a faster twin of each, with the same results."""

import numpy as np
from numpy.typing import NDArray

Words = NDArray[np.uint64]


def split_lanes(
    values: Words,
    bounds: Words,
    words: NDArray[np.uint8],
    edges: Words,
    guide: NDArray[np.uint32],
    steps: NDArray[np.intp],
    precision: int,
    word_bits: int,
    coarseness: int,
    /,
) -> tuple[int, int, int]:
    """Top up the lanes of a `GapSampler` with big-endian 16-bit words, and draw one table entry from each.

    Return how many entries went into `steps`, how many of those are the table's last, and how many words
    the next call needs.
    """
    fresh = words.view(">u2").astype(np.uint64)
    while fresh.size:
        low = (bounds < 1 << (precision + word_bits)).nonzero()[0]
        values[low] = values.take(low) << word_bits | fresh[: low.size]
        bounds[low] = bounds.take(low) << word_bits
        fresh = fresh[low.size or fresh.size :]

    tickets = values & np.uint64((1 << precision) - 1)
    values >>= precision
    bounds >>= precision
    # In the last, partial run of tickets they are not uniform. Such a lane starts afresh.
    uneven = values == bounds

    entries = guide.take((tickets >> coarseness).astype(np.intp)).astype(np.intp)
    while np.count_nonzero(beyond := tickets >= edges[1:].take(entries)):
        entries += beyond
    starts = edges.take(entries)
    widths = edges[1:].take(entries) - starts
    values *= widths
    values += tickets - starts
    bounds *= widths

    if np.count_nonzero(uneven):
        values[uneven], bounds[uneven] = 0, 1
        entries = entries[~uneven]
    steps[: entries.size] = entries
    wanted = sum(
        np.count_nonzero(bounds < 1 << level) for level in range(precision + word_bits, 0, -word_bits)
    )
    return entries.size, int(np.count_nonzero(entries == edges.size - 2)), int(wanted)


def rank_bytes(
    draws: NDArray[np.uint8], limits: bytes, outputs: NDArray[np.uint8], ties: NDArray[np.intp], /
) -> int:
    """Give each draw the number of the three limits that it exceeds, and list the draws that equal one.

    Return the length of that list. `ties` must be as long as `draws`.
    """
    first, second, third = limits
    outputs[:] = _sum([draws > first, draws > second, draws > third])
    found = ((draws == first) | (draws == second) | (draws == third)).nonzero()[0]
    ties[: found.size] = found
    return int(found.size)


def rank_words(
    draws: Words,
    settings: NDArray[np.uint8],
    limits: Words,
    outputs: NDArray[np.uint8],
    places: NDArray[np.intp],
    /,
) -> None:
    """Write at each draw's place how many of its setting's limits it reaches. `limits` is 3 by 4."""
    columns = settings.astype(np.intp)
    outputs[places] = _sum([draws >= row.take(columns) for row in limits])


def count_bytes(values: NDArray[np.uint8], counts: NDArray[np.int64], /) -> None:
    """Add to the 256 counts how often each byte occurs."""
    counts += np.bincount(values, minlength=256)


def pack_pairs(values: NDArray[np.uint8], packed: NDArray[np.uint8], /) -> None:
    """Put each four values from 0 to 3 into a byte, the first in the most significant place."""
    # One product moves the four bytes' low bits side by side into the top byte, with no carries.
    packed[:] = values.view("<u4") * np.uint32(0x40100401) >> 24


def pcg64_words(generator: Words, words: Words, /) -> None:
    """Draw an even number of PCG64's words. `generator` is the state and increment, high words first."""
    state, increment = (high << 64 | low for high, low in generator.reshape(2, 2).tolist())
    source = np.random.PCG64(0)
    source.state = {**source.state, "state": {"state": state, "inc": increment}}
    words[:] = source.random_raw(words.size)
    generator[:2] = divmod(source.state["state"]["state"], 2**64)


def _sum(comparisons: list[NDArray[np.bool]]) -> NDArray[np.uint8]:
    count, *others = (comparison.view(np.uint8) for comparison in comparisons)
    for other in others:
        count += other
    return count
