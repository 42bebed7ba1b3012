"""The size of a run's hash, and whether this machine has room for it."""

import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from zerobell import extractor
from zerobell._errors import InputError
from zerobell._storage import AnyPath, in_bytes, scratch_folder, writing_in
from zerobell.extractor.bits import bytes_for
from zerobell.protocol.hashing._string import HELD_BITS
from zerobell.protocol.rounds._schedule import Schedule
from zerobell.protocol.rounds.sampler._sources import BitSource

_SHORT_SEED = "almost-universal"
_SHORT_SEED_PLAN = f"a plan of fixed length with `extractor='{_SHORT_SEED}'`"


@dataclass(frozen=True)
class Hashing:
    """One hash, of a schedule's string to so many bits."""

    schedule: Schedule
    output_bits: int
    method: str
    error: float | None

    @property
    def seed_bits(self) -> int:
        """The length of its seed."""
        with as_input_error():
            return extractor.family(self.method).seed_bits(*self._sizes)

    def hasher(self, seed: extractor.StoredBits) -> extractor.Hasher:
        """Begin it."""
        with as_input_error():
            return extractor.Hasher(seed, *self._sizes[:2], method=self.method, error=self.error)

    def check_memory(self) -> None:
        """Refuse a hash that does not fit in memory, which grows with the output."""
        family = extractor.family(self.method)
        with as_input_error():
            needed = family.stream_bytes(*self._sizes)
        if needed > 2**26 and (room := extractor.free_bytes()) is not None and needed > room:
            raise InputError(
                f"`rounds` {self.schedule.rounds:,} needs {needed / 2**30:,.1f} GiB of memory to hash to "
                f"{self.output_bits:,} bits, and {room / 2**30:,.1f} GiB are free. "
                f"{self._fewer(room / needed)}, or a larger machine. "
                "'zerobell plan' and 'zerobell completeness' work at any size."
            )
        with as_input_error():
            family.check(*self._sizes, streamed=True)

    def check_disk(self, scratch: AnyPath | None, *, waiting_bits: int = 0, other_bytes: int = 0) -> None:
        """Refuse a hash whose seed and output do not fit beside the bits that must wait for its seed."""
        copies = 2 if sys.platform == "win32" else 1  # See `save_seed`.
        needed = bytes_for(copies * self.seed_bits + self.output_bits + waiting_bits) + other_bytes
        if 8 * needed <= HELD_BITS:
            return
        with writing_in(scratch):
            free = shutil.disk_usage(folder := scratch_folder(scratch)).free
        if needed <= free:
            return
        advice = f"{self._fewer(free / needed)}, or a folder on a larger disk."
        less = bytes_for(self._shortest_seed_bits + self.output_bits) + other_bytes
        if less < 0.9 * free:
            advice += f" About {in_bytes(less)} would do for {_SHORT_SEED_PLAN}."
        raise InputError(
            f"`rounds` {self.schedule.rounds:,} needs {in_bytes(needed)} of disk, "
            f"{in_bytes(self.seed_bits // 8)} of it for the hash seed, and {folder} has {in_bytes(free)} "
            f"free. {advice}"
        )

    def check_source(self, source: BitSource, enough: int | None = None) -> None:
        """Refuse a file that is too short for the seed, or plainly not uniform."""
        self.check_seed(source.name, source.left, enough, spent=source.spent, weak=source.bias > 0)
        source.check_ahead(self.seed_bits)

    def check_seed(
        self,
        name: str,
        held_bits: int | None,
        enough: int | None = None,
        *,
        spent: int = 0,
        weak: bool = False,
    ) -> None:
        """Refuse a seed that is too short. If the true hash may be larger, say what is `enough`."""
        if held_bits is None or held_bits >= (needed := self.seed_bits):
            return
        advice = f"Give a longer file of {'bytes from that source' if weak else 'uniform random bytes'}."
        left = f" left, after the {bytes_for(spent):,} bytes that are used" * bool(spent)
        if enough:
            advice += f" The outcomes decide how many are used, and {bytes_for(enough):,} bytes are enough."
        elif self._shortest_seed_bits <= held_bits and not (spent or weak):
            advice += f" This one would do for {_SHORT_SEED_PLAN}."
        raise InputError(
            f"`hash_seed` must have {'at least ' * bool(enough)}{needed:,} bits "
            f"({bytes_for(needed):,} bytes) for these rounds, and {name} has {held_bits:,}{left}. {advice}"
        )

    @property
    def _shortest_seed_bits(self) -> int:
        return replace(self, method=_SHORT_SEED).seed_bits if self.error else self.seed_bits

    def _fewer(self, share: float) -> str:
        # Fewer rounds give fewer bits each, so a share of the rounds needs at most about that share of room.
        digits, exponent = f"{0.9 * share * self.schedule.rounds:.1e}".split("e")
        return f"Use at most {digits}e{int(exponent)} rounds"

    @property
    def _sizes(self) -> tuple[int, int, float | None]:
        return self.schedule.hashed_bits, self.output_bits, self.error


@contextmanager
def as_input_error() -> Iterator[None]:
    """Raise the extractor's errors as the rest of zerobell does."""
    try:
        yield
    except extractor.ExtractorError as failure:
        raise InputError(str(failure)) from failure
