"""A plan's use of the extractor."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from zerobell import extractor
from zerobell._errors import InputError
from zerobell.extractor import free_bytes
from zerobell.protocol.engine._packing import Bytes, bytes_for
from zerobell.protocol.engine._sources import BitSource

if TYPE_CHECKING:
    from zerobell.protocol._plan import Plan


def seed_bits(plan: "Plan") -> int:
    """Return the length of the hash seed that a plan needs."""
    return extractor.family(plan.extractor).seed_bits(*_job(plan))


def check_ready(plan: "Plan", hash_seed: BitSource) -> None:
    """Refuse, before the first round, a job that this machine cannot hold or that this seed cannot hash."""
    needed = seed_bits(plan)
    held = bytes_for(plan.schedule.hashed_bits + needed)
    family = extractor.family(plan.extractor)
    check_memory(plan.rounds, held + family.memory_bytes(*_job(plan)))
    with _as_input_error():
        family.check(*_job(plan))
    if hash_seed.left is not None and hash_seed.left < needed:
        raise InputError(
            f"`hash_seed` must have {needed:,} bits ({bytes_for(needed):,} bytes) for this plan, and "
            f"{hash_seed.name} has {hash_seed.left:,}. Give a longer file of uniform random bytes."
        )


def check_memory(rounds: int, needed_bytes: int) -> None:
    """Refuse so many rounds if they need more memory than is free."""
    if (free := free_bytes()) is not None and needed_bytes > free:
        raise InputError(
            f"`rounds` {rounds:,} needs at least {needed_bytes / 2**30:,.1f} GiB of memory, and "
            f"{free / 2**30:,.1f} GiB are free. All the rounds go through one hash, so use fewer or a larger "
            "machine. 'zerobell plan' and 'zerobell completeness' work at any size."
        )


def hashed(plan: "Plan", string: Bytes, seed: Bytes) -> Bytes:
    """Return a plan's output for a hashed string and a seed, all packed."""
    input_bits, output_bits, error = _job(plan)
    source, key = extractor.Bits(string, input_bits), extractor.Bits(seed, seed_bits(plan))
    with _as_input_error():
        return extractor.extract(source, key, output_bits, method=plan.extractor, error=error).packed


@contextmanager
def _as_input_error() -> Iterator[None]:
    try:
        yield
    except extractor.ExtractorError as failure:
        raise InputError(str(failure)) from failure


def _job(plan: "Plan") -> tuple[int, int, float]:
    return plan.schedule.hashed_bits, plan.output_bits, plan.extractor_error
