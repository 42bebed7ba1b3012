"""Reading one part, a file or an object. It depends on no other part, and changes nothing outside."""

from collections.abc import Iterator

from zerobell._errors import InputError
from zerobell.bell import CountTable
from zerobell.lab.importers import content, text
from zerobell.lab.importers._stations import as_nist, read_paired, read_published
from zerobell.lab.importers.content import Array, Context, Counts, Findings, Marked, Pieces, Table
from zerobell.lab.importers.formats import Contents
from zerobell.lab.stations import Paired, Published
from zerobell.protocol.rounds import TranscriptReader

Results = Iterator[tuple[Marked | Counts | None, Findings]]
"""Each piece with all that has been found up to it, and last the findings alone."""

_CHOICES = {
    "where": "no columns to filter",
    "qubits": "no circuits",
    "circuits": "no circuits",
    "mask_bits": "no masks of pulses",
    "choose_settings": "no settings to choose from",
}
"""Options that choose some of the data, and so must never be ignored."""


def read_part(contents: Contents, context: Context) -> Results:
    """Find the rounds or counts in what a format holds."""
    for note in contents.notes:
        context.note_here(note)
    for piece in _pieces(contents.data, context):
        # Rounds are used as they come, so what is said of them cannot wait for the end.
        if isinstance(piece, Marked):
            _check_options(context)
        yield piece, context.findings
    _check_options(context)
    yield None, context.findings


def _pieces(data: object, context: Context) -> Pieces:
    data = as_nist(data, context.name) or data
    match data:
        case Paired():
            yield from read_paired(data, context)
        case Published():
            yield from read_published(data, context)
        case text.Text(pieces):
            yield from text.read_delimited(pieces, context)
        case text.Workbook():
            yield from text.read_workbook(data, context)
        case Array():
            yield from content.read_array(data, context)
        case Table():
            yield from content.read_columns(data, context)
        case Iterator():
            yield from content.read_chunks(data, context)
        case CountTable():
            context.labels.expect_bits("xyab", context.name)
            yield Counts(data.counts)
        case TranscriptReader(header=header):
            context.find(simulated=header.simulated, draws=((header.gamma, header.chances),))
            context.labels.expect_bits("xyab", context.name)
            context.used.add("keep_order")
            for batch in data:
                yield Marked(dict(zip(("test", "x", "y", "a", "b"), batch.columns(), strict=True)))
        case _:
            yield from content.read_document(data, context)


def _check_options(context: Context) -> None:
    """Never ignore an option in silence."""
    for option in context.options.given:
        if option not in context.used:
            if option in _CHOICES:
                raise InputError(
                    f"`{option}` does not apply to {context.name}, which has {_CHOICES[option]}."
                )
            context.note_here(f"`{option}` is not needed, and has no effect.")
    if chosen := context.options.choose_settings:
        context.note(
            "Only Alice's settings {} and {} and Bob's {} and {} are read, as 0 and 1. A p-value holds only "
            "if they were chosen before the data were seen.".format(*chosen[:2], *chosen[-2:])
        )
