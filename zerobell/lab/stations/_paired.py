"""Two sides' rounds side by side, in the form that the importers take."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from zerobell.bell import Rounds
from zerobell.lab.stations._rows import joined_rows
from zerobell.lab.stations._stations import Stations
from zerobell.protocol.rounds.stations import StationRecord


@dataclass(frozen=True)
class Paired:
    """Chunks of the columns x, y, a, b and perhaps test and round, with what must be said of them."""

    name: str
    chunks: Iterator[dict[str, NDArray[Any]]]
    bits: bool = True
    """Whether the values are 0 and 1 already. If not, they are a lab's own labels."""
    notes: tuple[str, ...] = ()
    assumed: tuple[str, ...] = ()
    simulated: bool = False
    unnamed: bool = False
    """Whether the order of the columns was guessed."""


@contextmanager
def paired(stations: Stations) -> Iterator[Paired]:
    """Begin a pass over the rounds of two stations."""
    if stations.description:
        with stations.record() as record:
            yield paired_tags(record)
        return
    with stations.parts() as (alice, bob):
        chunks, notes, simulated = joined_rows(alice, bob)
        yield Paired(
            stations.name, chunks, bits=False, notes=notes, simulated=simulated, unnamed=len(notes) > 1
        )


def paired_tags(record: StationRecord) -> Paired:
    """Return the rounds that some tags give."""
    chunks = _columns(record, has_tests=record.has_tests)
    return Paired(record.name, chunks, True, record.notes, record.assumed, record.simulated)


def _columns(batches: Iterable[Rounds], *, has_tests: bool) -> Iterator[dict[str, NDArray[Any]]]:
    for batch in filter(len, batches):
        flags, *columns = batch.columns()
        yield dict(zip("xyab", columns, strict=True)) | ({"test": flags} if has_tests else {})
