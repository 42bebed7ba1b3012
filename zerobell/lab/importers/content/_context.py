"""What the reader of one part is given, and what it hands back."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from zerobell._errors import InputError
from zerobell._progress import Progress, silent
from zerobell.lab.importers.content._labels import Labels, Seen
from zerobell.lab.importers.content._options import ReadOptions
from zerobell.lab.importers.content._roles import USAGE, Roles

Marks = dict[str, NDArray[np.uint8]]
"""For each of the columns x, y, a, b and perhaps test, one mark a round (see `Labels`)."""


@dataclass(frozen=True)
class Marked:
    """Consecutive rounds."""

    marks: Marks
    numbers: Mapping[str, NDArray[np.float64]] = field(default_factory=dict)
    """For each column that numbers the rounds, the number of every row, whether kept or not."""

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


class Findings(NamedTuple):
    """What was learned of some parts, besides their rounds and counts."""

    notes: tuple[str, ...] = ()
    """What was guessed or passed over. These may be published, so none tells of the rounds' values."""
    secret_notes: tuple[str, ...] = ()
    """Notes that the devices or a herald could steer, such as how many rows were kept."""
    assumed: tuple[str, ...] = ()
    """What must be so, and cannot be checked, for the data to mean anything."""
    labels: tuple[Seen, ...] = ()
    draws: tuple[tuple[float, tuple[float, ...]], ...] = ()
    """What transcripts state: the test probability, and the probabilities of the four settings."""
    settings_taken: int = 0
    """How much of `setting_order` is used up."""
    batched: bool = False
    """Whether a whole part stood for one setting."""
    simulated: bool = False
    postselected: str = ""
    """The column of settings or outcomes by which rounds were chosen, if any."""
    gap: str = ""
    """Where the rounds' numbers show that some are missing, if nothing accounts for that."""
    doubtful_order: str = ""
    """What to say if the counts signal grossly, where columns or rows were taken to be in the usual order."""

    def joined(self, other: "Findings") -> "Findings":
        """Return all that either has found."""
        pairs: Iterator[tuple[Any, Any]] = zip(self, other, strict=True)
        return Findings._make(
            tuple(dict.fromkeys(a + b)) if type(a) is tuple else max(a, b) for a, b in pairs
        )


@dataclass
class Context:
    """The working state of one part's reader. No other part sees it, and only its `findings` leave it."""

    name: str
    options: ReadOptions
    progress: Progress = silent
    alone: bool = True
    """Whether the experiment has no other part."""
    named_setting: str | None = None
    """The setting xy in the part's name."""
    settings_taken: int = 0
    semicolons: bool = False
    """Whether the part looks like a continental spreadsheet's, where points may part thousands."""

    def __post_init__(self) -> None:
        self.labels = Labels(self.options)
        self.used = self.labels.used
        """The options that have had an effect."""
        self._found = Findings()

    @property
    def findings(self) -> Findings:
        """What has been learned so far."""
        return self._found._replace(
            labels=tuple(self.labels.seen.values()), settings_taken=self.settings_taken
        )

    def find(self, **findings: Any) -> None:
        """Add to the findings."""
        self._found = self._found.joined(Findings(**findings))

    def option(self, name: str) -> Any:
        """Return an option that the caller obeys."""
        self.used.add(name)
        return getattr(self.options, name)

    def note(self, text: str) -> None:
        """Tell the user, once, of something that was guessed."""
        if text not in self._found.notes:
            self.find(notes=(text,))

    def note_here(self, text: str, *, secret: bool = False) -> None:
        """Tell the user of something that was guessed or passed over in this part."""
        text = f"{PurePath(self.name).name}: {text}"
        self.find(secret_notes=(text,)) if secret else self.note(text)

    def assume_columns(self, names: str) -> Roles:
        """Take unnamed columns to be the usual ones."""
        if "x" in names:
            # Files that count their outcomes from 1 often follow P(ab|xy), and put the outcomes first.
            if set(self.options.outcome_labels or ()) == {"1", "2"}:
                raise InputError(f"{self.name} does not say which columns are the outcomes. {USAGE}")
            self.labels.advice = "The columns have no names, so give their order with `columns`. "
            self.find(
                doubtful_order=f"{self.name} does not name its columns, and their order is ambiguous: read "
                f"as x, y, a, b, they lack a setting or signal grossly. {USAGE}"
            )
        self.note(f"Columns with no names are read as {names} (`columns` overrides that).")
        return Roles.named(names.split(","))

    def next_setting(self, where: str) -> int:
        """Return the next setting of `setting_order`, as the mark of a column xy."""
        order = self.option("setting_order")
        if self.settings_taken == len(order):
            raise InputError(f"`setting_order` lists {len(order)} settings, and none is left for {where}.")
        self.settings_taken += 1
        self.labels.expect_bits("xy", "`setting_order`")
        return int(order[self.settings_taken - 1], 2)

    def setting_of_part(self) -> int:
        """Return the setting of a part that holds only outcomes, as the mark of a column xy."""
        self.find(batched=True)
        if self.options.setting_order:
            return self.next_setting(self.name)
        if self.named_setting is None:
            raise InputError(
                f"{self.name} has outcomes but no settings. Give one file for each setting, named like "
                "run_x0y1.txt or listed by `setting_order='00,01,10,11'`. If the settings are in columns, "
                "name those with `columns`."
            )
        self.note("The settings are taken from the files' names (`setting_order` overrides them).")
        return self.labels.mark("xy", self.named_setting, f"the name {self.name}")
