"""Finding where in a record some stretches lie, by their counts."""

import math
from collections.abc import Sequence
from functools import partial
from itertools import islice
from tempfile import TemporaryFile

import numpy as np

from zerobell.bell import Bytes
from zerobell.protocol.core import Stretch, counted
from zerobell.protocol.rounds import Recorded

_AT_ONCE = 2**20
_MOST_PLACES = 64
# A round adds the weight of its code. Only tests weigh anything, so the sum follows from their counts.
_WEIGHTS = np.append(np.zeros(16, np.uint64), np.random.default_rng(0).bit_generator.random_raw(16))


def places(feed: Recorded, heads: Sequence[Sequence[Stretch]]) -> list[list[int]]:
    """Return, for each list of stretches, the places in a surveyed record at which it may begin."""
    first = heads[0][0]
    if len(heads) == 1 and counted(first, feed.take(first.rounds)):
        return [[0]]
    feed.rewind()
    with TemporaryFile() as copy:
        for piece in feed.take(math.inf):
            copy.write(piece.codes.tobytes())
        copy.flush()
        codes = np.memmap(copy, np.uint8, "r")
        return [
            list(islice(filter(partial(_holds, codes, head), _places(codes, head[0])), _MOST_PLACES))
            for head in heads
        ]


def _places(codes: Bytes, stretch: Stretch) -> list[int]:
    size, found = stretch.rounds, list[int]()
    wanted = (_WEIGHTS[16:] * np.array(stretch.counts[:16], np.uint64)).sum(keepdims=True)
    if size > len(codes):
        return []
    sums = (np.bincount(codes[:size], minlength=32).astype(np.uint64) * _WEIGHTS).sum(keepdims=True)
    found += [0] * int(sums[0] == wanted[0])
    for start in range(0, len(codes) - size, _AT_ONCE):
        coming = codes[start + size : start + size + _AT_ONCE]
        sums = sums[-1:] + (_WEIGHTS[coming] - _WEIGHTS[codes[start : start + len(coming)]]).cumsum()
        found += (start + 1 + np.flatnonzero(sums == wanted)).tolist()
    return found


def _holds(codes: Bytes, stretches: Sequence[Stretch], start: int) -> bool:
    for stretch in stretches:
        tests = np.bincount(codes[start : (start := start + stretch.rounds)], minlength=32)[16:]
        if tuple(tests.tolist()) != stretch.counts[:16]:
            return False
    return True
