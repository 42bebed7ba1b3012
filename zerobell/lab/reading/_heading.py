"""Finding where the data of a text file starts, and how its rows are laid out."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from zerobell._errors import InputError
from zerobell.lab.reading._collector import Collector
from zerobell.lab.reading._labels import Labels
from zerobell.lab.reading._layout import USAGE, Layout, meaning
from zerobell.lab.reading._numbers import number, shown
from zerobell.lab.reading._source import decoded

LONGEST_HEADING = 200
"""The header, or the first row of data, must come within this many lines."""
MOST_COLUMNS = 256

_SEPARATORS = ("\t", ";", ",", "|", None)
_RULING = re.compile(r"[\s,;|\"\ufeff\x1a]*|[\s|:+]*[-=]{3}[-=\s|:+]*|```\w*\s*")
_THIRD_OUTCOME = re.compile(r"\s*[nc]?_?[012+-]{2}\s*", re.IGNORECASE)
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


def _fields(line: str, separator: str | None) -> list[str]:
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

    layout: Layout
    separator: str | None
    first_line: int
    skipped: tuple[str, ...] = ()
    """The names of the columns that mean nothing to the reader."""


def _header(line: str) -> tuple[list[str], str | None] | None:
    """Return the names and separator of a line that could be a header."""
    candidates = []
    line = line.lstrip("#% ")
    splits = [(_fields(line, separator), separator) for separator in _SEPARATORS]
    # In columns lined up with spaces, a single space lies within a name.
    splits.append((_fields(re.sub(r"  +", "\t", line), "\t"), None))
    for names, separator in splits:
        layout = Layout.named(names)
        # Spaces also part the words of a title, so most of those words must be names.
        if layout.has_outcomes and (separator or 2 * len(layout.positions) >= len(names)):
            candidates.append((len(layout.positions), names, separator))
    return max(candidates, key=lambda candidate: candidate[0])[1:] if candidates else None


def has_header(start: bytes) -> bool:
    """Whether a line near the start of a text names settings and outcomes."""
    headers = filter(None, map(_header, decoded(start).split("\n")[:LONGEST_HEADING]))
    return any(Layout.named(names).has_settings for names, _ in headers)


def _data_separator(line: str, labels: Labels) -> tuple[str | None] | None:
    """Return, wrapped, the separator under which a line is mostly labels and numbers."""
    for separator in _SEPARATORS:
        fields = _fields(line, separator)
        if len(fields) > 1 and 2 * sum(map(labels.is_label, fields)) > len(fields):
            return (separator,)
    return None


def find_heading(path: Path, lines: Sequence[str], collector: Collector) -> Heading:
    """Read the first lines of a file."""
    labels, stated = collector.labels, collector.options.columns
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
            above, key=lambda header: (len(Layout.named(header[1]).positions), header[0])
        )
        heading = _headed(path, place, names, separator, lines[place:], stated)
    elif data is not None:
        heading = _headless(path, [row for row in filled if row[0] < data[0]], *data, lines, collector)
    elif not filled:
        raise InputError(f"{path} has no data in its first {LONGEST_HEADING} lines.")
    else:
        raise InputError(
            f"{path} has neither a header such as x,y,a,b nor a row of numbers in its first "
            f"{LONGEST_HEADING} lines. Line {filled[0][0]} is {shown(filled[0][1])}. If its labels are "
            "words, give --columns with --setting-labels or --outcome-labels."
        )
    last_title = heading.first_line - 1 - bool(above)
    titles = [(place, line) for place, line in filled if place <= last_title and not is_comment(line)]
    for place, line in titles:
        fields = _fields(line, heading.separator)
        known = sum(map(labels.is_label, fields))
        if len(fields) == len(heading.layout.columns) and (2 * known > len(fields) or (known and not above)):
            raise InputError(
                f"{path}, line {place}: {shown(line)} is ambiguous, as it may be a title or a row out of "
                "order. Mend or move it, or start it with # to skip it."
            )
    if above:
        heading = _past_units(path, heading, filled, collector)
    if titles:
        collector.notes.append(f"{path.name}: the text above line {last_title + 1} is taken as a title.")
    if heading.skipped:
        names_shown = ", ".join(map(shown, heading.skipped[:8]))
        collector.notes.append(f"{path.name}: these columns are not used: {names_shown}.")
    return heading


def _past_units(
    path: Path, heading: Heading, filled: Sequence[tuple[int, str]], collector: Collector
) -> Heading:
    """Step over a row of units below the header, known by the dashes that stand for the settings' units."""
    place, line = next((row for row in filled if row[0] >= heading.first_line), (0, ""))
    fields = dict(zip(heading.layout.columns, _fields(line, heading.separator), strict=False))
    dashes = [fields.get(name, "").strip(" []()") == "-" for name in "xy"]
    if not all(dashes) or collector.options.setting_labels or re.search("[0-9]", line):
        return heading
    collector.notes.append(f"{path.name}: line {place} is taken as a row of units.")
    return replace(heading, first_line=place + 1)


def _headed(
    path: Path,
    place: int,
    names: list[str],
    separator: str | None,
    below: Sequence[str],
    stated: Sequence[str] | None,
) -> Heading:
    row = next((line for line in below if not is_blank(line) and not is_comment(line)), "")
    # NumPy's savetxt leaves a header with commas above rows with spaces, and the reverse.
    if len(_fields(row, separator)) == 1:
        separator = next((s for s in _SEPARATORS if len(_fields(row, s)) == len(names)), separator)
    if stated:
        return Heading(Layout.stated(stated), separator, place + 1)
    layout = Layout.named(names)
    if fault := layout.fault:
        raise InputError(f"{path}, line {place}: the header {fault}. {USAGE}")
    skipped = tuple(
        name for name, column in zip(names, layout.columns, strict=True) if name.strip() and not column
    )
    if layout.outcome_pairs and (third := next(filter(_THIRD_OUTCOME.fullmatch, skipped), None)):
        raise InputError(
            f"{path}, line {place}: the column {shown(third)} seems to count a third outcome. Add lost "
            "particles to one of the two outcomes, since dropping them opens the detection loophole."
        )
    return Heading(layout, separator, place + 1, skipped)


def _headless(
    path: Path,
    above: Sequence[tuple[int, str]],
    place: int,
    separator: str | None,
    lines: Sequence[str],
    collector: Collector,
) -> Heading:
    if collector.options.columns:
        return Heading(Layout.stated(collector.options.columns), separator, place)
    rows = [_fields(line, separator) for line in lines[place - 1 :] if not is_blank(line)]
    for header_place, line in above[-1:]:
        as_wide = any(len(_fields(line.lstrip("#% "), s)) == len(rows[0]) for s in (separator, ","))
        naming = sum(meaning(word) is not None for word in re.findall(r"\w+", line)[:MOST_COLUMNS])
        if as_wide or naming >= max(3, len(rows[0])):
            raise InputError(
                f"{path}, line {header_place}: the column names in {shown(line)} are not known. {USAGE}"
            )
    large = [any((number(field) or 0) > 2 for field in column) for column in zip(*rows, strict=False)]
    layout = usual_layout(path, len(rows), large + [False] * (len(rows[0]) - len(large)), collector)
    return Heading(layout, separator, place)


def usual_layout(path: Path, rows: int, large: Sequence[bool], collector: Collector) -> Layout:
    """Return the layout of unnamed columns, given which of them hold numbers too large to be labels."""
    if len(large) == 2:
        names = "a,b"
    elif len(large) == 4 and rows > 4:
        names = "x,y,a,b"
    elif list(large) == [False] * 4 + [True] and rows <= 16:
        names = "x,y,a,b,count"
    elif len(large) == 6 and rows == 4 and not any(large[:2]):
        names = "x,y,n00,n01,n10,n11"
    else:
        raise InputError(f"{path} has {len(large)} columns with no names, which is ambiguous. {USAGE}")
    if len(large) > 2:
        collector.unnamed_columns = path
    collector.notes.append(f"Columns with no names are read as {names} (--columns overrides that).")
    return Layout.named(names.split(","))
