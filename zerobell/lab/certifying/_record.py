"""Opening a record: by the strict reader if it is in a plain form or tags, and otherwise by an importer."""

import io
import sys
from collections.abc import Generator, Iterator
from contextlib import closing, suppress
from functools import partial
from os import PathLike
from pathlib import Path
from typing import cast

import numpy as np

from zerobell._errors import InputError
from zerobell._storage import AnyPath
from zerobell.bell import Rounds
from zerobell.lab.importers import Data, ReadOptions, RoundStream
from zerobell.lab.stations import Stations
from zerobell.protocol.rounds import NotPlainError, PlainRecord, Reader, Recorded, begins_plainly

_COMPARED = 2**16
_IMPORTED = (
    "The record is in no plain form, so the bits also rest on the importer that read it. 'zerobell convert' "
    "writes a plain copy for a referee."
)


def recorded(data: Data, options: ReadOptions | None, scratch: AnyPath | None = None) -> Recorded:
    """Return the feed of a record."""
    if isinstance(data, Stations):
        if data.description and options not in (None, ReadOptions()):
            raise InputError(
                "the description alone says how tags are read. Leave out the other options for that."
            )
        begin = data.record if data.description else partial(_Pass, data, [], options, live=data.live)
        return Recorded(begin, live=data.live, scratch=scratch)
    parts = data if isinstance(data, list | tuple) else [data]
    paths = [part for part in parts if isinstance(part, str | PathLike)]
    live = isinstance(data, Iterator) or any(path == "-" or not Path(path).is_file() for path in paths)
    return Recorded(partial(_Pass, data, paths, options, live=live), live=live, scratch=scratch)


class _Pass:
    """One pass over a record. Its name, its flags and all else that a `Reader` says are its reader's."""

    def __init__(self, data: Data, paths: list[AnyPath], options: ReadOptions | None, *, live: bool) -> None:
        self._stream, self._paths = RoundStream(data, options), paths
        self._from_files = bool(paths) or isinstance(data, Stations)
        self._reader: Reader | PlainRecord = self._stream
        self._batches = cast(Generator[Rounds, None, None], (batch for batch in self._stream))
        if paths and options in (None, ReadOptions()):
            if not live:
                self._batches = self._files()
            elif paths == ["-"] and begins_plainly(pipe := cast(io.BufferedReader, sys.stdin.buffer)):
                self._reader = PlainRecord(self._stream.name, [(self._stream.name, pipe)])
                self._batches = iter(self._reader)

    def __enter__(self) -> Reader:
        return cast(Reader, self)

    def __exit__(self, *failure: object) -> None:
        self._batches.close()
        self._stream.__exit__(*failure)

    def __iter__(self) -> Iterator[Rounds]:
        return self._batches

    def __getattr__(self, name: str) -> object:
        return getattr(self._reader, name)

    @property
    def notes(self) -> tuple[str, ...]:
        return self._stream.notes + (_IMPORTED,) * (self._from_files and self._reader is self._stream)

    def _files(self) -> Generator[Rounds, None, None]:
        """The importer reads the first rounds too, since it notices slips such as parts out of order."""
        imported, head = iter(self._stream), list[Rounds]()
        while sum(batch.tests.size for batch in head) < _COMPARED and (batch := next(imported, None)):
            head.append(batch)
        expected, given = Rounds.joined(head).codes, 0
        self._reader = PlainRecord(self._stream.name, self._opened())
        with suppress(NotPlainError), closing(iter(self._reader)) as plain:
            for batch in plain:
                theirs = expected[given : given + len(batch)]
                if theirs.size and not np.array_equal(theirs, batch.part(0, theirs.size).codes):
                    break
                given += len(batch)
                yield batch
            else:
                return
        self._reader = self._stream
        for part in (head, imported):
            for batch in part:
                yield batch.part(min(given, len(batch)), len(batch))
                given = max(0, given - len(batch))

    def _opened(self) -> Iterator[tuple[str, io.BufferedReader]]:
        for path in self._paths:
            with Path(path).open("rb") as stream:
                yield str(path), stream
