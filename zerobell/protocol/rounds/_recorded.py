"""Rounds that somebody else has played, from a file, a pipe or memory."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack
from tempfile import SpooledTemporaryFile
from typing import IO, Protocol, Self

import numpy as np

from zerobell._errors import InputError
from zerobell._progress import Progress
from zerobell._storage import AnyPath, writing_in
from zerobell.bell import FAIR_COINS, Inputs, Rounds, Settings
from zerobell.protocol.rounds._admission import PASSED, Admission
from zerobell.protocol.rounds._feed import Feed, Provenance
from zerobell.protocol.rounds._tally import Tally, input_cost
from zerobell.protocol.rounds.sampler._sources import BitSource
from zerobell.protocol.rounds.stations import STORED_AS

_HELD_BYTES = 2**24


class Reader(Protocol):
    """One pass over a record. What it says of itself is known from the first batch on.

    A reader of two stations' tags also has their `description`, which every result then stores.
    """

    @property
    def name(self) -> str: ...
    @property
    def has_tests(self) -> bool: ...
    @property
    def gamma(self) -> float | None: ...
    @property
    def chances(self) -> tuple[float, ...] | None: ...
    @property
    def simulated(self) -> bool: ...
    @property
    def notes(self) -> tuple[str, ...]: ...
    @property
    def assumed(self) -> tuple[str, ...]: ...
    def __iter__(self) -> Iterator[Rounds]: ...


class Recorded(Feed):
    """A record whose settings are checked as it is used. Use it in a `with` block, which closes its files.

    `open_reader` begins a pass. A `live` record, such as a pipe, has only one.
    """

    stage = "Scoring the rounds"
    admission: Admission

    def __init__(
        self,
        open_reader: Callable[[], AbstractContextManager[Reader]],
        *,
        live: bool,
        scratch: AnyPath | None = None,
    ) -> None:
        self.live = self.seed_last = live
        self.planned = True
        """Whether a plan declares the settings, which decides only what a refusal advises."""
        self.notes: list[str] = []
        self._open_reader, self._scratch, self._files = open_reader, scratch, ExitStack()
        self._spool: IO[bytes] | None = None
        self._settings: Settings | None = None
        self.reader = self._files.enter_context(open_reader())
        super().__init__(iter(self.reader))

    def __enter__(self) -> Self:
        with ExitStack() as unless_fine:
            unless_fine.push(self._files)
            if self.ended:
                raise InputError(f"{self.reader.name} holds no rounds.")
            unless_fine.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._files.close()

    def settings(self, chances: Sequence[float] | None, bias: float, gamma: float | None) -> Settings:
        """Return how the inputs were drawn, as the arguments or a transcript say, or else by fair coins."""
        stated = self.reader.gamma
        if None not in (stated, gamma) and stated != gamma:
            raise InputError(
                f"`gamma` is {gamma}, but the transcript was run with γ = {stated}. Leave it out."
            )
        gamma = float(gamma or stated or 1)
        inputs = self._generation_inputs(gamma) if gamma < 1 else None
        return Settings(tuple(chances or self.reader.chances or FAIR_COINS), bias, gamma, inputs)

    def _generation_inputs(self, gamma: float) -> Inputs:
        rounds = 0
        for batch in self.ahead(math.ceil(40 / (1 - gamma))):
            if batch.inputs and not batch.all_test:
                return batch.inputs
            rounds += len(batch)
        raise InputError(f"`gamma` is {gamma}, and the first {rounds:,} rounds are all tests. Leave it out.")

    def expect(self, settings: Settings) -> None:
        """Hold the rounds to these settings, from the first on."""
        if settings != self._settings:
            assert not self.position
            self._settings, self.admission = settings, Admission(settings, planned=self.planned)
            self.admission.check_stated(self.reader.gamma, self.reader.chances, self.reader.has_tests)

    def survey(self, progress: Progress) -> None:
        """Count all the rounds, and go back to the first. Live ones wait in a nameless private file.

        If settings are expected already, a fault in them is refused now, before any slow work.
        """
        assert not self.position
        tally = Tally()
        if self.live:
            folder = None if self._scratch is None else str(self._scratch)
            self._spool = self._files.enter_context(SpooledTemporaryFile(_HELD_BYTES, dir=folder))  # noqa: SIM115
        for piece in self.take(math.inf):
            tally.add(piece)
            progress("Reading the rounds", self.position, 0)
            if self._spool:
                with writing_in(self._scratch):
                    self._spool.write(piece.codes.tobytes())
        if self._settings:
            self.look()
        self.stop = self.total = tally.rounds
        self.test_counts = tally.test_counts.tolist()
        self.rewind()

    def rewind(self) -> None:
        """Go back to the first round of a record that has been surveyed, and expect nothing yet."""
        self.position, self._settings = 0, None
        self._held.clear()
        if self._spool:
            self._batches = _spooled(self._spool)
        else:
            self._batches = iter(self._files.enter_context(self._open_reader()))

    def _admit(self, piece: Rounds) -> None:
        if self._settings is None:
            return
        self.admission.check_inputs(piece)
        self._test_ahead(self.position + len(piece), 0, 0)
        if repeated := self.admission.add(piece):
            # Settings that stick repeat too, and that is the better message.
            self._test_delay(self.position + len(piece))
            raise repeated

    def look(self) -> None:
        """Refuse the rounds so far, if the expected source would almost never give their settings."""
        self.admission.look()

    def confirm(self) -> None:
        """Wait until the continuous tests have had time to see a fault that begins in the rounds so far."""
        self.admission.check_next(Rounds.joined(self._test_delay(self.position)))

    def _test_delay(self, end: int) -> list[Rounds]:
        tests = self.admission.continuous
        return self._test_ahead(end, tests.delay_rounds, tests.delay_tests)

    def _test_ahead(self, end: int, rounds: int, tests: int) -> list[Rounds]:
        """Test the rounds up to `end`, and so many rounds and tests beyond. Return those beyond."""
        continuous, place, beyond = self.admission.continuous, self.position, []
        for batch in self.ahead():
            if continuous.rounds < place + len(batch):
                continuous.add(batch.part(continuous.rounds - place, len(batch)))
            if (place := place + len(batch)) > end and (rounds > 0 or tests > 0):
                rest = batch.part(max(0, end - place + len(batch)), len(batch))
                beyond.append(rest.part(0, max(tests, 0)) if rest.all_test else rest)
                rounds, tests = rounds - len(rest), tests - rest.tests.size
            if continuous.alarm or (place >= end and rounds <= 0 and tests <= 0):
                break
        self.admission.check_before(end)
        return beyond

    def input_bits(self, counts: Sequence[int]) -> int:
        """Return what a record's inputs are charged, since it does not show what they cost."""
        return input_cost(self.admission.settings, counts)

    def provenance(self, hash_seed: BitSource) -> Provenance:
        """Name the record, and pass on what its reader and its user say of it."""
        reader, described = self.reader, dict(self._described)
        if description := getattr(reader, "description", None):
            described["options"] = described.get("options", {}) | {STORED_AS: str(description)}
        return Provenance(
            device=f"the {'simulated ' * reader.simulated}record from {reader.name}",
            inputs="the record",
            hash_seed=hash_seed.name,
            simulated=reader.simulated or hash_seed.pseudorandom,
            notes=(*reader.notes, *self.notes),
            assumed=reader.assumed,
            passed=PASSED[: 2 + bool(self.admission.repeats.width)],
            **described,
        )


def _spooled(spool: IO[bytes]) -> Iterator[Rounds]:
    spool.seek(0)
    while (codes := np.frombuffer(spool.read(2**18), np.uint8)).size:
        yield Rounds.from_columns(*(codes >> np.uint8(shift) & np.uint8(1) for shift in (3, 2, 1, 0, 4)))
