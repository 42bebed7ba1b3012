"""What the loop asks of any source of rounds."""

import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from zerobell._errors import InputError
from zerobell.bell import NO_ROUNDS, Rounds, Settings
from zerobell.protocol.rounds.sampler._sources import BitSource

_PIECE = 2**18


@dataclass(frozen=True, kw_only=True)
class Provenance:
    """Where a result's rounds, inputs and hash seed came from, in words for its reader."""

    device: str
    inputs: str
    hash_seed: str
    simulated: bool
    """Whether a pseudorandom generator stood in for any of the three."""
    notes: tuple[str, ...] = ()
    assumed: tuple[str, ...] = ()
    """What this record's guarantee rests on, beyond what every result assumes."""
    passed: tuple[str, ...] = ()
    """The checks that the rounds passed, and that only they can show."""
    options: dict[str, str] = field(default_factory=dict, hash=False)
    """The arguments that were given."""
    facts: dict[str, str] = field(default_factory=dict, hash=False)
    """What the lab says of its own experiment. Nothing checks it."""

    def __post_init__(self) -> None:
        texts = [self.device, self.inputs, self.hash_seed]
        for name in ("notes", "assumed", "passed"):
            object.__setattr__(self, name, tuple(getattr(self, name)))
            texts += getattr(self, name)
        texts += [text for pair in (*self.options.items(), *self.facts.items()) for text in pair]
        if type(self.simulated) is not bool or not all(isinstance(text, str) for text in texts):
            raise InputError("a provenance must hold text, and true or false for 'simulated'.")


class Feed(ABC):
    """Rounds in order, in pieces of any length. No result depends on the batches in which they arrived."""

    stage: str
    """What a display of progress calls the work."""
    seed_last: bool
    """Whether the hash seed must wait for the last round, so that no device can learn it."""
    played = False
    """Whether the rounds are played for this result, and are wasted if it cannot be hashed."""
    other_bytes = 0
    """What the feed will write to the disk of the working files."""
    test_counts: Sequence[int] | None = None
    """Those of all the rounds, where they have been counted in advance."""

    def __init__(self, batches: Iterator[Rounds]) -> None:
        self.position = 0
        """The rounds handed out so far."""
        self.stop: float = math.inf
        """The position at which the rounds are taken to end."""
        self.total: int | None = None
        """The rounds that there are, if that is known."""
        self._batches, self._held = batches, deque[Rounds]()
        self._described: dict[str, Any] = {}

    def describe(self, options: Mapping[str, str], facts: Mapping[str, str] | None) -> None:
        """Say what the provenance is to show of the call and of the experiment."""
        if not all(isinstance(text, str) for pair in (facts or {}).items() for text in pair):
            raise InputError(f"`facts` must map text to text. It is {facts!r}.")
        self._described = {"options": dict(options), "facts": dict(facts or {})}

    @property
    def ended(self) -> bool:
        """Whether no round is left. On a pipe, this waits for one."""
        return not len(self.peek(1))

    def ahead(self, rounds: float = math.inf) -> Iterator[Rounds]:
        """Yield the next so many rounds, or all that are left, and keep them."""
        left, place = min(rounds, self.stop - self.position), 0
        while left > 0:
            if place == len(self._held):
                if (batch := next(filter(len, self._batches), None)) is None:
                    return
                self._held.append(batch)
            batch, place = self._held[place], place + 1
            yield batch.part(0, int(min(left, len(batch))))
            left -= len(batch)

    def peek(self, most: float) -> Rounds:
        """Return up to `most` of the next rounds, and keep them. It waits for only one."""
        return next(self.ahead(min(most, _PIECE)), NO_ROUNDS)

    def take(self, rounds: float) -> Iterator[Rounds]:
        """Yield the next so many rounds, or all that are left."""
        end = self.position + rounds
        while len(piece := self.peek(end - self.position)):
            self._admit(piece)
            if len(first := self._held.popleft()) > len(piece):
                self._held.appendleft(first.part(len(piece), len(first)))
            self.position += len(piece)
            yield piece

    @abstractmethod
    def expect(self, settings: Settings) -> None:
        """Hold the rounds to these settings, from the first on."""

    @abstractmethod
    def _admit(self, piece: Rounds) -> None:
        """Refuse the next rounds, if they cannot be used."""

    @abstractmethod
    def look(self) -> None:
        """Refuse the rounds so far, if the expected source would almost never give their settings."""

    @abstractmethod
    def confirm(self) -> None:
        """Do all that must be done before the rounds so far are hashed."""

    @abstractmethod
    def input_bits(self, counts: Sequence[int]) -> int:
        """Return the random bits that were spent on the inputs of some rounds."""

    @abstractmethod
    def provenance(self, hash_seed: BitSource) -> Provenance:
        """Say where the rounds came from."""
