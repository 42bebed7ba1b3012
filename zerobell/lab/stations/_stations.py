"""A record that lies in two places, and how its files are opened."""

import gzip
import io
import sys
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from os import PathLike
from pathlib import Path
from typing import Any, cast

import numpy as np

from zerobell._errors import InputError
from zerobell._storage import AnyPath
from zerobell.lab.stations._ptu import is_ptu, read_ptu
from zerobell.protocol.rounds.stations import Description, Part, Station, StationRecord, Tags, read_tags

_SIDES = ("Alice", "Bob")
_BY_PTUFILE = "The tags of a .ptu file are decoded by the library ptufile, so the bits also rest on that."


class Stations:
    """What Alice's station and Bob's recorded. Give it wherever a record is taken.

    Args:
        alice: a file, its parts in order, "-" for standard input, an array, a DataFrame, or an iterator of
            arrays or DataFrames.
        bob: the same, for the other side.
        description: a TOML file, or a dictionary of its form, which says how to read time tags. Without
            one, each side has a row of setting and outcome for each round.
    """

    def __init__(
        self, alice: Any, bob: Any, description: Description | Mapping[str, Any] | AnyPath | None = None
    ) -> None:
        self.alice, self.bob = alice, bob
        self.description = None if description is None else Description.of(description)
        self._paths = [_paths_of(source, side) for side, source in zip(_SIDES, (alice, bob), strict=True)]
        self.paths = [path for paths in self._paths for path in paths]
        real = [path if path == "-" else Path(path).resolve() for path in self.paths]
        if alice is bob or len(set(real)) < len(real):
            raise InputError(
                "`alice` and `bob` must be different, with no part given twice. Give a file that holds both "
                "sides as the record itself."
            )

    @property
    def name(self) -> str:
        """What messages and results call the record."""
        names = (
            ", ".join(_name(Path(path).name) for path in paths) or f"{side}'s data"
            for side, paths in zip(_SIDES, self._paths, strict=True)
        )
        return " and ".join(names)

    def __repr__(self) -> str:
        return f"Stations({self.name})"

    @property
    def live(self) -> bool:
        """Whether it can be read only once."""
        pipes = (path == "-" or not Path(path).is_file() for path in self.paths)
        return isinstance(self.alice, Iterator) or isinstance(self.bob, Iterator) or any(pipes)

    @contextmanager
    def parts(self) -> Iterator[list[list[Part]]]:
        """Open all the files, before any is read: a program that fills two pipes may wait for both."""
        with ExitStack() as files:
            try:
                yield [
                    [(_name(path), _opened(path, files)) for path in paths] or [_in_memory(source, side)]
                    for side, source, paths in zip(_SIDES, (self.alice, self.bob), self._paths, strict=True)
                ]
            except (gzip.BadGzipFile, EOFError, zlib.error) as error:
                raise InputError(f"one of {self.name} is damaged: {error}. Copy it again.") from error

    @contextmanager
    def tags(self) -> Iterator[tuple[list[Iterator[Tags]], tuple[str, ...]]]:
        """Yield each side's tags, and what a reader must know of how they were read."""
        if self.description is None:
            raise InputError("time tags need a `description`, which says at least how they are stored.")
        with self.parts() as both:
            decoded = any(is_ptu(name) for parts in both for name, _ in parts)
            pairs = zip(both, self.description.sides.values(), strict=True)
            yield (
                [read_tags(_decoded(parts, station), station) for parts, station in pairs],
                (_BY_PTUFILE,) * decoded,
            )

    @contextmanager
    def record(self) -> Iterator[StationRecord]:
        """Begin a pass over the rounds that the tags give."""
        with self.tags() as ((alice, bob), notes):
            yield StationRecord(self.name, alice, bob, cast(Description, self.description), notes)


def _name(path: AnyPath) -> str:
    return "standard input" if path == "-" else str(path)


def _paths_of(source: Any, side: str) -> list[AnyPath]:
    items = source if isinstance(source, list | tuple) else [source]
    paths = [item for item in items if isinstance(item, str | PathLike)]
    if len(paths) not in (0, len(items)) or not items or not (paths or isinstance(source, Iterable)):
        raise InputError(f"`{side.lower()}` must be one or more paths, or else arrays or DataFrames.")
    return paths


def _in_memory(source: Any, side: str) -> Part:
    whole = isinstance(source, np.ndarray) or hasattr(source, "keys")
    if isinstance(source, list | tuple) and not (hasattr(source[0], "shape") or hasattr(source[0], "keys")):
        raise InputError(f"`{side.lower()}` is a list of rows or numbers. Give numpy.array of it.")
    return f"{side}'s data", [source] if whole else source


def _opened(path: AnyPath, files: ExitStack) -> io.BufferedReader:
    if path == "-":
        return cast(io.BufferedReader, sys.stdin.buffer)
    try:
        stream = files.enter_context(Path(path).open("rb"))  # noqa: SIM115
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from error
    if Path(path).suffix.lower() != ".gz":
        return stream
    return files.enter_context(io.BufferedReader(cast(io.RawIOBase, gzip.GzipFile(fileobj=stream))))


def _decoded(parts: list[Part], station: Station) -> Iterator[Part]:
    for name, source in parts:
        yield name, read_ptu(cast(io.BufferedReader, source), name, station) if is_ptu(name) else source
