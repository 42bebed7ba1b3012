"""Telling what kind of text a file is: a table, JSON, or something that a program printed."""

import re
from itertools import chain

from zerobell._errors import InputError
from zerobell.lab.importers.content import Circuit, Context, Pieces, read_document
from zerobell.lab.importers.formats._cloud import with_circuits
from zerobell.lab.importers.formats._delimited import read_delimited
from zerobell.lab.importers.formats._heading import LONGEST_HEADING, headers_in
from zerobell.lab.importers.formats._literals import literal_start, parse_literal, whole_text
from zerobell.lab.importers.formats._printouts import printed_circuits, printout_start
from zerobell.lab.importers.formats._source import Source, decoded

_OPENING = 2**13
_ROW_OF_NUMBERS = re.compile(rb"(?m)^[-+0-9]+[,;\t ][-+0-9,;\t ]+$")
_RESULT_WITHOUT_SHOTS = re.compile(r"BitArray\(<shape=|GateModelQuantumTaskResult\(")
_BRACKET = re.compile(rb"(?m)^(?!#|//).*[{\[]")


def read_text(source: Source, context: Context) -> Pieces:
    """Read a text of any kind."""
    pieces, start = source.text(), b""
    while (
        len(start) < _OPENING
        and start.count(b"\n") < LONGEST_HEADING
        and (piece := next(pieces, None)) is not None
    ):
        start += piece
    text = chain([start], pieces)
    # Brackets may also open a title above a table, or stand in a bad row below good ones.
    literal, printed = literal_start(start), printout_start(start)
    if literal is not None and (_ROW_OF_NUMBERS.search(start[:literal]) or _BRACKET.search(start[:literal])):
        literal = None
    if printed is not None and _ROW_OF_NUMBERS.search(start[:printed]):
        printed = None
    if literal is printed is None or any(
        roles.has_settings for roles in headers_in(decoded(start).split("\n"))
    ):
        yield from read_delimited(text, context)
        return
    title = None if literal is None else decoded(start[:literal])
    yield from read_document(_document(whole_text(source.name, text), title, context), context)


def _document(text: str, title: str | None, context: Context) -> object:
    """Return the data in a text. Above its first bracket stands `title`, if it may be JSON or Python."""
    if _RESULT_WITHOUT_SHOTS.search(text):
        raise InputError(
            f"{context.name} shows a result without its shots. Print each circuit's get_counts() or "
            "measurement_counts, or pass the result itself to `lab.inspect`."
        )
    if title is None:
        return printed_circuits(text, context) or with_circuits(parse_literal(context.name, text), context)
    lines = text.split("\n")
    data = "\n" * title.count("\n") + "\n".join(lines[title.count("\n") :])
    # Parsing would drop labels in a title, in comments and in the names of variables.
    circuits: list[Circuit] = [] if text.lstrip().startswith("[") else printed_circuits(text, context)
    if circuits and all(circuit.setting for circuit in circuits):
        return circuits
    try:
        document = parse_literal(context.name, data)
    except InputError:
        if circuits:
            return circuits
        raise
    if re.search(r"(?m)^[^#/`\s]", title):
        context.note_here("the text above the first bracket is taken as a title.")
    return with_circuits(document, context)
