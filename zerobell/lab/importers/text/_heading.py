"""Finding where the data of a text file starts, and how its rows are laid out."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from zerobell._errors import InputError
from zerobell.lab.importers import content
from zerobell.lab.importers.content import MOST_COLUMNS, OTHER_LAYOUTS, USAGE, Context, Labels, Roles, shown

LONGEST_HEADING = content.SHORT
"""The header, or the first row of data, must come within this many lines."""
SEPARATORS = ("\t", ";", ",", "|", None)

_CORRELATORS = re.compile(r"correlat|expectation|(^|[,;\t ])e(\(|$|[,;\t])")
_LABEL = re.compile(r"\s*[-+\w.'°]{1,30}\s*")
_RULING = re.compile(r"[\s,;|\"\ufeff\x1a]*|[\s|:+]*[-=]{3}[-=\s|:+]*|```\w*\s*")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NV|[A-Z/0]+[!?]|#+\s*[,;\t])")


def is_blank(line: str) -> bool:
    """Whether a line has nothing but spaces, separators or ruling."""
    return _RULING.fullmatch(line) is not None


def is_comment(line: str) -> bool:
    """Whether a line starts with #, other than as a spreadsheet's #N/A does."""
    return line.startswith("#") and not _SPREADSHEET_ERROR.match(line)


def split(line: str, separator: str | None) -> list[str]:
    """Return a line's fields. A separator of None means runs of spaces. Raises `csv.Error`."""
    if '"' in line:
        text = line.strip(" ") if separator else line.strip().replace("\t", " ")
        return next(csv.reader([text], delimiter=separator or " ", skipinitialspace=True, strict=True))
    # Unlike str.split, this keeps the no-break spaces that part thousands.
    return line.split(separator) if separator else re.findall(r"[^ \t]+", line)


def fields_of(line: str, separator: str | None) -> list[str]:
    """Return a line's fields up to the last that is filled, or none if it cannot be a row."""
    try:
        fields = split(line, separator)
    except csv.Error:
        return []
    while fields and not fields[-1].strip():
        fields.pop()
    return fields if len(fields) <= MOST_COLUMNS else []


@dataclass(frozen=True)
class Heading:
    """How to read the rows of a text file."""

    roles: Roles
    separator: str | None
    first_line: int


def _header(line: str) -> tuple[list[str], str | None] | None:
    """Return the names and separator of a line that could be a header."""
    candidates = []
    line = line.lstrip("#% ")
    splits = [(fields_of(line, separator), separator) for separator in SEPARATORS]
    # In columns lined up with spaces, a single space lies within a name.
    splits.append((fields_of(re.sub(r"  +", "\t", line), "\t"), None))
    for names, separator in splits:
        roles = Roles.named(names)
        # Spaces also part the words of a title, so most of those words must be names.
        if roles.is_header and (separator or 2 * len(roles.positions) >= len(names)):
            candidates.append((len(roles.positions), names, separator))
    return max(candidates, key=lambda candidate: candidate[0])[1:] if candidates else None


def headers_in(lines: Sequence[str]) -> list[Roles]:
    """Return the lines near the start of a text that could be a header."""
    return [Roles.named(names) for names, _ in filter(None, map(_header, lines[:LONGEST_HEADING]))]


def _data_separator(line: str, labels: Labels) -> tuple[str | None] | None:
    """Return, wrapped, the separator under which a line is mostly labels and numbers."""
    for separator in SEPARATORS:
        fields = fields_of(line, separator)
        if len(fields) > 1 and 2 * sum(map(labels.is_label, fields)) > len(fields):
            return (separator,)
    return None


def find_heading(lines: Sequence[str], context: Context) -> Heading:
    """Read the first lines of a file."""
    labels = context.labels
    context.used.add("columns")
    filled = [(place, line) for place, line in enumerate(lines, 1) if not is_blank(line)]
    data = next(
        (
            (place, *found)
            for place, line in filled
            if not is_comment(line) and (found := _data_separator(line, labels)) and not _header(line)
        ),
        None,
    )
    headers = [(place, *header) for place, line in filled if (header := _header(line))]
    # A title may happen to name the columns too: the real header names the most, and comes last.
    above = [header for header in headers if data is None or header[0] < data[0]] or headers[:1]
    if above:
        place, names, separator = max(
            above, key=lambda header: (len(Roles.named(header[1]).positions), header[0])
        )
        heading = _headed(place, names, separator, lines[place:], context)
    elif data is not None:
        heading = _headless([row for row in filled if row[0] < data[0]], *data, lines, context)
    elif not filled:
        raise InputError(f"{context.name} has no data in its first {LONGEST_HEADING} lines.")
    else:
        raise InputError(
            f"{context.name} has neither a header such as x,y,a,b nor a row of numbers in its first "
            f"{LONGEST_HEADING} lines. Line {filled[0][0]} is {shown(filled[0][1])}. "
            + _advice(
                lines, "If its labels are words, give `columns` with `setting_labels` or `outcome_labels`."
            )
        )
    last_title = heading.first_line - 1 - bool(above)
    titles = [(place, line) for place, line in filled if place <= last_title and not is_comment(line)]
    for place, line in titles:
        fields = fields_of(line, heading.separator)
        known = sum(map(labels.is_label, fields))
        if len(fields) == len(heading.roles.columns) and (2 * known > len(fields) or (known and not above)):
            raise InputError(
                f"{context.name}, line {place}: {shown(line)} is ambiguous, as it may be a title or a row "
                "out of order. Mend or move it, or start it with # to skip it."
            )
    if above:
        heading = _past_units(heading, filled, context)
    if titles:
        context.note_here(f"the text above line {last_title + 1} is taken as a title.")
    return heading


def _past_units(heading: Heading, filled: Sequence[tuple[int, str]], context: Context) -> Heading:
    """Step over a row of units below the header, known by the dashes that stand for the settings' units."""
    place, line = next((row for row in filled if row[0] >= heading.first_line), (0, ""))
    fields = dict(zip(heading.roles.columns, fields_of(line, heading.separator), strict=False))
    dashes = [fields.get(name, "").strip(" []()") == "-" for name in "xy"]
    if not all(dashes) or context.options.setting_labels or re.search("[0-9]", line):
        return heading
    context.note_here(f"line {place} is taken as a row of units.")
    return replace(heading, first_line=place + 1)


def _headed(
    place: int, names: list[str], separator: str | None, below: Sequence[str], context: Context
) -> Heading:
    row = next((line for line in below if not is_blank(line) and not is_comment(line)), "")
    # NumPy's savetxt leaves a header with commas above rows with spaces, and the reverse.
    if len(fields_of(row, separator)) == 1:
        separator = next((s for s in SEPARATORS if len(fields_of(row, s)) == len(names)), separator)
    roles = Roles.chosen(names, context.options)
    if fault := roles.fault:
        raise InputError(f"{context.name}, line {place}: the header {fault}. {roles.advice}")
    return Heading(roles, separator, place + 1)


def _headless(
    above: Sequence[tuple[int, str]],
    place: int,
    separator: str | None,
    lines: Sequence[str],
    context: Context,
) -> Heading:
    first = [field.strip() for field in fields_of(lines[place - 1], separator) if field.strip()]
    if len(first) > 3 and first == [str(number) for number in range(len(first))]:
        raise InputError(
            f"{context.name}, line {place}: {shown(lines[place - 1])} is ambiguous, as pandas numbers "
            "unnamed columns so. Put the columns' names in its place, or above it if it is data."
        )
    if context.options.columns:
        names = fields_of(above[-1][1].lstrip("#% "), separator) if above else []
        return Heading(Roles.chosen(names, context.options), separator, place)
    rows = [fields_of(line, separator) for line in lines[place - 1 :] if not is_blank(line)]
    for header_place, line in above[-1:]:
        as_wide = any(len(fields_of(line.lstrip("#% "), s)) == len(rows[0]) for s in (separator, ","))
        naming = sum(content.role(word) is not None for word in re.findall(r"\w+", line)[:MOST_COLUMNS])
        if as_wide or naming >= max(3, len(rows[0])):
            raise InputError(
                f"{context.name}, line {header_place}: the column names in {shown(line)} are not known. "
                + _advice(lines, USAGE)
            )
    large = [any((content.number(field) or 0) > 2 for field in column) for column in zip(*rows, strict=False)]
    if usual := content.usual_columns(len(rows), large + [False] * (len(rows[0]) - len(large))):
        return Heading(context.assume_columns(usual), separator, place)
    raise InputError(
        f"{context.name} has {len(rows[0])} columns with no names, which is ambiguous. "
        + _advice(lines, USAGE)
    )


def _advice(lines: Sequence[str], naming: str) -> str:
    """Advise naming the columns only where they could be a count table's or a record's."""
    filled = [line for line in lines if not is_blank(line) and not is_comment(line)]
    if len(filled) <= 8 and any(_CORRELATORS.search(content.tidy(line)) for line in filled):
        return content.CORRELATORS
    for separator in SEPARATORS:
        columns = [
            set(column)
            for column in zip(
                *(fields_of(line, separator) for line in filled[len(filled) // 2 :]), strict=False
            )
        ]
        labels = sum(1 < len(values) <= 4 and all(map(_LABEL.fullmatch, values)) for values in columns)
        if labels >= 4 or labels == len(columns) == 2 or (4 <= len(filled) <= 24 and len(columns) >= 3):
            return naming if OTHER_LAYOUTS in naming else f"{naming} {OTHER_LAYOUTS}"
    return f"Its columns are not plain settings and outcomes. {OTHER_LAYOUTS}"
