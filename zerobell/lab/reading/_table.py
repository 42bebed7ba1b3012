"""Count tables, long (a row for each cell) or wide (a row for each setting)."""

import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from pathlib import Path

from zerobell._errors import InputError
from zerobell.lab.reading._collector import Collector
from zerobell.lab.reading._labels import setting_pair
from zerobell.lab.reading._layout import USAGE, Layout
from zerobell.lab.reading._numbers import number, shown, tidy, whole_counts

MOST_ROWS = 100_000
Row = tuple[str, Sequence[str]]
"""Where a row stands, and its fields."""

_SUMS = ("total", "totals", "sum", "all", "grand total")
_NEVER_COUNTS = re.compile(r"|.*(time|date|index|unnamed|note|comment).*|t|i|id|round|trial|shot|run")


def setting_marks(text: str, where: str, collector: Collector) -> tuple[int, int]:
    """Read a setting that is written as one word, such as 01 or A0B1."""
    # A spreadsheet turns 00 and 01 into 0 and 1.
    pair = setting_pair(text.strip().zfill(2) if text.strip() else "")
    if pair is None:
        raise InputError(f"{where}: a setting must be two digits xy, such as 01, and is {shown(text)}.")
    return collector.labels.mark("x", pair[0], where), collector.labels.mark("y", pair[1], where)


def read_table(
    path: Path, layout: Layout, rows: Iterable[Row], collector: Collector, *, semicolons: bool = False
) -> None:
    """Add the counts of a table's rows."""
    positions, wide = layout.positions, layout.outcome_pairs
    columns = wide or ["count" if "count" in positions else "total"]
    summed = [*columns, "total"] if wide and "total" in positions else columns
    table = list(islice(rows, MOST_ROWS + 1))
    if not 0 < len(table) <= MOST_ROWS:
        raise InputError(
            f"{path} must have from 1 to {MOST_ROWS:,} rows of counts below its header, and has "
            + ("more. If each row is one round, name the columns with --columns." if table else "none.")
        )
    where, last = table[-1]
    footer = last if any(tidy(field).rstrip(":") in _SUMS for field in last) else None
    body = table[:-1] if footer else table
    fields = [(where, row[positions[column]]) for where, row in body for column in summed]
    numbers = whole_counts(fields, collector.options.thousands, semicolons=semicolons)
    _note_spelling(path, [text for _, text in fields], numbers, collector)
    for place, column in enumerate(summed if footer else ()):
        text, found = last[positions[column]], sum(numbers[place :: len(summed)])
        if text.strip() and tidy(text) not in _SUMS and found not in (number(text), number(text, ".")):
            raise InputError(f"{where}: the total is {shown(text)}, but the rows above add up to {found}.")

    setting = None if layout.has_settings else collector.setting_of(path)
    seen: dict[tuple[int, ...], str] = {}
    for place, (where, row) in enumerate(body):
        named = {column: row[position] for column, position in positions.items()}
        counts = numbers[place * len(summed) :][: len(summed)]
        if summed != columns and sum(counts[:4]) != counts[4]:
            raise InputError(
                f"{where}: the four counts add up to {sum(counts[:4])}, but the total is {counts[4]}. "
                "Every trial must be counted, a lost particle as one of the two outcomes."
            )
        is_test = "test" not in named or collector.labels.mark("test", named["test"], where)
        for cell, count in zip(_cells(named, where, wide, setting, collector), counts, strict=False):
            if not is_test:
                collector.notes.append(f"{path.name}: the rows of generation rounds are not counted.")
                continue
            if seen.setdefault(cell, where) != where and not collector.options.add_repeats:
                raise InputError(
                    f"{where}: this row repeats the labels of {seen[cell]}. Give --add-repeats to add such "
                    "rows up, or, if each row is one round, name the columns with --columns."
                )
            collector.add_count(cell[0], cell[1], cell[2], cell[3], count)
    if absent := 4 * len({cell[:2] for cell in seen}) - len(seen):
        collector.notes.append(f"{path.name}: cells with no row are counted as 0 ({absent} of them).")


def check_not_a_table(path: Path, rounds: int, skipped: Sequence[str], collector: Collector) -> None:
    """Question a record that lists no cell twice, as a table does whose counts are misnamed or missing."""
    if suspects := [name for name in skipped if not _NEVER_COUNTS.fullmatch(tidy(name))]:
        raise InputError(
            f"{path} is ambiguous: it lists no cell twice, like a count table, but has no column named "
            f"count. Is {shown(suspects[-1])} that column? {USAGE}"
        )
    collector.notes.append(f"{path.name} has no column of counts, so its {rounds} rows are one round each.")


def _cells(
    row: Mapping[str, str],
    where: str,
    wide: Sequence[str],
    setting: tuple[int, int] | None,
    collector: Collector,
) -> list[tuple[int, ...]]:
    mark = collector.labels.mark
    if "xy" in row:
        setting = setting_marks(row["xy"], where, collector)
    x, y = setting or (mark("x", row["x"], where), mark("y", row["y"], where))
    pairs = [(pair[0], pair[1]) for pair in wide] or [(row["a"], row["b"])]
    return [(x, y, mark("a", a, where), mark("b", b, where)) for a, b in pairs]


def _note_spelling(path: Path, texts: Sequence[str], counts: Sequence[int], collector: Collector) -> None:
    """Say how the first count with a mark was read, and warn of digits that a spreadsheet has lost."""
    for text, count in zip(texts, counts, strict=True):
        if "e" in text.lower() and (value := number(text)) and int(value.as_tuple().exponent) > 0:
            collector.notes.append(f"{path.name}: {shown(text)} is read as {count}, but may be rounded.")
            return
    for text, count in zip(texts, counts, strict=True):
        if text.count(",") + text.count(".") == 1 and text.strip()[-4:-3] in (",", "."):
            collector.notes.append(f"{path.name}: {shown(text)} is read as {count}, and others likewise.")
            return
