"""A record's columns as marks, whether they come from text or from arrays."""

import re
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zerobell._errors import InputError
from zerobell.lab.importers.content._amounts import check_scale
from zerobell.lab.importers.content._arrays import Values
from zerobell.lab.importers.content._context import Context, Marked, Marks, Pieces
from zerobell.lab.importers.content._filter import Condition, RowFilter
from zerobell.lab.importers.content._numbers import decoded, shown, tidy
from zerobell.lab.importers.content._roles import USAGE, Roles

Numbered = Iterator[tuple[Any, Sequence[Values]]]
"""For each batch, the numbers by which a message names its rows, and some of its columns."""

_NEVER_COUNTS = re.compile(r"|.*(time|date|index|unnamed|note|comment).*|t|i|id|round|trial|shot|run")
_GAPS_ALLOWED = (
    "Rounds whose numbers are missing from the record were dropped before their settings were drawn, or for "
    "a reason that has nothing to do with their settings and outcomes."
)


def read_rounds(
    roles: Roles, batches: Callable[[Sequence[int]], Numbered], unit: str, context: Context
) -> Pieces:
    """Read a table with a "row" or a "line" for each round. `batches` is given the places of the columns."""
    places = {name: place for name, place in roles.positions.items() if name.isalpha()}
    rule, setting = RowFilter(roles, context), None if roles.has_settings else context.setting_of_part()
    filtered = {condition.place for condition in rule.conditions}
    counters = [place for place in roles.counters if roles.has_settings and place not in filtered]
    rule.note_unused(counters)
    context.used |= {"outcome_labels", "setting_labels", "choose_settings", "keep_order"}
    if counters and context.option("allow_gaps"):
        context.find(assumed=(_GAPS_ALLOWED,))
    wanted, opening = list(dict.fromkeys([*places.values(), *counters, *filtered])), list[object]()
    for rows, batch in batches(wanted):
        columns = dict(zip(wanted, map(_plain, batch), strict=True))
        numbers = {roles.names[place]: _numbers(columns[place]) for place in counters}
        rule.seen += len(rows)
        if filtered:
            kept = np.flatnonzero(np.all([_meets(columns[c.place], c) for c in rule.conditions], axis=0))
            rows = rows.start + kept if isinstance(rows, range) else np.asarray(rows, int)[kept]
            columns = {place: columns[place][kept] for place in places.values()}
        rule.kept += len(rows)
        marks = {name: _marks(name, columns[place], rows, unit, context) for name, place in places.items()}
        opening += zip(*(column[: 17 - len(opening)].tolist() for column in marks.values()), strict=True)
        yield Marked(_with_settings(marks, setting, context), numbers)
    rule.finish()
    if not opening:
        raise InputError(f"{context.name} has a header but no rows below it.")
    if len(set(opening)) == rule.kept:
        _question([name for place, name in roles.unused.items() if place not in wanted], context)


def _with_settings(marks: Marks, setting: int | None, context: Context) -> Marks:
    pair = marks.pop("xy", None) if setting is None else np.full(len(marks["a"]), setting, np.uint8)
    if pair is not None:
        marks |= {"x": pair // np.uint8(2), "y": pair % np.uint8(2)}
    if not context.options.choose_settings:
        return marks
    chosen = marks["x"] | marks["y"] < 2
    return {name: column[chosen] for name, column in marks.items()}


def _question(unused: Sequence[str], context: Context) -> None:
    """Question a record that lists no cell twice, as a table does whose counts are misnamed."""
    if suspects := [name for name in unused if not _NEVER_COUNTS.fullmatch(tidy(name))]:
        check_scale(suspects[-1], context)
        raise InputError(
            f"{context.name} is ambiguous: it lists no cell twice, like a count table, but has no column "
            f"named count. Is {shown(suspects[-1])} that column? {USAGE}"
        )
    context.note_here("with no column of counts, its rows are one round each.", secret=True)


def _plain(values: Values) -> Values:
    """Return a column as numbers or as strings, which NumPy can compare."""
    is_plain = values.dtype.kind in "biufSU"
    return np.ascontiguousarray(values) if is_plain else np.array([spelled(value) for value in values], str)


def spelled(value: object) -> str:
    """Return an entry of a column as a short text."""
    return decoded(value[:100]) if isinstance(value, bytes) else str(value)[:100]


def _keys(values: Values) -> Values:
    """Short byte strings are compared fastest as integers."""
    is_short = values.dtype.kind == "S" and values.itemsize in (1, 2, 4, 8)
    return values.view(f"u{values.itemsize}") if is_short else values


def _marks(name: str, values: Values, rows: Sequence[int], unit: str, context: Context) -> NDArray[np.uint8]:
    """Mark a column, one distinct value at a time."""
    marks, unread, keys = np.zeros(len(values), np.uint8), np.ones(len(values), bool), _keys(values)
    while unread.any():
        row = int(unread.argmax())
        alike = keys == keys[row]
        mark = context.labels.mark(name, spelled(values[row]), f"{context.name}, {unit} {rows[row]}")
        marks |= alike.view(np.uint8) * np.uint8(mark)
        alike[row] = True
        unread &= ~alike
    return marks


def _meets(values: Values, condition: Condition) -> NDArray[np.bool]:
    if values.dtype.kind in "SU":
        distinct = np.unique(_keys(values))
        holds = np.array([condition.holds(spelled(text)) for text in distinct.view(values.dtype)], bool)
        return np.isin(_keys(values), distinct[holds])
    if not isinstance(wanted := condition.value, Decimal):
        return np.zeros(len(values), bool)
    return np.asarray(values == (float(wanted) if abs(wanted) >= 2**63 or wanted % 1 else int(wanted)))


def _numbers(values: Values) -> NDArray[np.float64]:
    """Read a column that numbers the rounds. A field with no number gives NaN."""
    if values.dtype.kind in "biuf":
        return values.astype(float)
    if values.dtype.kind == "S" and len(values):
        letters = values.view(np.uint8).reshape(len(values), -1).T.copy()
        digits, filled = letters - np.uint8(ord("0")), letters > 0
        if filled[0].all() and not (filled & (digits > 9)).any():
            numbers = np.zeros(len(values))
            for digit, there in zip(digits, filled, strict=True):
                if there.any():
                    numbers = (
                        10 * numbers + digit
                        if there.all()
                        else np.where(there, 10 * numbers + digit, numbers)
                    )
            return numbers
    return np.array([_number(text) for text in values.tolist()], float)


def _number(field: str | bytes) -> float:
    try:
        return float(field)
    except ValueError:
        # As in trial_0017, or 1,017.
        found = re.fullmatch(r"\D{0,40}([0-9][0-9,' ]{0,20})", spelled(field))
        return float(re.sub(r"\D", "", found[1])) if found else np.nan
