"""The parts of one experiment, be they files or an object, read in turn."""

from collections.abc import Generator, Iterable, Iterator
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import Any

from zerobell._errors import InputError
from zerobell._progress import Progress
from zerobell._storage import AnyPath
from zerobell.bell import CountTable
from zerobell.lab.importers.content import (
    USAGE,
    Context,
    Counts,
    Marked,
    Pieces,
    ReadOptions,
    missing_setting,
    signals_grossly,
)
from zerobell.lab.importers.formats import is_whole, object_name, open_source, read_object, read_source

Data = AnyPath | Iterable[AnyPath] | Any
"""A path, "-" for standard input, several paths, an array, a DataFrame, a cloud result, or an iterator of
arrays or DataFrames."""

_CHOICES = {"where": "no columns to filter", "qubits": "no circuits", "circuits": "no circuits"}
"""Options that choose some of the data, and so must never be ignored."""
_HINTS = ("sheet", "layout", "shots", "seconds")


class Parts:
    """The data's pieces, by iteration, and the `context` that their readers fill in."""

    def __init__(self, data: Data, options: ReadOptions | None, progress: Progress, *, ordered: bool) -> None:
        self._paths, self._object = _paths_or_object(data)
        names = ["standard input" if path is None else str(path) for path in self._paths] or [
            object_name(data)
        ]
        self.name = ", ".join(Path(name).name for name in names)
        self.context = Context(names, options or ReadOptions(), progress, ordered=ordered)

    def pieces(self) -> Generator[Marked | Counts, None, None]:
        """Yield the rounds and counts of each part."""
        context, columns = self.context, None
        for piece in self._all():
            if isinstance(piece, Marked):
                if not context.batched:
                    context.order.check_names()
                if piece.marks.keys() != (columns := columns or set(piece.marks)):
                    raise InputError(
                        "either every record must have a test column or none, and only some have."
                    )
            yield piece
        context.check_settings_taken()

    def _all(self) -> Pieces:
        context = self.context
        if not self._paths:
            yield from self._checked(read_object(self._object, context))
        for path, name in zip(self._paths, context.names, strict=False):
            context.begin(name)
            with open_source(path, name, context.progress) as source:
                yield from self._checked(read_source(source, context))

    def _checked(self, pieces: Pieces) -> Pieces:
        """Pass on one part's pieces, unless an option that should have shaped them has not."""
        context = self.context
        for piece in pieces:
            for option in (*_CHOICES, *_HINTS):
                if getattr(context.options, option) and option not in context.used:
                    if option in _CHOICES:
                        raise InputError(
                            f"`{option}` does not apply to {context.name}, which has {_CHOICES[option]}."
                        )
                    context.note_here(f"`{option}` is not needed, and has no effect.")
            yield piece

    def check_column_order(self, table: CountTable) -> None:
        """In a wrong order, outcomes pose as settings, and a Bell violation turns into gross signalling."""
        if (name := self.context.unnamed_columns) and (missing_setting(table) or signals_grossly(table)):
            raise InputError(
                f"{name} does not name its columns, and their order is ambiguous: read as x, y, a, b, they "
                f"lack a setting or signal grossly. {USAGE}"
            )


def _paths_or_object(data: Data) -> tuple[list[Path | None], object]:
    """Tell paths from an object. Standard input is the path None."""
    items: Any = [data] if isinstance(data, str | PathLike) else data
    if is_whole(items):
        return [], items
    rest: Iterator[Any] = iter(items)
    if (first := next(rest, None)) is None:
        raise InputError("give at least one file or array to read.")
    if not isinstance(first, str | PathLike):
        return [], items if isinstance(items, list | tuple) else chain([first], rest)
    given = [first, *rest]
    if not all(isinstance(path, str | PathLike) for path in given):
        raise InputError("give either paths or arrays to read, and not both.")
    paths = [None if str(path) == "-" else Path(path) for path in given]
    resolved = [path and path.resolve() for path in paths]
    if len(set(resolved)) < len(resolved):
        twice = next(path for path, real in zip(given, resolved, strict=True) if resolved.count(real) > 1)
        raise InputError(f"{twice} is given twice, which would count its trials twice.")
    return paths, None
