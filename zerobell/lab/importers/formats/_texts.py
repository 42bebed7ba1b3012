"""Text that is no table: JSON, Python's literals, or something that a program printed."""

import re

from zerobell._errors import InputError
from zerobell.lab.importers.content import decoded
from zerobell.lab.importers.formats._cloud import with_circuits
from zerobell.lab.importers.formats._literals import literal_start, parse_literal, whole_text
from zerobell.lab.importers.formats._printouts import printed_circuits, printout_start
from zerobell.lab.importers.formats._source import Contents, Source
from zerobell.lab.importers.text import LONGEST_HEADING, headers_in

_OPENING = 2**13
_ROW_OF_NUMBERS = re.compile(rb"(?m)^[-+0-9]+[,;\t ][-+0-9,;\t ]+$")
_RESULT_WITHOUT_SHOTS = re.compile(r"BitArray\(<shape=|GateModelQuantumTaskResult\(")
_BRACKET = re.compile(rb"(?m)^(?!#|//).*[{\[]")


def format_of(source: Source) -> str:
    """Tell what kind of text a file is."""
    for piece in source.unseen_text:
        source.opening += piece
        if len(source.opening) >= _OPENING or source.opening.count(b"\n") >= LONGEST_HEADING:
            break
    start, kind = source.opening, "csv"
    # Brackets may also open a title above a table, or stand in a bad row below good ones.
    if (at := printout_start(start)) is not None and not _ROW_OF_NUMBERS.search(start[:at]):
        kind = "printout"
    if (at := literal_start(start)) is not None and not (
        _ROW_OF_NUMBERS.search(start[:at]) or _BRACKET.search(start[:at])
    ):
        kind = "json"
    is_table = kind == "csv" or any(roles.has_settings for roles in headers_in(decoded(start).split("\n")))
    return "csv" if is_table else kind


def read_json(source: Source) -> Contents:
    """Return the values in JSON or in Python's literals, below any title."""
    text, name = _whole(source), source.name
    title = decoded(source.opening[: literal_start(source.opening) or 0])
    # Parsing would drop labels in a title, in comments and in the names of variables.
    circuits = [] if text.lstrip().startswith("[") else printed_circuits(text, name)
    if circuits and all(circuit.setting for circuit in circuits):
        return Contents(circuits)
    try:
        document = parse_literal(name, "\n" * (lines := title.count("\n")) + text.split("\n", lines)[-1])
    except InputError:
        if circuits:
            return Contents(circuits)
        raise
    notes = ["the text above the first bracket is taken as a title."] * bool(
        re.search(r"(?m)^[^#/`\s]", title)
    )
    return Contents(with_circuits(document, name), notes)


def read_printout(source: Source) -> Contents:
    """Return the circuits' results that stand among other text."""
    text, name = _whole(source), source.name
    return Contents(printed_circuits(text, name) or with_circuits(parse_literal(name, text), name))


def _whole(source: Source) -> str:
    if _RESULT_WITHOUT_SHOTS.search(text := whole_text(source.name, source.text())):
        raise InputError(
            f"{source.name} shows a result without its shots. Print each circuit's get_counts() or "
            "measurement_counts, or pass the result itself to `lab.inspect`."
        )
    return text
