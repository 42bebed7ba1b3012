"""16 numbers with no labels, which several layouts could explain."""

from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from zerobell._errors import InputError
from zerobell.bell import SETTINGS, CountTable
from zerobell.lab.importers.content._amounts import Field, amounts, counts_of
from zerobell.lab.importers.content._context import Context, Counts, Row
from zerobell.lab.importers.content._numbers import canonical, is_number
from zerobell.lab.importers.content._options import LAYOUTS
from zerobell.lab.importers.content._settings import FAIR_SAMPLING

_DESCRIPTIONS = {
    "settings": "a row for each setting, in the order x, y, a, b",
    "outcomes": "a column for each setting",
    "blocks": "a 2×2 block for each setting",
    "angles": "rows and columns by polariser angle, as 0°, 45°, 90°, 135°",
}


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


def read_grid(fields: Sequence[Field], context: Context, *, typed: bool, labelled: bool = False) -> Counts:
    """Read 16 numbers, row by row. A grid that is `labelled` in words unknown to us has no default layout."""
    values = amounts(fields, context, typed=typed)
    layout = context.options.layout or _default_layout(values, labelled, context)
    context.used.add("layout")
    context.labels.expect_bits("xyab", context.name)
    context.note_here(f"the 16 numbers are read as {_DESCRIPTIONS[layout]}.")
    if layout == "angles":
        context.note(FAIR_SAMPLING)
    return counts_of(_arranged(values, layout), context.name, context)


def _arranged(values: Sequence[Decimal], layout: str) -> list[Decimal]:
    grid = np.array(values, object).reshape(2, 2, 2, 2)
    return list(grid.transpose([LAYOUTS[layout].index(axis) for axis in "xyab"]).ravel())


def _default_layout(values: Sequence[Decimal], labelled: bool, context: Context) -> str:
    """In a wrong layout, outcomes pose as settings, and a Bell violation turns into gross signalling."""
    shots = context.options.shots
    scale = (
        4 * int(shots) / (sum(values) or Decimal(1)) if shots else Decimal(str(context.options.seconds or 1))
    )
    tables = {
        layout: CountTable([min(round(value * scale), 2**52) for value in _arranged(values, layout)])
        for layout in LAYOUTS
    }
    chsh = {
        layout: table.frequencies.chsh
        for layout, table in tables.items()
        if not (missing_setting(table) or signals_grossly(table))
    }
    ranked = sorted(chsh, key=lambda layout: -chsh[layout])
    choices = [
        f"`layout='{layout}'` for {_DESCRIPTIONS[layout]} (S = {chsh[layout]:.3f})" for layout in ranked
    ]
    if labelled or (chsh and "settings" not in chsh):
        cause = "its labels are not known" if labelled else "with a row for each setting it signals grossly"
        choices = choices or [f"`layout='{layout}'` for {text}" for layout, text in _DESCRIPTIONS.items()]
        raise InputError(
            f"{context.name} has a grid whose layout is ambiguous: {cause}. Give {'; or '.join(choices)}."
        )
    if chsh and chsh["settings"] <= 2 < chsh[ranked[0]]:
        context.note_here(f"another layout would show a violation: {choices[0]}.")
    return "settings"


def read_grid_in(rows: Sequence[Row], context: Context) -> Counts | None:
    """Read a short table with no known header, if its only numbers are 16 that are not all labels."""
    numbers = [[field for field in row.fields if is_number(field)] for row in rows]
    # A title may hold a number or two.
    start = next((i for i, row in enumerate(rows) if 2 * len(numbers[i]) > len(row.fields)), len(rows))
    if [len(row) for row in numbers[start:]] not in ([4] * 4, [16], [1] * 16):
        return None
    fields = [
        (row.where, field)
        for row, found in zip(rows[start:], numbers[start:], strict=True)
        for field in found
    ]
    if all(canonical(text) in (-1, 0, 1, 2) for _, text in fields):
        return None
    beside = any(field.strip() and not is_number(field) for row in rows[start:] for field in row.fields)
    above = start > 0 and len(rows[start - 1].fields) in (4, 5)
    if start:
        context.note_here("the text above the numbers is passed over.")
    return read_grid(fields, context, typed=False, labelled=beside or above)
