"""What every reader is given, and what it yields."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from zerobell._errors import InputError
from zerobell._progress import Progress
from zerobell.lab.importers.content._labels import Labels
from zerobell.lab.importers.content._options import ReadOptions
from zerobell.lab.importers.content._order import RoundOrder
from zerobell.lab.importers.content._roles import Roles

Marks = dict[str, NDArray[np.uint8]]
"""For each of the columns x, y, a, b and perhaps test, one mark a round (see `Labels`)."""

_NAMED_SETTING = re.compile(r"(?:a|x|alice)[_=-]?([012])[ _,-]?(?:b|y|bob)[_=-]?([012])(?![0-9])")
_TWO_DIGITS = re.compile(r"(?<![0-9])([012])[_-]?([012])$")


@dataclass(frozen=True)
class Marked:
    """Consecutive rounds."""

    marks: Marks

    def __len__(self) -> int:
        return len(self.marks["a"])


@dataclass(frozen=True)
class Counts:
    """16 counts, in the order of the marks of x, y, a and b."""

    cells: Sequence[int]


Pieces = Iterator[Marked | Counts]


class Row(NamedTuple):
    """A row of a table, as text."""

    where: str
    fields: Sequence[str]

    def at(self, place: int) -> str:
        """Return a field, which is empty beyond the end of the row."""
        return self.fields[place] if place < len(self.fields) else ""


def _settings_in_names(names: Sequence[str]) -> dict[str, tuple[str, str]]:
    stems = {name: re.sub(r"(\.[a-z][a-z0-9]*)+$", "", PurePath(name).name.lower()) for name in names}
    found = {name: _NAMED_SETTING.findall(stem) for name, stem in stems.items()}
    if not any(found.values()):
        # Bare digits could be serial numbers, unless they make up exactly the four settings.
        found = {name: _TWO_DIGITS.findall(stem) for name, stem in stems.items()}
        digits = sorted("".join(pair) for pairs in found.values() for pair in pairs)
        if digits not in (["00", "01", "10", "11"], ["11", "12", "21", "22"]):
            return {}
    return {name: pairs[0] for name, pairs in found.items() if len(pairs) == 1}


class Context:
    """What the readers of one experiment's parts share: the options, the labels and what they learn."""

    def __init__(
        self, names: Sequence[str], options: ReadOptions, progress: Progress, *, ordered: bool
    ) -> None:
        self.names, self.options, self.progress = names, options, progress
        self.labels = Labels(options)
        self.notes: list[str] = []
        self.order = RoundOrder(names, self.note, strict=ordered and not options.keep_order)
        self.batched = self.simulated = False
        self.gammas: set[float] = set()
        self.chances: set[tuple[float, ...] | None] = set()
        self.postselected: str | None = None
        self.unnamed_columns: str | None = None
        """A part whose columns were taken to be in the usual order."""
        self._named, self._settings_taken = _settings_in_names(names), 0
        self.begin(names[0])

    def begin(self, name: str) -> None:
        """Turn to the next part."""
        self.name = name
        self.semicolons = False
        """Whether the part looks like a continental spreadsheet's, where points may part thousands."""
        self.used: set[str] = set()
        """The options that have had an effect on the part."""

    @property
    def gamma(self) -> float | None:
        """The test probability, if the transcripts so far agree on one."""
        return next(iter(self.gammas)) if len(self.gammas) == 1 else None

    @property
    def setting_chances(self) -> tuple[float, ...] | None:
        """The probabilities of the settings, if the transcripts so far agree on them."""
        return next(iter(self.chances)) if len(self.chances) == 1 else None

    def note(self, text: str) -> None:
        """Tell the user, once, of something that was assumed."""
        if text not in self.notes:
            self.notes.append(text)

    def note_here(self, text: str) -> None:
        """Tell the user of something that was assumed or passed over in this part."""
        self.note(f"{PurePath(self.name).name}: {text}")

    def assume_columns(self, names: str) -> Roles:
        """Take unnamed columns to be the usual ones."""
        if "x" in names:
            self.unnamed_columns = self.name
        self.note(f"Columns with no names are read as {names} (`columns` overrides that).")
        return Roles.named(names.split(","))

    def next_setting(self, where: str) -> int:
        """Return the next setting of `setting_order`, as the mark of a column xy."""
        order = self.options.setting_order or ()
        if self._settings_taken == len(order):
            raise InputError(f"`setting_order` lists {len(order)} settings, and none is left for {where}.")
        self._settings_taken += 1
        self.labels.expect_bits("xy", "`setting_order`")
        return int(order[self._settings_taken - 1], 2)

    def setting_of_part(self) -> int:
        """Return the setting of a part that holds only outcomes, as the mark of a column xy."""
        self.batched = True
        if self.options.setting_order:
            return self.next_setting(self.name)
        if self.name not in self._named:
            raise InputError(
                f"{self.name} has outcomes but no settings. Give one file for each setting, named like "
                "run_x0y1.txt or listed by `setting_order='00,01,10,11'`. If the settings are in columns, "
                "name those with `columns`."
            )
        self.note("The settings are taken from the files' names (`setting_order` overrides them).")
        return self.labels.mark("xy", "".join(self._named[self.name]), f"the name {self.name}")

    def check_settings_taken(self) -> None:
        """Refuse a `setting_order` that is longer than the data need."""
        if self._settings_taken < (listed := len(self.options.setting_order or ())):
            raise InputError(
                f"`setting_order` lists {listed} settings, but {self._settings_taken} files, circuits or "
                "rows need one."
            )

    def settle_labels(self) -> list[str]:
        """Return the columns whose bits are their marks flipped."""
        flipped, notes = self.labels.settle()
        for note in notes:
            self.note(note)
        return flipped
