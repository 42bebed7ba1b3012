"""From the numbers of a table to counts, be they counts already, rates or probabilities, and their sense."""

from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from zerobell._errors import InputError
from zerobell.bell import CountTable
from zerobell.lab.importers.content._context import Context, Counts
from zerobell.lab.importers.content._numbers import number, shown
from zerobell.lab.importers.content._options import THOUSANDS
from zerobell.lab.importers.content._roles import scale_of

Field = tuple[str, str]
"""Where a number stands, and its text."""

_HOW_TO_SCALE = {
    "seconds": "For rates per second, give the time for which each was counted with `seconds`.",
    "shots": "For probabilities, give the number of trials at each setting with `shots`.",
}


def check_scale(name: str, context: Context) -> None:
    """Refuse a column whose name says that it holds rates or probabilities, if their scale is not given."""
    if (scale := scale_of(name)) and not (context.options.shots or context.options.seconds):
        raise InputError(f"{context.name}: the column {shown(name)} holds no counts. {_HOW_TO_SCALE[scale]}")


def _amount(text: str, thousands: str, whole: bool) -> Decimal | None:
    value = number(text if whole else text.strip().removesuffix("%"), thousands)
    return value if value is not None and 0 <= value < 2**53 and not (whole and value % 1) else None


def amounts(
    fields: Sequence[Field], context: Context, *, typed: bool = False, shots: int | None = None
) -> list[Decimal]:
    """Read a table's numbers under the one convention that suits them all.

    Numbers that were `typed`, and not text, have no thousands marks. `shots` is the file's own figure.
    """
    options = context.options
    whole = not (shots or options.shots or options.seconds)
    marked = not typed and any("," in text or "." in text for _, text in fields)
    marks = (
        [","] if not marked else [THOUSANDS[mark]] if (mark := context.option("thousands")) else [",", "."]
    )
    readings = [[_amount(text, one, whole) for _, text in fields] for one in marks]
    best = min(readings, key=lambda reading: reading.count(None))
    if None in best:
        where, text = fields[best.index(None)]
        if not whole:
            raise InputError(
                f"{where}: a rate or a probability must be a number from 0 up, and is {shown(text)}."
            )
        raise InputError(
            f"{where}: a count must be a whole number from 0 up, and is {shown(text)}."
            + _advice(fields, marks)
        )
    if len(readings) == 2:
        _check_one_reading(fields, readings[0], readings[1], whole, context)
    values = [value for value in best if value is not None]
    if whole and not typed:
        _note_spelling([text for _, text in fields], values, context)
    return values


def _advice(fields: Sequence[Field], marks: Sequence[str]) -> str:
    for mark in marks:
        values = [value for _, text in fields if (value := _amount(text, mark, whole=False)) is not None]
        if len(values) == len(fields):
            # One number in five may be a row's total of shots.
            are_shares = 5 * sum(value > 1 for value in values) <= len(values) or any(
                "%" in text for _, text in fields
            )
            return " " + _HOW_TO_SCALE["shots" if are_shares else "seconds"]
    return ""


def _check_one_reading(
    fields: Sequence[Field],
    commas: Sequence[Decimal | None],
    points: Sequence[Decimal | None],
    whole: bool,
    context: Context,
) -> None:
    # Elsewhere than in a continental spreadsheet, 12.345 is as likely to be a rate as 12345 trials.
    points_plausible = context.semicolons or any(text.count(".") > 1 or "," in text for _, text in fields)
    both_fit = None not in commas and None not in points and (whole or points_plausible)
    for (where, text), first, second in zip(fields, commas, points, strict=True):
        if (both_fit and first != second) or (first is None and not points_plausible):
            otherwise = ", or `thousands='comma'`." if both_fit else f". {_HOW_TO_SCALE['seconds']}"
            raise InputError(
                f"{where}: the number {shown(text)} is ambiguous, as its mark may part thousands or "
                f"decimals. Say which parts thousands: `thousands='point'`{otherwise}"
            )


def _note_spelling(texts: Sequence[str], counts: Sequence[Decimal], context: Context) -> None:
    """Say how the first count with a mark was read, and warn of digits that a spreadsheet has lost."""
    for text, count in zip(texts, counts, strict=True):
        if "e" in text.lower() and int(count.as_tuple().exponent) > 0 and count:
            context.note_here(f"{shown(text)} is read as {int(count)}, but may be rounded.")
            return
    for text, count in zip(texts, counts, strict=True):
        if text.count(",") + text.count(".") == 1 and text.strip()[-4:-3] in (",", "."):
            context.note_here(f"{shown(text)} is read as {int(count)}, and others likewise.")
            return


def from_singles(singles_a: Decimal, singles_b: Decimal, both: Decimal, neither: Decimal) -> list[Decimal]:
    """Return a setting's four cells. A click is the outcome 1, and singles include the coincidences."""
    return [neither, singles_b - both, singles_a - both, both]


def counts_of(cells: Sequence[Decimal], where: str, context: Context, shots: int | None = None) -> Counts:
    """Turn 16 amounts into counts, by the time or the number of shots if one is given."""
    options = context.options
    if context.option("seconds"):
        context.note(f"The numbers are read as rates per second, each counted for {options.seconds:g} s.")
        cells = [cell * Decimal(str(options.seconds)) for cell in cells]
    elif shots := context.option("shots") or shots:
        context.note(f"The numbers are read as probabilities, from {int(shots):,} trials at each setting.")
        rows = [cells[first : first + 4] for first in range(0, 16, 4)]
        cells = [count for row in rows for count in _trials(row, int(shots), where)]
    if any(abs(cell - round(cell)) > 0.01 for cell in cells):
        context.note_here("the counts do not come out whole, and are rounded.")
    return Counts([round(cell) for cell in cells])


def _trials(row: Sequence[Decimal], shots: int, where: str) -> Sequence[Decimal]:
    """Scale one setting's probabilities or percentages, which may be rounded to two decimals."""
    total = sum(row)
    if total in (0, shots):
        return row
    if not any(abs(total / Decimal(unit) - 1) <= 0.0201 for unit in (1, 100)):
        raise InputError(
            f"{where}: with `shots`, the four probabilities of each setting must add up to 1 or to 100%. "
            f"One setting's add up to {total:.6g}."
        )
    return [cell * shots / total for cell in row]


def signals_grossly(table: CountTable, shift: float = 0.03) -> bool:
    """Whether a marginal moves with the other side's setting by over `shift` and 4 standard deviations."""
    cells = np.array(table.counts, float).reshape(2, 2, 2, 2)
    marginals = np.concatenate([cells.sum(axis=3), cells.sum(axis=2).swapaxes(0, 1)])
    trials, ones = marginals.sum(axis=2), marginals[..., 1]
    pooled = ones.sum(axis=1) / trials.sum(axis=1)
    deviations = np.sqrt(pooled * (1 - pooled) * (1 / trials).sum(axis=1))
    return bool((np.ptp(ones / trials, axis=1) > np.maximum(shift, 4 * deviations)).any())
