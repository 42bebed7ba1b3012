"""Hash seeds that are drawn, and committed to, before anyone knows how much of them a block will need.

A seed's *seal* is SHA-512 of its first piece and the seal of the rest. So the pieces that were used, and the
seal of the others, show that a seed began as it did.
"""

import hashlib
from collections.abc import Collection
from pathlib import Path

import numpy as np

from zerobell._documents import open_stored
from zerobell._errors import RefusalError
from zerobell._storage import whole_file
from zerobell.protocol.core.results._result import Result
from zerobell.protocol.rounds.sampler._sources import BitSource
from zerobell.protocol.store._held import sync

SEED_REST = "seed-rest.bin"

_PIECE = 4096


class SealedSeeds:
    """Seeds from a source, which wait in a private folder under the names of their seals."""

    def __init__(self, folder: Path, source: BitSource) -> None:
        assert not source.bias
        self.source, self._folder = source, folder

    def draw(self, bits: int) -> str:
        """Store a seed of so many bits at least, and return its seal."""
        seed = self.source.take(-(-bits // (8 * _PIECE)) * _PIECE).tobytes()
        with whole_file(self._path(seal := _seal(seed).hex()), private=True) as stream:
            stream.write(seed)
        sync(self._folder)
        return seal

    def read(self, seal: str) -> bytes:
        """Return a stored seed."""
        with open_stored(self._path(seal)) as stream:
            if _seal(seed := stream.read()).hex() != seal:
                raise RefusalError(f"{self._path(seal)} is not the seed that was announced. Put that back.")
        return seed

    def keep_only(self, seals: Collection[str]) -> None:
        """Delete all other seeds, and any that a kill left half written."""
        for path in {*self._folder.glob("seed-*.bin"), *self._folder.glob(".seed-*")}:
            if path not in map(self._path, seals):
                path.unlink()

    def _path(self, seal: str) -> Path:
        return self._folder / f"seed-{seal[:32]}.bin"


def rest_of(seed: bytes, block: Result) -> bytes:
    """Return the last piece of a seed that a block used, whole, and the seal of those after it."""
    last = _last_piece(block)
    return seed[last : last + _PIECE] + _seal(seed[last + _PIECE :])


def opens(seal: str, block: Result, rest: bytes) -> bool:
    """Return whether a block's hash seed is the beginning of the seed that was sealed."""
    if len(rest) != _PIECE + 64 or not block.hash_seed.size:
        return False
    last = _last_piece(block)
    used = block.hash_seed_bits - 8 * last
    ours, theirs = block.hash_seed[last:], np.frombuffer(rest, np.uint8)
    same = np.array_equal(np.unpackbits(ours)[:used], np.unpackbits(theirs)[:used])
    return same and _seal(block.hash_seed[:last].tobytes() + rest[:_PIECE], rest[_PIECE:]).hex() == seal


def _last_piece(block: Result) -> int:
    return (block.hash_seed.size - 1) // _PIECE * _PIECE


def _seal(pieces: bytes, after: bytes = bytes(64)) -> bytes:
    for start in reversed(range(0, len(pieces), _PIECE)):
        after = hashlib.sha512(pieces[start : start + _PIECE] + after).digest()
    return after
