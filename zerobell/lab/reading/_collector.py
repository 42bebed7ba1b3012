"""Gathers what the readers find, in one file or several, into one reading."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from zerobell._errors import InputError
from zerobell.bell import SETTINGS, CountTable
from zerobell.lab.reading._labels import Labels
from zerobell.lab.reading._layout import USAGE
from zerobell.lab.reading._options import ReadOptions
from zerobell.lab.reading._record import BitColumn, Bytes, Record

_NAMED_SETTING = re.compile(r"(?:a|x|alice)[_=-]?([012])[ _,-]?(?:b|y|bob)[_=-]?([012])(?![0-9])")
_TWO_DIGITS = re.compile(r"(?<![0-9])([012])[_-]?([012])$")


@dataclass(frozen=True)
class Reading:
    """What some files hold."""

    counts: CountTable
    """The counts of the test rounds. Without a test column, every round is one."""
    record: Record | None
    """The rounds in order, unless a file held only counts."""
    notes: tuple[str, ...]
    """Whatever the reader assumed or passed over."""
    batched: bool
    """Whether a whole file stood for one setting."""
    simulated: bool
    gamma: float | None
    """The test probability, where a transcript states it."""
    postselected: str | None = None
    """The column of settings or outcomes by which rounds were chosen, if any."""


def _settings_in_names(paths: Sequence[Path]) -> dict[Path, tuple[str, str]]:
    stems = {path: re.sub(r"(\.[a-z][a-z0-9]*)+$", "", path.name.lower()) for path in paths}
    found = {path: _NAMED_SETTING.findall(stem) for path, stem in stems.items()}
    if not any(found.values()):
        # Bare digits could be serial numbers, unless they make up exactly the four settings.
        found = {path: _TWO_DIGITS.findall(stem) for path, stem in stems.items()}
        digits = sorted("".join(pair) for pairs in found.values() for pair in pairs)
        if digits not in (["00", "01", "10", "11"], ["11", "12", "21", "22"]):
            return {}
    return {path: pairs[0] for path, pairs in found.items() if len(pairs) == 1}


class Collector:
    """Takes marks (see `Labels`) from the readers."""

    def __init__(self, paths: Sequence[Path], options: ReadOptions) -> None:
        self.options, self.labels = options, Labels(options)
        self.notes: list[str] = []
        self.batched = self.simulated = False
        self.gammas: set[float] = set()
        self.unnamed_columns: Path | None = None
        """A file whose columns were taken to be in the usual order."""
        self._paths, self._named = paths, _settings_in_names(paths)
        self._settings_taken = 0
        self._columns: defaultdict[str, BitColumn] = defaultdict(BitColumn)
        self._counts: list[int] | None = None

    @property
    def rounds(self) -> int:
        """The rounds taken so far."""
        return self._columns["a"].size

    def add_marks(self, column: str, marks: Bytes) -> None:
        """Take the next rounds of one column."""
        self._columns[column].extend(marks)

    def add_count(self, x: int, y: int, a: int, b: int, count: int) -> None:
        """Take the count of one cell."""
        self._counts = self._counts or [0] * 16
        self._counts[8 * x + 4 * y + 2 * a + b] += count

    def next_setting(self, where: str) -> tuple[int, int]:
        """Return the next setting of --setting-order."""
        order = self.options.setting_order or ()
        if self._settings_taken == len(order):
            raise InputError(f"--setting-order lists {len(order)} settings, and none is left for {where}.")
        x, y = map(int, order[self._settings_taken])
        self._settings_taken += 1
        self.labels.expect_bits("xy", "--setting-order")
        return x, y

    def setting_of(self, path: Path) -> tuple[int, int]:
        """Return the setting of a file that holds only outcomes."""
        self.batched = True
        if self.options.setting_order:
            return self.next_setting(str(path))
        if path not in self._named:
            raise InputError(
                f"{path} has outcomes but no settings. Give one file for each setting, named like "
                "run_x0y1.txt or listed by --setting-order 00,01,10,11. If the settings are in columns, "
                "name those with --columns."
            )
        x, y = self._named[path]
        self.notes.append("The settings are taken from the files' names (--setting-order overrides them).")
        return self.labels.mark("x", x, f"the name {path}"), self.labels.mark("y", y, f"the name {path}")

    def finish(self) -> Reading:
        """Turn the marks into bits, and check what only the whole can show."""
        if self._settings_taken < len(self.options.setting_order or ()):
            raise InputError(
                f"--setting-order lists {len(self.options.setting_order or ())} settings, but "
                f"{self._settings_taken} files or count dictionaries need one."
            )
        flips = self._flips()
        counts, record = np.zeros(16, object), None
        if self.rounds:
            if "test" in self._columns and self._columns["test"].size != self.rounds:
                raise InputError("either every record must have a test column or none, and only some have.")
            packed = {name: bits.finish(flip=name in flips) for name, bits in self._columns.items()}
            record = Record(packed, 0, self.rounds)
            counts += record.tally()[1]
        if self._counts is not None:
            axes = tuple("xyab".index(name) for name in flips)
            counts += np.flip(np.array(self._counts, object).reshape(2, 2, 2, 2), axes).ravel()
            record = None
        table = CountTable(counts)
        self._check_column_order(table)
        gamma = next(iter(self.gammas)) if len(self.gammas) == 1 else None
        return Reading(table, record, tuple(dict.fromkeys(self.notes)), self.batched, self.simulated, gamma)

    def _flips(self) -> list[str]:
        others = {name: self.labels.other_label(name) for name in "xyab"}
        for other, note in ((2, "settings 1 and 2"), (-1, "outcomes +1 and -1")):
            if names := " and ".join(name for name in others if others[name] == other):
                self.notes.append(f"In {names}, the {note} are read as 0 and 1.")
        return [name for name, other in others.items() if other]

    def _check_column_order(self, table: CountTable) -> None:
        """In a wrong order, outcomes pose as settings, and a Bell violation turns into gross signalling."""
        if self.unnamed_columns is None:
            return
        if missing_setting(table) or signals_grossly(table):
            raise InputError(
                f"{self.unnamed_columns} does not name its columns, and their order is ambiguous: read as "
                f"x, y, a, b, they lack a setting or signal grossly. {USAGE}"
            )


def missing_setting(table: CountTable) -> str | None:
    """Return a setting that has no trials, if there is one."""
    return next((str(s) for s in SETTINGS if not any(table.counts[4 * s.position :][:4])), None)


def signals_grossly(table: CountTable) -> bool:
    """Whether a marginal moves with the other side's setting by over 0.03 and over 4 standard deviations."""
    cells = np.array(table.counts, float).reshape(2, 2, 2, 2)
    marginals = np.concatenate([cells.sum(axis=3), cells.sum(axis=2).swapaxes(0, 1)])
    trials, ones = marginals.sum(axis=2), marginals[..., 1]
    pooled = ones.sum(axis=1) / trials.sum(axis=1)
    deviations = np.sqrt(pooled * (1 - pooled) * (1 / trials).sum(axis=1))
    return bool((np.ptp(ones / trials, axis=1) > np.maximum(0.03, 4 * deviations)).any())
