"""Count tables, long (a row for each cell) or wide (a row for each setting)."""

import re
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from itertools import islice

import numpy as np

from zerobell._errors import InputError
from zerobell.bell import CountTable
from zerobell.lab.importers.content._amounts import (
    amounts,
    check_scale,
    counts_of,
    from_singles,
    signals_grossly,
)
from zerobell.lab.importers.content._context import Context, Counts, Row
from zerobell.lab.importers.content._filter import RowFilter
from zerobell.lab.importers.content._labels import UNCHOSEN
from zerobell.lab.importers.content._numbers import UNCALCULATED, number, shown, tidy
from zerobell.lab.importers.content._roles import Roles, role
from zerobell.lab.importers.content._settings import RowSettings

MOST_ROWS = 100_000

_SUMS = ("total", "totals", "sum", "all", "grand total")
_SINGLES = ("singles_a", "singles_b", "coincidences", "neither", "trials")
_THIRD_OUTCOME = re.compile(r"\s*[nc]?_?[012+-]{2}\s*", re.IGNORECASE)


def read_table(roles: Roles, rows: Iterable[Row], context: Context) -> Counts:
    """Read the rows below a count table's header."""
    positions, wide = roles.positions, roles.outcome_pairs
    singles = [name for name in _SINGLES if name in positions]
    places = [positions[name] for name in singles or wide or ["count" if "count" in positions else "total"]]
    _check_names(roles, places, context)
    row_filter = RowFilter(roles, context)
    body, footer = _body(rows, row_filter, context)
    settings = RowSettings(roles, body, context)
    # A total may take in rows that are not counted.
    footer = footer if settings.rows == body and not row_filter.conditions else None
    body = settings.rows
    row_filter.note_unused(settings.places)

    summed = [*places, positions["total"]] if wide and "total" in positions else places
    values = amounts([(row.where, row.fields[place]) for row in body for place in summed], context)
    if footer:
        _check_footer(footer, summed, values)
    cells = [Decimal(0)] * 16
    seen: dict[int, str] = {}
    for index, (row, setting) in enumerate(zip(body, settings.marks(), strict=True)):
        own = values[index * len(summed) :][: len(summed)]
        has_total = summed != places and own[4] != context.options.shots
        if has_total and abs(sum(own[:4]) - own[4]) > (0.021 if any(v % 1 for v in own) else 0):
            raise InputError(
                f"{row.where}: the four counts add up to {sum(own[:4]):f}, but the total is {own[4]:f}. "
                "Every trial must be counted, a lost particle as one of the two outcomes."
            )
        if setting >= UNCHOSEN:
            continue
        own = _without_singles(dict(zip(singles, own, strict=True)), row.where) if singles else own
        outcomes = _outcomes(roles, row, context)
        if "test" in positions and not context.labels.mark("test", row.fields[positions["test"]], row.where):
            context.note_here("the rows of generation rounds are not counted.")
            continue
        for outcome, value in zip(outcomes, own, strict=False):
            add_once(cells, seen, 4 * setting + outcome, value, row.where, context)
    if absent := 4 * len({cell // 4 for cell in seen}) - len(seen):
        context.note_here(f"cells with no row are counted as 0 ({absent} of them).")
    counts = counts_of(cells, context.name, context)
    if wide and not roles.stated and re.fullmatch(r"[01]{2}|a[01]_?b[01]", tidy(roles.names[places[0]])):
        _check_not_turned(counts, context)
    return counts


def _check_not_turned(counts: Counts, context: Context) -> None:
    """Names such as 01 and A0B1 suit settings as well as outcomes."""
    table, turned = (CountTable(np.reshape(counts.cells, (4, 4), order).ravel()) for order in ("C", "F"))
    if table.missing_setting or turned.missing_setting or context.option("layout") == "settings":
        return
    if signals_grossly(table) and not signals_grossly(turned):
        raise InputError(
            f"{context.name} signals grossly, but would not if its four columns were the settings. If they "
            "are, save it with a row for each setting. If they are the outcomes, give `layout='settings'`."
        )


def add_once(
    cells: list[Decimal], seen: dict[int, str], cell: int, value: Decimal, where: str, context: Context
) -> None:
    """Add to a cell, which only `add_repeats` lets two rows do."""
    if cell in seen:
        if not context.option("add_repeats"):
            raise InputError(
                f"{where}: this row repeats the labels of {seen[cell]}. Give `add_repeats=True` to add such "
                "rows up, or, if each row is one round, name the columns with `columns`."
            )
        context.note_here("rows that repeat a cell are added up.")
    seen.setdefault(cell, where)
    cells[cell] += value


def _without_singles(row: Mapping[str, Decimal], where: str) -> list[Decimal]:
    alice, bob, both = (row[name] for name in _SINGLES[:3])
    neither = row["trials"] - alice - bob + both if "trials" in row else row["neither"]
    cells = from_singles(alice, bob, both, neither)
    if min(cells) < 0 or neither != row.get("neither", neither):
        raise InputError(
            f"{where}: these counts do not fit together. Each side's singles include the coincidences, and "
            "trials = neither + singles_a + singles_b - coincidences."
        )
    return cells


def _check_names(roles: Roles, places: Sequence[int], context: Context) -> None:
    if not roles.stated:
        check_scale(roles.names[places[0]], context)
    if roles.outcome_pairs and (third := next(filter(_THIRD_OUTCOME.fullmatch, roles.unused.values()), None)):
        raise InputError(
            f"{context.name}: the column {shown(third)} seems to count a third outcome. Add lost "
            "particles to one of the two outcomes, since dropping them opens the detection loophole."
        )


def _body(rows: Iterable[Row], row_filter: RowFilter, context: Context) -> tuple[list[Row], Row | None]:
    """Return the rows to count, and any last row of totals."""
    table = list(islice(rows, MOST_ROWS + 1))
    footer = table.pop() if table and any(tidy(f).rstrip(":") in _SUMS for f in table[-1].fields) else None
    if not 0 < len(table) <= MOST_ROWS:
        raise InputError(
            f"{context.name} must have from 1 to {MOST_ROWS:,} rows of counts below its header, and has "
            + ("more. If each row is one round, name the columns with `columns`." if table else "none.")
        )
    body = [row for row in table if row_filter.keeps(row.fields)]
    row_filter.finish()
    return body, footer


def _check_footer(footer: Row, places: Sequence[int], values: Sequence[Decimal]) -> None:
    for index, place in enumerate(places):
        text, found = footer.fields[place], sum(values[index :: len(places)])
        is_stated = tidy(text) not in ("", "#n/a", *_SUMS) and UNCALCULATED not in text
        if is_stated and found not in (number(text), number(text, ".")):
            raise InputError(
                f"{footer.where}: the total is {shown(text)}, but the rows above add up to {found:f}."
            )


def _outcomes(roles: Roles, row: Row, context: Context) -> list[int]:
    """Return, for each count of a row, twice the mark of a plus that of b."""
    mark, positions = context.labels.mark, roles.positions
    pairs: Sequence[Sequence[str]] = roles.outcome_pairs
    if roles.has_singles:
        context.note("A click is read as the outcome 1, and the singles as including the coincidences.")
        context.labels.expect_bits("ab", row.where)
        return [0, 1, 2, 3]
    if "ab" in positions:
        pairs = [_in_bit_order(_both_outcomes(row.fields[positions["ab"]], row.where), context, note=True)]
    elif not pairs:
        pairs = [[row.fields[positions[name]] for name in "ab"]]
    elif not re.search("a.*b", name := tidy(roles.names[positions[roles.outcome_pairs[1]]])):
        # Bare digits may be Qiskit's keys. A name such as a0b1 says whose bit is whose.
        pairs = [_in_bit_order(pair, context, note=name.strip("|⟩>'").isdigit()) for pair in pairs]
    return [2 * mark("a", pair[0], row.where) + mark("b", pair[1], row.where) for pair in pairs]


def _in_bit_order(pair: Sequence[str], context: Context, *, note: bool) -> Sequence[str]:
    order = context.option("bit_order")
    if note or order:
        place = "second" if order == "ba" else "first"
        context.note(
            f"Alice's outcome is read as the {place} of the two (see `bit_order`; Qiskit's is second)."
        )
    return pair[::-1] if order == "ba" else pair


def _both_outcomes(text: str, where: str) -> str:
    # A spreadsheet turns 00 and 01 into 0 and 1.
    pair = role(text.strip().zfill(2) if text.strip().isdigit() else text)
    if not pair or pair.isalpha():
        raise InputError(
            f"{where}: an outcome must be Alice's and Bob's, such as 01 or +-, and is {shown(text)}."
        )
    return pair
