"""What a record needs beyond its labels, whether it comes as text or as arrays."""

import re

import numpy as np
from numpy.typing import NDArray

from zerobell._errors import InputError
from zerobell.lab.importers.content._amounts import check_scale
from zerobell.lab.importers.content._context import Context, Marked, Marks
from zerobell.lab.importers.content._filter import RowFilter
from zerobell.lab.importers.content._numbers import shown, tidy
from zerobell.lab.importers.content._roles import USAGE, Roles

_NEVER_COUNTS = re.compile(r"|.*(time|date|index|unnamed|note|comment).*|t|i|id|round|trial|shot|run")


class RoundTable:
    """One table with a row for each round. Its reader marks the columns at `places`, in the rows kept."""

    def __init__(self, roles: Roles, context: Context) -> None:
        self.roles, self.context = roles, context
        self.places = {name: place for name, place in roles.positions.items() if name.isalpha()}
        self.filter = RowFilter(roles, context)
        self.filter.note_unused()
        self._setting = None if roles.has_settings else context.setting_of_part()
        self._opening: list[tuple[int, ...]] = []
        self._rounds = 0

    def rounds(self, marks: Marks, numbers: NDArray[np.float64]) -> Marked:
        """Take the marks of the next rows, and the round numbers of those and of the rows not kept."""
        if self.roles.counter is not None and self._setting is None:
            self.context.order.check_numbers(
                numbers, shown(self.roles.names[self.roles.counter]), self.context.name
            )
        self._rounds += len(marks["a"])
        self._opening += zip(
            *(column[: 17 - len(self._opening)].tolist() for column in marks.values()), strict=True
        )
        if self._setting is not None:
            marks["xy"] = np.full(len(marks["a"]), self._setting, np.uint8)
        if (pair := marks.pop("xy", None)) is not None:
            marks |= {"x": pair // np.uint8(2), "y": pair % np.uint8(2)}
        return Marked(marks)

    def finish(self) -> None:
        """Question a record that lists no cell twice, as a table does whose counts are misnamed."""
        context = self.context
        self.filter.finish()
        if not self._rounds:
            raise InputError(f"{context.name} has a header but no rows below it.")
        if len(set(self._opening)) < self._rounds:
            return
        filtered = {condition.place for condition in self.filter.conditions}
        unused = (name for place, name in self.roles.unused.items() if place not in filtered)
        if suspects := [name for name in unused if not _NEVER_COUNTS.fullmatch(tidy(name))]:
            check_scale(suspects[-1], context)
            raise InputError(
                f"{context.name} is ambiguous: it lists no cell twice, like a count table, but has no column "
                f"named count. Is {shown(suspects[-1])} that column? {USAGE}"
            )
        context.note_here(f"with no column of counts, its {self._rounds} rows are one round each.")
