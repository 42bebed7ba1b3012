"""Coincidences behind one polariser a side, at 16 pairs of angles: as 16 rows, or as a 4×4 grid.

Such tables are known by their angles, whatever their columns are called: each side has four, in two pairs
90° apart. A pair is one setting, and its two angles are the two outcomes.
"""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import combinations, product
from typing import NamedTuple

from zerobell._errors import InputError
from zerobell.lab.importers.content._amounts import amounts, check_scale, counts_of
from zerobell.lab.importers.content._context import Context, Counts, Row
from zerobell.lab.importers.content._filter import RowFilter
from zerobell.lab.importers.content._labels import OTHER_LAYOUTS
from zerobell.lab.importers.content._numbers import angle, is_number, shown, tidy
from zerobell.lab.importers.content._roles import Roles, role
from zerobell.lab.importers.content._settings import FAIR_SAMPLING
from zerobell.lab.importers.content._tables import add_once

_TOLERANCE = 1.0
"""In degrees: 22.5° is often written as 22 or 23."""
_WIDEST = 16
_WAVE_PLATE = re.compile(r"hwp|wave.?plate|λ/2")
_ANGLE_NAME = re.compile(r"alpha|beta|theta|[αβθ°]|angle|polari[sz]er|deg\b")
_BOB_FIRST = re.compile(r"\W*(beta|β|bob|b\b|\w+[ _]b\b|[^\W\d]+[ _]?2\b)")
_COINCIDENCES = re.compile(
    r"(?!.*(acc|err|sigma|std|uncert|window|corrected))(.*coinc.*|cc?|n_?c|n?_?ab|[nc]\(.*,.*\))"
)


class _Entry(NamedTuple):
    where: str
    alpha: float
    beta: float
    text: str


def _polarisers(angles: Sequence[float], plates: bool) -> dict[float, int] | None:
    """Number a side's angles 0 to 3, going from 0° to 180°, if 0 and 2, and 1 and 3, are 90° apart."""
    # A half-wave plate turns the light by twice its own angle.
    scales = [2.0] * plates + [1.0] + [180 / math.pi] * all(abs(value) < 7 for value in angles)
    for scale in scales:
        turned = {value: round(value * scale % 180, 1) % 180 for value in angles}
        four = sorted(set(turned.values()))
        if len(four) == 4 and all(abs(four[i + 2] - four[i] - 90) <= _TOLERANCE for i in (0, 1)):
            return {value: four.index(degrees) for value, degrees in turned.items()}
    return None


def is_angle_name(name: str) -> bool:
    """Whether a column's name says that it holds a polariser's angle."""
    return _ANGLE_NAME.search(tidy(name[:100])) is not None


def _angles(fields: Sequence[str]) -> list[float]:
    return [value for value in map(angle, fields) if value is not None]


def read_angles(rows: Sequence[Row], context: Context) -> Counts | None:
    """Read a short table with all that stands around it, if it is one of coincidences by angle."""
    options = context.options
    if options.setting_labels or (options.columns and "alpha" not in options.columns):
        return None
    headers = [roles for row in rows if row.fields and (roles := Roles.named(row.fields)).has_outcomes]
    if any(roles.has_settings for roles in headers):
        return None
    words = tidy(" ".join(field for row in rows for field in row.fields))
    plates = _WAVE_PLATE.search(words) is not None
    # pandas prints the name of a grid's index on a line of its own.
    grids = list(_grids([row for row in rows if len(row.fields) > 1], plates))
    if len(grids) > 1:
        raise InputError(
            f"{context.name} is ambiguous: it has one grid of angles at {grids[0][0].where} and another at "
            f"{grids[1][0].where}. Keep one."
        )
    entries = grids[0] if grids else _long_table(rows, plates, context)
    if entries is None:
        if not headers:
            _check_not_a_faulty_grid(rows, plates, context)
        return None
    if (passed := len(rows) - len({entry.where for entry in entries}) - 1) > 0 and not options.where:
        context.note_here(f"rows outside the table are passed over ({passed} of them).")
    return _counts(entries, plates, context)


def _grids(rows: Sequence[Row], plates: bool) -> Iterator[list[_Entry]]:
    for top, place in product(range(len(rows) - 4), range(_WIDEST)):
        header, body = rows[top], rows[top + 1 : top + 5]
        alphas = _angles([row.at(place) for row in body])
        if not _polarisers(alphas, plates):
            continue
        betas = _angles(header.fields[place + 1 : place + 5])
        # In columns lined up with spaces, an empty corner leaves no field.
        betas = betas if len(betas) == 4 else _angles(header.fields)
        if len(betas) == 4 and _polarisers(betas, plates):
            swap = _BOB_FIRST.match(tidy(header.at(place))) and re.search(r"[\\/]", header.at(place))
            yield [
                _Entry(row.where, *((beta, alpha) if swap else (alpha, beta)), row.at(place + 1 + column))
                for (row, alpha), (column, beta) in product(zip(body, alphas, strict=True), enumerate(betas))
            ]


def _check_not_a_faulty_grid(rows: Sequence[Row], plates: bool, context: Context) -> None:
    """Name the fault of what looks like a grid, but has its four angles on one side only."""
    for top in range(len(rows) - 4):
        betas, body = _angles(rows[top].fields[-4:]), rows[top + 1 : top + 5]
        alphas = _angles([row.at(0) for row in body])
        is_grid = len(betas) >= 3 and all(len(row.fields) == 5 and is_number(row.at(4)) for row in body)
        if (
            is_grid
            and not is_number(rows[top].at(0))
            and (_polarisers(alphas, plates) or _polarisers(betas, plates))
        ):
            _side(alphas, "Alice", plates, context)
            _side(betas, "Bob", plates, context)


def _block(lines: list[int], rows: Sequence[Row], places: Sequence[int]) -> range:
    """Return a long table's rows, given those with two angles. A row with a bad angle stays, to be named."""
    start, stop = lines[0], lines[-1] + 1
    if lines[15:16] == [start + 15] and 16 < len(lines) < 32 and lines[16] > start + 16:
        # Working below the table may list some of the angles again.
        stop = start + 16

    def is_spoilt(line: int) -> bool:
        fields = rows[line].fields if 0 <= line < len(rows) else ()
        has_angle = bool(fields) and bool(_angles([rows[line].at(place) for place in places]))
        return has_angle and sum(map(is_number, fields)) >= 2 and (stop - start) % 16 != 0

    return range(start - is_spoilt(start - 1), stop + is_spoilt(stop))


def _long_table(rows: Sequence[Row], plates: bool, context: Context) -> list[_Entry] | None:
    stated = list(context.option("columns") or ())
    values = [[angle(row.at(place)) for place in range(_WIDEST)] for row in rows if len(rows) >= 8]
    for places in combinations(range(_WIDEST), 2):
        lines = [line for line, row in enumerate(values) if None not in (row[places[0]], row[places[1]])]
        if len(lines) < 8:
            continue
        block = _block(lines, rows, places)
        width = max(len(rows[line].fields) for line in block)
        names = stated or list(rows[block.start - 1].fields if block.start else ())
        if len(names) == width - 1 and [rows[line].at(0) for line in block] == list(
            map(str, range(len(block)))
        ):
            names = ["", *names]  # pandas prints no name above the rows' numbers.
        names += [""] * (width - len(names))
        named = all(is_angle_name(names[place]) for place in places)
        paired = all(
            _polarisers(_angles([rows[line].at(place) for line in block]), plates) for place in places
        )
        if (named and not Roles.named(names).has_outcomes) or (paired and not stated):
            first, second = places[::-1] if _BOB_FIRST.match(tidy(names[places[0]])) else places
            return _entries(rows[block.start : block.stop], names, first, second, context)
    return None


def _entries(
    rows: Sequence[Row], names: list[str], first: int, second: int, context: Context
) -> list[_Entry]:
    count = _count_place(rows, names, (first, second), context)
    check_scale(names[count], context)
    known = {first: "x", second: "y", count: "count"}
    roles = Roles(
        tuple(map(known.get, range(len(names)))), tuple(names), stated=bool(context.options.columns)
    )
    row_filter, entries = RowFilter(roles, context), []
    row_filter.note_unused()
    for row in rows:
        alpha, beta = angle(row.at(first)), angle(row.at(second))
        if not any(row.at(place).strip() for place in known):
            continue
        if alpha is None or beta is None:
            text = row.at(first if alpha is None else second)
            raise InputError(f"{row.where}: an angle must be a number, and is {shown(text)}.")
        if row_filter.keeps([row.at(place) for place in range(len(names))]):
            entries.append(_Entry(row.where, alpha, beta, row.at(count)))
    row_filter.finish()
    return entries


def _count_place(rows: Sequence[Row], names: Sequence[str], angles: Sequence[int], context: Context) -> int:
    numeric = [
        place
        for place in range(len(names))
        if place not in angles and 2 * sum(is_number(row.at(place)) for row in rows) > len(rows)
    ]
    by_word = [place for place in range(len(names)) if _COINCIDENCES.fullmatch(tidy(names[place][:100]))]
    for places in (by_word, [place for place in numeric if role(names[place]) == "count"], numeric):
        if len(places) == 1:
            return places[0]
    if not numeric:
        raise InputError(f"{context.name} has pairs of angles, but no column of coincidences.")
    example = {angles[0]: "alpha", angles[1]: "beta", numeric[-1]: "count"}
    columns = ",".join(example.get(place, "skip") for place in range(numeric[-1] + 1))
    raise InputError(
        f"{context.name} has pairs of angles, and which column counts the coincidences is ambiguous. If it "
        f"is the last, give `columns='{columns}'`."
    )


def _counts(entries: Sequence[_Entry], plates: bool, context: Context) -> Counts:
    alice = _side([entry.alpha for entry in entries], "Alice", plates, context)
    bob = _side([entry.beta for entry in entries], "Bob", plates, context)
    cells = [Decimal(0)] * 16
    seen: dict[int, str] = {}

    def cell(alpha: float, beta: float) -> int:
        (a, x), (b, y) = divmod(alice[alpha], 2), divmod(bob[beta], 2)
        return 8 * x + 4 * y + 2 * a + b

    for entry, value in zip(entries, amounts([(e.where, e.text) for e in entries], context), strict=True):
        add_once(cells, seen, cell(entry.alpha, entry.beta), value, entry.where, context)
    times = Counter(cell(entry.alpha, entry.beta) for entry in entries)
    for alpha, beta in product(alice, bob):
        if times[cell(alpha, beta)] < max(times.values()):
            raise InputError(
                f"{context.name} must count all 16 pairs of angles equally often, and lacks a row for "
                f"{alpha:g} and {beta:g}."
            )
    context.labels.expect_bits("xyab", context.name)
    context.find(assumed=(FAIR_SAMPLING,))
    return counts_of(cells, context.name, context)


def _side(angles: Sequence[float], party: str, plates: bool, context: Context) -> dict[float, int]:
    numbered = _polarisers(angles, plates)
    if numbered is None:
        raise InputError(
            f"{context.name}: {party}'s polariser must take four angles, in two pairs 90° apart. It takes "
            f"{', '.join(f'{value:g}' for value in sorted(set(angles))[:12])}. {OTHER_LAYOUTS}"
        )
    value = {place: f"{value:g}" for value, place in numbered.items()}
    context.note_here(
        f"{party}'s outcomes 0 and 1 are the angles {value[0]} and {value[2]} at setting 0, and "
        f"{value[1]} and {value[3]} at setting 1."
    )
    return numbered
