"""One hash of a string that is too long to hold."""

from concurrent.futures import Future
from functools import cached_property, partial

import numpy as np

from zerobell.extractor._background import Background, awaited
from zerobell.extractor._extract import family
from zerobell.extractor.bits._bits import (
    AnyBits,
    Bits,
    Packed,
    Prefix,
    StoredBits,
    append,
    as_bits,
    bytes_for,
)
from zerobell.extractor.bits._errors import ExtractorError, whole_number
from zerobell.extractor.families._family import RunningHash


class Hasher:
    """The hash of `extract`, for a string that comes in pieces. Its memory grows with the output only.

    The seed may be a `BitFile`. Pieces are gathered into tiles, and each full tile is hashed on another
    thread while the caller makes the next. Only trevisan must hold the whole string.

    With toeplitz, `input_bits` and `output_bits` may be upper bounds: see `finish`.

    >>> hasher = Hasher(bytes(range(20)), input_bits=104, output_bits=16)
    >>> hasher.update(b"weakly ")
    >>> hasher.update(b"random")
    >>> bytes(hasher.finish()).hex()
    '068d'
    """

    def __init__(
        self,
        seed: AnyBits | StoredBits,
        input_bits: int,
        output_bits: int,
        *,
        method: str = "toeplitz",
        error: float | None = None,
        threads: int | None = None,
    ) -> None:
        chosen = family(method)
        chosen.check(input_bits, output_bits, error, streamed=True)
        stored = seed if isinstance(seed, StoredBits) else as_bits("seed", seed)
        self._running = chosen.start(stored, input_bits, output_bits, error, threads)
        self._method, self._n, self._m = method, int(input_bits), int(output_bits)
        self._whole_seed = Prefix(stored, chosen.seed_bits(input_bits, output_bits, error))
        self._used_seed: StoredBits | None = None
        self._tile: Packed = np.empty(0, np.uint8)
        self._sent = self._given = 0
        self._pending: Future[None] | None = None
        self._ended = False

    def update(self, piece: AnyBits) -> None:
        """Take the next bits of the string, which are read as in `extract`, and copied."""
        self._check_unfinished()
        bits = as_bits("piece", piece)
        if self._given + len(bits) > self._n:
            raise ExtractorError(
                f"input_bits is {self._n:,}, and the pieces come to {self._given + len(bits):,} bits."
            )
        if self._running is None:
            self._given += len(bits)
            return
        # Were this interrupted, nobody would know how much of the piece had been taken.
        self._ended = True
        start, tile_bits = 0, self._running.tile_bits
        while start < len(bits):
            filled = self._given - self._sent
            if not filled:
                self._tile = np.empty(bytes_for(min(tile_bits, self._n - self._sent)), np.uint8)
            count = min(len(bits) - start, tile_bits - filled)
            append(self._tile, filled, bits.window(start, count))
            start, self._given = start + count, self._given + count
            if filled + count == tile_bits:
                self._send(self._running)
        self._ended = False

    def finish(self, output_bits: int | None = None) -> Bits:
        """Return the hash.

        With toeplitz alone, the string may have ended early, and `output_bits` may be fewer than planned.
        A corner of a Toeplitz matrix is one too, so this is the hash with the seed that `used_seed` returns.
        Neither length may depend on the seed.
        """
        self._check_unfinished()
        m = self._m if output_bits is None else whole_number("output_bits", output_bits)
        if m > (most := min(self._m, self._given)) and output_bits is not None:
            raise ExtractorError(f"output_bits is {m:,}, and this hash can give only {most:,}.")
        self._used_seed = self._seed_for(m)
        running, self._running, self._ended = self._running, None, True
        if running is None or m == 0:
            return Bits(b"")
        self._send(running)
        self._wait()
        output = self._background.begin(running.output)
        del self._background
        return Bits(awaited(output), m)

    def used_seed(self) -> StoredBits:
        """Return the seed with which `extract` gives the bits that `finish` gave, for `write_bits`."""
        if self._used_seed is None:
            raise ExtractorError("the seed that is used is known only after finish.")
        return self._used_seed

    @cached_property
    def _background(self) -> Background:
        return Background()

    def _seed_for(self, m: int) -> StoredBits:
        if self._running is None or m == 0:
            return Bits(b"")
        if (self._given, m) == (self._n, self._m):
            return self._whole_seed
        if m > self._given or (corner := self._running.seed_for(self._given, m)) is None:
            raise ExtractorError(
                f"this {self._method} hash was begun for {self._n:,} bits to {self._m:,}, and cannot end at "
                f"{self._given:,} bits to {m:,}. Count the string first, and then hash it."
            )
        return corner

    def _send(self, running: RunningHash) -> None:
        if self._given > self._sent:
            self._wait()
            tile = Bits(self._tile, self._given - self._sent)
            self._pending = self._background.begin(partial(running.add, tile, self._sent))
            self._tile, self._sent = np.empty(0, np.uint8), self._given

    def _wait(self) -> None:
        if self._pending is not None:
            awaited(self._pending)

    def _check_unfinished(self) -> None:
        if self._ended:
            raise ExtractorError("this hash was finished or interrupted, and cannot go on.")
