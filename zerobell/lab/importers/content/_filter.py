"""The argument `where`, which keeps some of a table's rows."""

import re
from collections.abc import Collection, Sequence
from decimal import Decimal
from typing import NamedTuple

from zerobell._errors import InputError
from zerobell.lab.importers.content._context import Context
from zerobell.lab.importers.content._numbers import canonical, shown, tidy
from zerobell.lab.importers.content._roles import Roles, role

_TRUTH = {"true": Decimal(1), "yes": Decimal(1), "false": Decimal(0), "no": Decimal(0)}
_OF_A_ROUND = {"x", "y", "xy", "a", "b", "ab", "test"}
_BY_OUTCOME = re.compile(r"coinc|(?<![a-z])(clicks?|clicked|detected|win|won|lost|parity|agree)(?![a-z])")
"""Names of columns that follow from the outcomes."""
_HERALD = re.compile(r"\w{0,40}(herald|(?<![a-z])ready)\w{0,40}", re.IGNORECASE)


def _value(text: str) -> Decimal | str:
    return _TRUTH.get(tidy(text), canonical(text))


class Condition(NamedTuple):
    """A column, and the value that it must have."""

    place: int
    value: Decimal | str

    def holds(self, field: str) -> bool:
        """Whether the column's field has the value, however it is spelled."""
        return _value(field) == self.value


class RowFilter:
    """The conditions on one table's rows, and a count of the rows that met them."""

    def __init__(self, roles: Roles, context: Context) -> None:
        self._roles, self._context = roles, context
        self.conditions = [self._condition(text) for text in context.options.where]
        self.seen = self.kept = 0
        if conditions := " and ".join(context.option("where")):
            context.find(
                assumed=(
                    f"Only rows with {conditions} are read. That is sound only if this was settled before "
                    "each round's settings were drawn, as a herald is.",
                )
            )

    def _condition(self, text: str) -> Condition:
        name, _, value = map(str.strip, text.partition("="))
        roles, context = self._roles, self._context
        width = len(roles.columns)
        namings = (roles.names, context.options.columns or (), roles.columns, range(1, width + 1))
        for names in namings:
            places = [place for place, known in enumerate(names) if known and tidy(str(known)) == tidy(name)]
            if len(places) == 1:
                own = tidy(roles.names[places[0]])
                by_outcome = _BY_OUTCOME.search(f"{own} {tidy(name)}") and not _HERALD.search(own)
                if by_outcome or {roles.columns[places[0]], role(own)} & _OF_A_ROUND:
                    context.find(postselected=name)
                return Condition(places[0], _value(value))
        raise InputError(
            f"`where` must name one column of {context.name}, or give its number from 1 to {width}. It "
            f"names {shown(name)}, and the columns are {', '.join(map(shown, roles.names[:12]))}."
        )

    def keeps(self, fields: Sequence[str]) -> bool:
        """Whether a row meets every condition."""
        kept = all(condition.holds(fields[condition.place]) for condition in self.conditions)
        self.seen += 1
        self.kept += kept
        return kept

    def note_unused(self, used: Collection[int] = ()) -> None:
        """Name the columns that play no part, and point out one that looks like a herald."""
        used = {*used, *(condition.place for condition in self.conditions)}
        names = [name for place, name in self._roles.unused.items() if name.strip() and place not in used]
        if names:
            self._context.note_here(f"these columns are not used: {', '.join(map(shown, names[:8]))}.")
        if herald := next(filter(_HERALD.fullmatch, map(str.strip, names)), None):
            self._context.note_here(
                f"every row counts. To keep the heralded ones, give `where='{herald}=1'`."
            )

    def finish(self) -> None:
        """Say how many rows were kept."""
        if self.conditions and self.seen and not self.kept:
            raise InputError(
                f"no row of {self._context.name} has {' and '.join(self._context.options.where)}."
            )
        if self.conditions:
            self._context.note_here(f"{self.kept:,} of {self.seen:,} rows are kept.", secret=True)
