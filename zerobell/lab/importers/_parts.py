"""The parts of one experiment, be they files or an object, read in turn."""

import re
from collections.abc import Generator, Iterable, Iterator, Sequence
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import Any

from zerobell._errors import InputError, RefusalError
from zerobell._progress import Progress
from zerobell._storage import AnyPath
from zerobell.bell import CountTable
from zerobell.lab.importers import content
from zerobell.lab.importers._order import RoundOrder, stem
from zerobell.lab.importers._part import Results, read_part
from zerobell.lab.importers.content import Context, Counts, Findings, Labels, Marked, ReadOptions
from zerobell.lab.importers.formats import Contents, is_whole, object_name, opened, read_object
from zerobell.lab.stations import Paired, Stations, paired

Data = AnyPath | Iterable[AnyPath] | Any
"""A path, "-" for standard input, several paths, an array, a DataFrame, a cloud result, an iterator of
arrays or DataFrames, or two `Stations`."""

_NAMED_SETTING = re.compile(r"(?:a|x|alice)[_=-]?([012])[ _,-]?(?:b|y|bob)[_=-]?([012])(?![0-9])")
_TWO_DIGITS = re.compile(r"(?<![0-9])([012])[_-]?([012])$")


class Parts:
    """Gathers what the reader of each part hands back, and holds the parts against each other."""

    def __init__(self, data: Data, options: ReadOptions | None, progress: Progress, *, ordered: bool) -> None:
        self.paths, self._object = _paths_or_object(data)
        self._names = ["standard input" if path is None else str(path) for path in self.paths] or [
            data.name if isinstance(data, Stations | Paired) else object_name(data)
        ]
        self.name = ", ".join(Path(name).name for name in self._names)
        self.options, self._progress = options or ReadOptions(), progress
        self.labels, self.found = Labels(self.options), Findings()
        self._order = RoundOrder(self._names, self.options, strict=ordered)

    def pieces(self) -> Generator[tuple[str, Marked | Counts], None, None]:
        """Yield the rounds and counts of each part, with its name. `found` keeps up with them."""
        columns, settings = None, _settings_in_names(self._names)
        for path, name in zip(self.paths or [None], self._names, strict=True):
            for piece, found in self._read(path, name, settings.get(name)):
                self.labels.meet(found.labels)
                self.found = self.found.joined(found._replace(labels=()))
                if isinstance(piece, Marked):
                    if not found.batched:
                        self.found = self.found.joined(self._order.check(piece, name))
                    if piece.marks.keys() != (columns := columns or set(piece.marks)):
                        raise InputError(
                            "either every record must have a test column or none, and only some have."
                        )
                if piece is not None:
                    yield name, piece
        if self.found.settings_taken < (listed := len(self.options.setting_order or ())):
            raise InputError(
                f"`setting_order` lists {listed} settings, but {self.found.settings_taken} files, circuits "
                "or rows need one."
            )

    def _read(self, path: Path | None, name: str, setting: str | None) -> Results:
        alone, taken = len(self._names) == 1, self.found.settings_taken
        context = Context(name, self.options, self._progress, alone, setting, taken)
        if self.paths:
            with opened(path, name, context.option("format"), self._progress) as contents:
                yield from read_part(contents, context)
        elif isinstance(self._object, Stations):
            with paired(self._object) as rounds:
                yield from read_part(Contents(rounds), context)
        else:
            data = self._object if isinstance(self._object, Paired) else read_object(self._object, name)
            yield from read_part(Contents(data), context)

    def note(self, *notes: str) -> None:
        """Add notes on the parts as a whole."""
        self.found = self.found.joined(Findings(notes))

    def settle_labels(self) -> list[str]:
        """Return the columns whose bits are their marks flipped."""
        flipped, notes = self.labels.settle()
        self.note(*notes)
        return flipped

    def check_usual_order(self, table: CountTable) -> None:
        """In a wrong order, outcomes pose as settings, and a Bell violation turns into gross signalling."""
        if self.found.doubtful_order and (table.missing_setting or content.signals_grossly(table)):
            raise InputError(self.found.doubtful_order)

    def check_sound(self, *, as_rounds: bool = True, advice: str = "") -> None:
        """Refuse data that may have lost trials, and rounds whose settings were not drawn afresh."""
        if column := self.found.postselected:
            raise RefusalError(
                f"`where` filters on {column}, which tells of the settings or outcomes. Rounds chosen "
                "so can fake a violation. Filter only on a herald that came first."
            )
        if self.found.gap:
            raise RefusalError(
                f"{self.found.gap}. A record that has lost rounds, as one reduced to its coincidences has, "
                "can fake a violation. Give every round. Only if they were dropped by a herald before the "
                "settings, or for a cause outside the devices, assume so with `allow_gaps=True`."
            )
        if as_rounds and self.found.batched:
            raise RefusalError(f"the settings ran in batches, one file for each, so are not random.{advice}")
        if as_rounds and self.options.choose_settings:
            raise RefusalError(
                "`choose_settings` drops rounds by their settings, so it serves only to inspect a device "
                f"and to plan. Bits need a record with two settings a side.{advice}"
            )


def _settings_in_names(names: Sequence[str]) -> dict[str, str]:
    stems = {name: stem(Path(name).name) for name in names}
    found = {name: _NAMED_SETTING.findall(text) for name, text in stems.items()}
    if not any(found.values()):
        # Bare digits could be serial numbers, unless they make up exactly the four settings.
        found = {name: _TWO_DIGITS.findall(text) for name, text in stems.items()}
        digits = sorted("".join(pair) for pairs in found.values() for pair in pairs)
        if digits not in (["00", "01", "10", "11"], ["11", "12", "21", "22"]):
            return {}
    return {name: "".join(pairs[0]) for name, pairs in found.items() if len(pairs) == 1}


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
