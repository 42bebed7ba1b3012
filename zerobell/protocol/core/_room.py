"""The early checks that a hash will fit the memory, the disk and its seed."""

import math
from dataclasses import replace

from zerobell._progress import Progress
from zerobell._storage import AnyPath
from zerobell.extractor.bits import bytes_for
from zerobell.protocol.core.plans._plan import Plan
from zerobell.protocol.hashing._sink import Sink
from zerobell.protocol.hashing._sizes import Hashing
from zerobell.protocol.hashing._string import HELD_BITS
from zerobell.protocol.rounds import Feed
from zerobell.protocol.rounds.sampler._sources import BitSource

# An honest device's variable length all but never exceeds its mean by so many standard deviations.
_SPREADS = 7


def seed_bits(plan: Plan) -> int:
    """Return the length of a plan's hash seed: for a variable length, at its mean."""
    return _hashing(plan, plan.rounds, plan.output_bits).seed_bits


def sink_for(
    plan: Plan, bits: int | None, feed: Feed, seed: BitSource, scratch: AnyPath | None, progress: Progress
) -> Sink:
    """Return a sink for the rest of a feed, or for so many `bits` of it, unless there is no room for it.

    A long string of fixed length is hashed as it comes, so its seed is drawn now, if the feed allows that.
    """
    method, error, exact = plan.extractor, plan.extractor_error, not plan.any_rounds
    fixed, streamed = plan.length == "fixed", False
    if hashing := _foreseen(plan, bits, feed):
        first, *later = (length * (length > HELD_BITS) for length in hashing.schedule.sections.values())
        streamed = fixed and not feed.seed_last and first > 0
        hashing.check_memory()
        other_bytes = feed.other_bytes + bytes_for(sum(later))
        hashing.check_disk(scratch, waiting_bits=0 if streamed else first, other_bytes=other_bytes)
        if fixed or bits or feed.played:
            hashing.check_source(seed)
        else:
            # The seed that a result saved fits its own output, which may be far below the largest.
            longest = replace(hashing, output_bits=hashing.schedule.hashed_bits)
            replace(hashing, output_bits=1).check_source(seed, enough=longest.seed_bits)
    sink = Sink(plan.schedule, seed, extractor=method, error=error, scratch=scratch, exact=exact)
    if hashing and streamed:
        sink.stream(hashing, progress)
    return sink


def _foreseen(plan: Plan, bits: int | None, feed: Feed) -> Hashing | None:
    """Return the largest hash that the expected device will need or, for so many `bits`, the least."""
    if bits:
        return _hashing(plan, math.ceil(bits / max(4.0, float(max(plan.scores)))), bits)
    if plan.length == "fixed":
        return _hashing(plan, plan.rounds, plan.output_bits)
    if math.isinf(rounds := feed.stop - feed.position if plan.any_rounds else plan.rounds):
        return None
    most = (plan.output_bits + _SPREADS * plan.output_spread) * rounds / plan.rounds
    return _hashing(plan, int(rounds), math.ceil(most))


def _hashing(plan: Plan, rounds: int, bits: int) -> Hashing:
    schedule = replace(plan.schedule, rounds=rounds)
    return Hashing(schedule, min(bits, schedule.hashed_bits), plan.extractor, plan.extractor_error)
