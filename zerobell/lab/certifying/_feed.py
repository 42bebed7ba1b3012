"""A record's rounds, handed out in order and in pieces of any length."""

import math
from collections.abc import Iterator
from contextlib import ExitStack
from os import PathLike
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import IO, Self

import numpy as np
from numpy.typing import NDArray

from zerobell._errors import InputError
from zerobell._progress import Progress
from zerobell._storage import AnyPath
from zerobell.bell import NO_ROUNDS, Rounds
from zerobell.lab.importers import Data, ReadOptions, RoundStream

Cells = NDArray[np.int64]
"""The 16 counts of the generation rounds, above the 16 of the test rounds."""

_PIECE = 2**18
_HELD_BYTES = 2**24


class Feed:
    """The rounds of a record. Nothing that it hands out depends on the pieces in which they arrived."""

    def __init__(
        self, data: Data, options: ReadOptions | None, progress: Progress, scratch: AnyPath | None = None
    ) -> None:
        self.live = _is_live(data)
        """Whether the rounds pass only once, as from a pipe."""
        self.position = 0
        """The rounds handed out so far."""
        self.stop: float = math.inf
        """The position at which the rounds are taken to end."""
        self._data, self._options, self._progress, self._scratch = data, options, progress, scratch
        self._files = ExitStack()
        self.stream = self._files.enter_context(RoundStream(data, options, progress))
        self._blocks, self._held = iter(self.stream), NO_ROUNDS
        self._spool: IO[bytes] | None = None

    def __enter__(self) -> Self:
        with ExitStack() as unless_fine:
            unless_fine.push(self._files)
            if self.ended:
                raise InputError(f"{self.stream.name} holds no rounds.")
            unless_fine.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._files.close()

    @property
    def ended(self) -> bool:
        """Whether no round is left. On a pipe, this waits for one."""
        return not len(self.peek(1))

    def peek(self, most: float, *, least: int = 1) -> Rounds:
        """Return up to `most` of the next rounds, and keep them. It waits for only `least` of them."""
        most = min(most, _PIECE, self.stop - self.position)
        while len(self._held) < min(least, most) and (block := next(self._blocks, None)) is not None:
            self._held = Rounds.joined([self._held, block])
        return self._held.part(0, int(most))

    def take(self, rounds: float) -> Iterator[Rounds]:
        """Yield the next so many rounds, or all that are left."""
        end = self.position + rounds
        while len(block := self.peek(end - self.position)):
            self._held = self._held.part(len(block), len(self._held))
            self.position += len(block)
            yield block

    def count(self, rounds: float) -> Cells:
        """Take so many rounds, and return only their counts."""
        return sum(map(_tally, self.take(rounds)), np.zeros((2, 16), np.int64))

    def survey(self) -> Cells:
        """Count all the rounds, and go back to the first. Live ones wait in a nameless private file."""
        assert not self.position
        cells = np.zeros((2, 16), np.int64)
        if self.live:
            folder = None if self._scratch is None else str(self._scratch)
            self._spool = self._files.enter_context(SpooledTemporaryFile(_HELD_BYTES, dir=folder))  # noqa: SIM115
        for block in self.take(math.inf):
            cells += _tally(block)
            if self._spool:
                self._spool.write(block.codes.tobytes())
        self.rewind()
        return cells

    def rewind(self) -> None:
        """Go back to the first round of a record that has been surveyed."""
        self.position, self._held = 0, NO_ROUNDS
        if self._spool:
            self._blocks = _spooled(self._spool)
        else:
            self._blocks = iter(self._files.enter_context(RoundStream(self._data, self._options)))


def _is_live(data: Data) -> bool:
    parts = data if isinstance(data, list | tuple) else [data]
    paths = [part for part in parts if isinstance(part, str | PathLike)]
    return isinstance(data, Iterator) or any(path == "-" or not Path(path).is_file() for path in paths)


def _tally(batch: Rounds) -> Cells:
    return np.bincount(batch.codes, minlength=32).reshape(2, 16)


def _spooled(spool: IO[bytes]) -> Iterator[Rounds]:
    spool.seek(0)
    while (codes := np.frombuffer(spool.read(_PIECE), np.uint8)).size:
        yield Rounds.from_columns(*(codes >> np.uint8(shift) & np.uint8(1) for shift in (3, 2, 1, 0, 4)))
