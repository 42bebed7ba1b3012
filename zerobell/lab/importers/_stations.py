"""Rounds that `zerobell.lab.stations` has paired, as the importers' pieces."""

from collections.abc import Mapping

from zerobell._errors import InputError
from zerobell.lab import stations
from zerobell.lab.importers import content
from zerobell.lab.importers.content import Array, Context, Marked, Pieces
from zerobell.lab.importers.formats import read_object


def as_nist(data: object, name: str) -> stations.Published | None:
    """Return a document's rounds, if each side has its settings and its clicks as in NIST's files."""
    sides = [data.get(side) if isinstance(data, Mapping) else None for side in ("alice", "bob")]
    columns = [side.get(key) for key in ("settings", "clicks") for side in sides if isinstance(side, Mapping)]
    is_nist = len(columns) == 4 and all(isinstance(column, Array) for column in columns)
    return stations.read_nist(name, columns) if is_nist else None


def read_published(file: stations.Published, context: Context) -> Pieces:
    """Read one of NIST's or CURBy's files."""
    pulses, unclear = context.option("mask_bits"), context.option("unclear_settings")
    return read_paired(file.paired(pulses, from_generator=bool(unclear)), context)


def read_paired(rounds: stations.Paired, context: Context) -> Pieces:
    """Read rounds whose two sides have been brought together."""
    context.find(notes=rounds.notes, assumed=rounds.assumed, simulated=rounds.simulated)
    if rounds.bits:
        context.labels.expect_bits("xyab", context.name)
        yield from map(Marked, rounds.chunks)
        return
    if context.options.columns:
        raise InputError("`columns` is for one file. Name each side's columns in its first line.")
    if rounds.unnamed:
        context.find(
            doubtful_order=f"{context.name} do not name their columns, and with the setting before the "
            "outcome they signal grossly. Name each side's columns in its first line."
        )
    yield from content.read_chunks(read_object(rounds.chunks, context.name), context)  # type: ignore[arg-type]
