"""A series whose newest blocks are secret until they are released, and that may go on for years."""

import os
from contextlib import suppress
from pathlib import Path

from zerobell._errors import InputError
from zerobell._storage import writing
from zerobell.protocol.core.results._result import Result
from zerobell.protocol.files import SERIES
from zerobell.protocol.store._folder import (
    PRIVATE,
    SeriesFolder,
    block_name,
    missing,
    saved_count,
    write_count,
)

REMEMBERED = 64
"""So many recent blocks are kept in mind, so that neither memory nor a restart grows with the series."""


class HeldFolder(SeriesFolder):
    """A new block waits in private/, with all that tells of its rounds. The rest is an ordinary series."""

    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        self.scratch = folder / PRIVATE
        self.released = 0

    def block_folder(self, number: int) -> Path:
        """Return the folder in which a block is now."""
        return (self.folder if number <= self.released else self.scratch) / block_name(number)

    def resume(self) -> None:
        """Take up the last released block and those that are held. Call it inside `locked()`."""
        self.released = saved_count(self.folder)
        if self.released and not self.scratch.is_dir():
            raise InputError(
                f"`directory` {self.folder} holds blocks, but no {PRIVATE}/ of a beacon. Give a new folder."
            )
        with writing(self.scratch):
            self.scratch.mkdir(0o700, exist_ok=True)
        if not (self.folder / SERIES).exists():
            write_count(self.folder, 0)
        self._forget()
        if self.released:
            if not self.block_folder(self.released).exists():
                raise missing(self.block_folder(self.released))
            self.follow(self.released)
        while self.block_folder(self.count + 1).exists():
            self.follow(self.count + 1)

    def release(self) -> None:
        """Make the oldest held block public, with whatever else its folder holds, in one step."""
        held = self.block_folder(self.released + 1)
        with writing(held):
            for path in held.iterdir():
                if path.name.endswith(".partial"):
                    path.unlink()
                else:
                    with suppress(OSError):  # Not every disk has modes.
                        path.chmod(held.stat().st_mode & 0o644)
            sync(held)
            sync(self.scratch)
            held.rename(self.folder / held.name)
            sync(self.folder)
        self.released += 1
        write_count(self.folder, self.released)

    def _note(self, block: Result) -> None:
        super()._note(block)
        del self.blocks[:-1]
        if len(self._seen) > REMEMBERED:
            del self._seen[next(iter(self._seen))]

    def _write_count(self) -> None:
        sync(self.block_folder(self.count))


def sync(folder: Path) -> None:
    """Let a folder's entries outlast a power cut, where the system can."""
    with suppress(OSError):
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
