"""Where rounds go, from a run or from a record: into counts, and into one hash, in bounded memory."""

from collections.abc import Callable
from dataclasses import replace
from typing import Self

from zerobell._errors import RefusalError
from zerobell._progress import Progress, silent
from zerobell._storage import AnyPath
from zerobell.bell import Bytes, Rounds
from zerobell.extractor import Hasher
from zerobell.protocol.hashing._seeds import DrawnSeed, stored_seed
from zerobell.protocol.hashing._sizes import Hashing, as_input_error
from zerobell.protocol.hashing._string import SECTIONS, Spool
from zerobell.protocol.rounds._schedule import Schedule
from zerobell.protocol.rounds._tally import Tally
from zerobell.protocol.rounds.sampler._sources import BitSource


class Sink(Tally):
    """Counts rounds and hashes their string. Use it in a `with` block, which deletes its working files.

    The string waits, on the disk in `scratch` if it is long, until `extract` is told the output's length.
    `hash_seed` is a source, which is read no earlier than it must be, or the packed seed itself. The sink
    takes any number of rounds, unless it is `exact`.
    """

    def __init__(
        self,
        schedule: Schedule,
        hash_seed: BitSource | Bytes,
        *,
        extractor: str = "toeplitz",
        error: float | None = None,
        scratch: AnyPath | None = None,
        exact: bool = False,
    ) -> None:
        super().__init__()
        self._planned, self._exact = schedule, exact
        self._method, self._error = extractor, error
        self._seed, self._scratch = hash_seed, scratch
        self._spools = {name: Spool(scratch) for name in schedule.sections}
        self._drawn: DrawnSeed | None = None
        self._begun: tuple[Hashing, Hasher, Bytes] | None = None

    def stream(self, hashing: Hashing, progress: Progress) -> None:
        """Draw the seed now, and hash the first section of the string as it comes."""
        self._begin(hashing, progress)
        self._spools.pop(next(iter(self._spools))).close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type[BaseException] | None, *details: object) -> None:
        for spool in self._spools.values():
            spool.close()
        if self._drawn and (failure or self._begun):
            self._drawn.discard()
        self._drawn = self._begun = None

    @property
    def schedule(self) -> Schedule:
        """The schedule of the rounds so far."""
        return replace(self._planned, rounds=self.rounds)

    @property
    def hashed_bits(self) -> int:
        """The length of the string of the rounds so far."""
        return self.schedule.hashed_bits if self.rounds else 0

    def add(self, batch: Rounds) -> None:
        """Take the next rounds. Rounds that the schedule cannot have produced are refused."""
        self._admit(batch)
        for name in self._planned.sections:
            if name in self._spools:
                self._spools[name].append(SECTIONS[name](batch))
            else:
                assert self._begun
                with as_input_error():
                    self._begun[1].update(SECTIONS[name](batch))
        super().add(batch)

    def bookmark(self) -> Callable[[], None]:
        """Return a function that takes back every round added from now on, after which none may be added."""
        counts, lengths = self.counts, {name: spool.length for name, spool in self._spools.items()}

        def undo() -> None:
            assert not self._begun
            self.test_counts, self.generation_counts = counts[:16], counts[16:]
            for name, spool in self._spools.items():
                spool.length = lengths[name]

        return undo

    def check_complete(self) -> None:
        """Refuse to end here, with too few rounds, or with more tests than the string has room for."""
        if self._exact and self.rounds != self._planned.rounds:
            raise _mismatch(f"there are {self.rounds:,}, and the plan is for {self._planned.rounds:,}")
        if self.rounds:
            _check_tests(self.tests, self.schedule)

    def extract(self, output_bits: int, progress: Progress = silent) -> tuple[Bytes, Bytes]:
        """Return the output and the hash seed, both packed. A string is hashed only once."""
        self.check_complete()
        hashing = Hashing(self.schedule, output_bits, self._method, self._error)
        if self._begun is None:
            if not self._spools:
                raise ValueError("these rounds have been hashed already")
            hashing.check_memory()
            if isinstance(self._seed, BitSource):
                hashing.check_disk(self._scratch)
                hashing.check_source(self._seed)
        begun, hasher, seed = self._begun or self._begin(hashing, progress)
        if begun != hashing:
            raise ValueError(f"this hash was begun for {begun.output_bits:,} bits, not {output_bits:,}")
        lengths = hashing.schedule.sections
        done, total = 0, sum(lengths[name] for name in self._spools)
        with as_input_error():
            for name in list(self._spools):
                for piece in self._spools[name].pieces(lengths[name]):
                    hasher.update(piece)
                    done += len(piece)
                    progress("Hashing the rounds", done, total)
                self._spools.pop(name).close()
            progress("Extracting the bits", 0, 0)
            output = hasher.finish().packed
        self._begun = None
        return output, seed

    def _begin(self, hashing: Hashing, progress: Progress) -> tuple[Hashing, Hasher, Bytes]:
        seed, length = self._seed, hashing.seed_bits
        if isinstance(seed, BitSource):
            self._drawn = DrawnSeed(seed, length, self._scratch, progress)
            seed = self._drawn.packed
        hashing.check_seed("the one given", 8 * seed.size)
        self._begun = hashing, hashing.hasher(stored_seed(seed, length)), seed
        return self._begun

    def _admit(self, batch: Rounds) -> None:
        planned = self._planned
        if self._exact:
            if self.rounds + len(batch) > planned.rounds:
                raise _mismatch(f"there are more than the plan's {planned.rounds:,}")
            _check_tests(self.tests + batch.tests.size, planned)
        if not batch.all_test and batch.inputs != planned.settings.inputs:
            raise _mismatch(f"some are no tests, and their generation inputs are {batch.inputs}")


def _check_tests(tests: int, schedule: Schedule) -> None:
    if tests > schedule.most_tests:
        raise _mismatch(f"over {schedule.most_tests:,} are tests, too many for γ = {schedule.gamma:g}")


def _mismatch(reason: str) -> RefusalError:
    return RefusalError(f"the rounds do not match the plan: {reason}.")
