"""Finding stored results in a record, to check them or to go on after them."""

from collections.abc import Iterable, Iterator

from zerobell.lab.certifying._admission import Admission
from zerobell.lab.certifying._scorer import stretch_of
from zerobell.protocol import Result, Sink, Stretch
from zerobell.protocol.rounds import Tally


def recounted(rounds: Admission, stretch: Stretch, sink: Sink | None = None) -> Tally:
    """Count as many of the next rounds as a stretch has. If it was scored, the sink gets them too."""
    tally = Tally()
    for piece in rounds.take(stretch.rounds):
        tally.add(piece)
        if sink and stretch.plan:
            sink.add(piece)
    return tally


def fits(tally: Tally, stretch: Stretch) -> bool:
    """Return whether some rounds have a stretch's counts."""
    return stretch_of(stretch.plan, tally).counts == stretch.counts


def of_one_record(blocks: Iterable[Result], rounds: Admission) -> Iterator[tuple[Result, bool, Tally]]:
    """Yield each block, whether it came from this record, and the record's first rounds, which are taken.

    A series may draw on several records, as when a live source is started again. Each record's first block
    begins with a stretch of one length, and the counts of that stretch tell the records apart.
    """
    first, reached = None, 0
    for block in blocks:
        assert block.course
        first = first or recounted(rounds, block.stretches[0])
        own = block.course.start == reached and (reached > 0 or fits(first, block.stretches[0]))
        reached += block.rounds * own
        yield block, own, first
