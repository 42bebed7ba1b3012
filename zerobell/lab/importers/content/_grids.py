"""16 numbers with no labels, or with labels of four digits, which several layouts could explain."""

import re
from collections.abc import Sequence
from decimal import Decimal
from itertools import product

import numpy as np

from zerobell._errors import InputError
from zerobell.bell import CountTable
from zerobell.lab.importers.content._amounts import (
    Field,
    amounts,
    counts_of,
    from_singles,
    signals_grossly,
)
from zerobell.lab.importers.content._context import Context, Counts, Row
from zerobell.lab.importers.content._labels import setting_pair
from zerobell.lab.importers.content._numbers import canonical, is_number, tidy
from zerobell.lab.importers.content._options import LAYOUTS
from zerobell.lab.importers.content._roles import Roles
from zerobell.lab.importers.content._settings import FAIR_SAMPLING
from zerobell.lab.importers.content._tables import read_table

_DESCRIPTIONS = {
    "settings": "a row for each setting, in the order x, y, a, b",
    "outcomes": "a column for each setting",
    "blocks": "a 2×2 block for each setting",
    "angles": "rows and columns by polariser angle, as 0°, 45°, 90°, 135°",
    "singles": "a row for each setting, of neither, Alice's singles, Bob's singles and coincidences",
}
_LABEL = re.compile(r"[np]?[ _(|]*([012][012 ,|]{0,12})[)⟩>]?")


def read_grid(fields: Sequence[Field], context: Context, *, typed: bool, labelled: bool = False) -> Counts:
    """Read 16 numbers, row by row. A grid that is `labelled` in words unknown to us has no default layout."""
    values = amounts(fields, context, typed=typed)
    starts = set(zip(map(float, values[::4]), map(float, values[1::4]), strict=True))
    if any(starts == set(product(labels, repeat=2)) for labels in ((0.0, 1.0), (1.0, 2.0))):
        raise InputError(
            f"{context.name} has two columns of settings and two of numbers, which are too few: each setting "
            "needs four counts."
        )
    if {f"{value:04.0f}" for value in values} == {f"{cell:04b}" for cell in range(16)}:
        raise InputError(f"{context.name} has the 16 labels 0000 to 1111, and no counts beside them.")
    layout = context.option("layout") or _default_layout(values, labelled, context)
    if min(cells := _arranged(values, layout)) < 0:
        raise InputError(f"{context.name} has more coincidences than singles, so `layout` cannot be singles.")
    context.labels.expect_bits("xyab", context.name)
    context.note_here(f"the 16 numbers are read as {_DESCRIPTIONS[layout]}.")
    if layout == "angles":
        context.find(assumed=(FAIR_SAMPLING,))
    return counts_of(cells, context.name, context)


def _arranged(values: Sequence[Decimal], layout: str) -> list[Decimal]:
    grid = np.array(values, object).reshape(2, 2, 2, 2)
    if layout == "singles":
        return [
            cell for neither, a, b, both in grid.reshape(4, 4) for cell in from_singles(a, b, both, neither)
        ]
    return list(grid.transpose([LAYOUTS[layout].index(axis) for axis in "xyab"]).ravel())


def _plausible(values: Sequence[Decimal], context: Context) -> dict[str, CountTable]:
    """Return the table in each layout that does not signal grossly, with the largest S first.

    In a wrong layout, outcomes pose as settings, and a Bell violation turns into gross signalling.
    """
    shots, seconds = context.options.shots, context.options.seconds
    scale = 4 * int(shots) / (sum(values) or Decimal(1)) if shots else Decimal(str(seconds or 1))
    tables = {
        layout: CountTable([min(round(cell * scale), 2**52) for cell in cells])
        for layout in _DESCRIPTIONS
        if min(cells := _arranged(values, layout)) >= 0
    }
    fitting = [
        (k, table) for k, table in tables.items() if not (table.missing_setting or signals_grossly(table))
    ]
    return dict(sorted(fitting, key=lambda item: -item[1].frequencies.chsh))


def _default_layout(values: Sequence[Decimal], labelled: bool, context: Context) -> str:
    tables = _plausible(values, context)
    chsh = {layout: table.frequencies.chsh for layout, table in tables.items()}
    choices = [f"`layout='{layout}'` for {_DESCRIPTIONS[layout]} (S = {s:.3f})" for layout, s in chsh.items()]
    if not tables:
        raise InputError(
            f"{context.name} has 16 numbers that signal grossly, or lack a setting, in every layout, so they "
            "seem to be no counts of a Bell test. If you know that they are, name their `layout`."
        )
    if labelled:
        cause = "its labels are not known"
    elif "settings" not in tables:
        cause = "with a row of four outcomes for each setting it signals grossly"
    # Where clicks are rare, no marginal can move far.
    elif (
        "singles" in tables
        and values[0] > sum(values[1:4])
        and (
            chsh["settings"] <= 2 < chsh["singles"]
            or signals_grossly(tables["settings"], 0) > signals_grossly(tables["singles"], 0)
        )
    ):
        cause = "it may hold singles"
    else:
        if chsh["settings"] <= 2 < max(chsh.values()):
            context.note_here(f"another layout would show a violation: {choices[0]}.")
        return "settings"
    raise InputError(
        f"{context.name} has a grid whose layout is ambiguous: {cause}. Give {'; or '.join(choices)}."
    )


def read_labelled(rows: Sequence[Row], context: Context) -> Counts | None:
    """Read a short table, if each row is a label such as 0110 and a count. A header may give the order."""
    labels = [_LABEL.fullmatch(tidy(row.at(0))) if len(row.fields) == 2 else None for row in rows]
    digits = [re.sub(r"\D", "", label[1]) if label else "" for label in labels]
    start = next((index for index, label in enumerate(digits) if label), 0)
    if max(map(len, digits), default=0) != 4 or not all(digits[start:]) or len(rows) - start < 4:
        return None
    # A spreadsheet drops the leading zeros.
    body = [
        Row(row.where, [*label.zfill(4), row.at(1)]) for row, label in zip(rows, digits, strict=True) if label
    ]
    header = re.sub(r"^[np]|[\W_]", "", tidy(rows[start - 1].at(0))) if start else ""
    if not (order := context.option("label_order") or (sorted(header) == list("abxy") and header)):
        cells = (
            read_table(Roles.named([*"xyab", "count"]), body, context).cells
            if "2" not in "".join(digits)
            else [0] * 16
        )
        orders = [LAYOUTS[k] for k in _plausible(list(map(Decimal, cells)), context) if k in LAYOUTS]
        example = f", as in `label_order='{orders[0]}'`, which does not signal" if len(orders) == 1 else ""
        raise InputError(
            f"{context.name} has labels of four digits, whose order is ambiguous. Say which is a, b, x and y "
            f"with `label_order`{example}."
        )
    context.note_here(f"a label's digits are read as {', '.join(order)}.")
    return read_table(Roles.named([*order, "count"]), body, context)


def read_grid_in(rows: Sequence[Row], context: Context) -> Counts | None:
    """Read a short table with no known header, if its only numbers are 16 that are not all labels."""
    numbers = [[field for field in row.fields if is_number(field)] for row in rows]
    # A title may hold a number or two.
    start = next((i for i, row in enumerate(rows) if 2 * len(numbers[i]) > len(row.fields)), len(rows))
    if [len(row) for row in numbers[start:]] not in ([4] * 4, [16], [1] * 16):
        return None
    body = rows[start:]
    if all(pairs := [setting_pair(row.at(0)) for row in body]) and len(set(pairs)) == 4 < len(body[0].fields):
        body = sorted(body, key=lambda row: setting_pair(row.at(0)) or ())
    fields = [(row.where, field) for row in body for field in row.fields if is_number(field)]
    if all(canonical(text) in (-1, 0, 1, 2) for _, text in fields):
        return None
    beside = any(field.strip() and not is_number(field) for row in rows[start:] for field in row.fields)
    above = start > 0 and len(rows[start - 1].fields) in (4, 5)
    if start:
        context.note_here("the text above the numbers is passed over.")
    return read_grid(fields, context, typed=False, labelled=beside or above)
