"""Rounds that are played now, on a simulated or a real device, with inputs from our own sampler."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from typing import Any, Self

import numpy as np

from zerobell._errors import InputError
from zerobell._storage import AnyPath, same_disk
from zerobell.bell import Rounds, Settings
from zerobell.protocol.rounds._device import Device, Hardware, is_simulated, stretches
from zerobell.protocol.rounds._feed import Feed, Provenance
from zerobell.protocol.rounds._play import play
from zerobell.protocol.rounds._schedule import Schedule
from zerobell.protocol.rounds._transcript import (
    check_room,
    check_unused,
    transcript_bytes,
    writing_transcript,
)
from zerobell.protocol.rounds.sampler._sources import BitSource


class Played(Feed):
    """One run of a schedule. Use it in a `with` block, which keeps the transcript of a run that fails."""

    stage, played = "Playing the rounds", True

    def __init__(
        self,
        schedule: Schedule,
        device: Device | Hardware,
        inputs: BitSource,
        luck: np.random.SeedSequence,
        *,
        hash_seed: BitSource,
        transcript: AnyPath | None,
        description: str | None,
        scratch: AnyPath | None,
    ) -> None:
        super().__init__(self._play(luck))
        _check_sources(schedule, inputs, hash_seed)
        self.stop = self.total = schedule.rounds
        self._schedule, self._device, self._inputs, self._transcript = schedule, device, inputs, transcript
        self._name = description or ("a simulated device" if is_simulated(device) else type(device).__name__)
        self._simulated = is_simulated(device) or inputs.pseudorandom or hash_seed.pseudorandom
        self._spent_before, self._files = inputs.spent, ExitStack()
        # A source of both gives the inputs first, and a real device cannot learn a seed that is yet to come.
        self.seed_last = inputs is hash_seed or not is_simulated(device)
        if transcript is not None:
            check_unused(transcript)
            check_room(transcript, schedule)
            self.other_bytes = transcript_bytes(transcript, schedule) * same_disk(transcript, scratch)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: Any) -> None:
        self._files.__exit__(*failure)

    def _play(self, luck: np.random.SeedSequence) -> Iterator[Rounds]:
        schedule, device, record = self._schedule, self._device, None
        if self._transcript is not None:
            # Real rounds outlive even Ctrl-C. A simulation can be run again, and only its own code can fail.
            kept: tuple[type[BaseException], ...] = (BaseException,)
            if is_simulated(device):
                kept = (Exception,) if stretches(device, schedule.rounds) is None else ()
            record = self._files.enter_context(
                writing_transcript(self._transcript, schedule, simulated=self._simulated, kept_after=kept)
            )
        for batch in play(schedule, device, self._inputs, luck):
            if record:
                record(batch)
            yield batch

    @property
    def ended(self) -> bool:
        """Whether all the rounds have been played. Asking plays none."""
        return self.position == self.total

    def expect(self, settings: Settings) -> None:
        """Refuse settings other than those that the sampler draws."""
        if self._inputs.bias > settings.source_bias:
            raise InputError(
                f"`input_source` has a bias of {self._inputs.bias:g}, which needs `source_bias`."
            )
        drawn = self._schedule.settings
        if (drawn.shares, drawn.gamma, drawn.inputs) != (settings.shares, settings.gamma, settings.inputs):
            raise ValueError("the rounds are played for other settings than were declared")

    def _admit(self, piece: Rounds) -> None:
        """The sampler is exact, and a file of its bits is tested as it is read."""

    def look(self) -> None:
        """Finish the transcript with the last round. Real rounds cannot be played again, whatever fails."""
        if self.position == self.total:
            self._files.close()

    def confirm(self) -> None:
        """Wait for nothing: the settings are our own."""

    def input_bits(self, counts: Sequence[int]) -> int:
        """Return what the sampler has read."""
        return self._inputs.spent - self._spent_before

    def provenance(self, hash_seed: BitSource) -> Provenance:
        """Name the device and the two sources."""
        return Provenance(
            device=self._name,
            inputs=self._inputs.name,
            hash_seed=hash_seed.name,
            simulated=self._simulated,
            **self._described,
        )


def _check_sources(schedule: Schedule, inputs: BitSource, hash_seed: BitSource) -> None:
    if inputs.same_file(hash_seed):
        raise InputError(
            f"`input_source` and `hash_seed` must be independent, and both are {hash_seed.name}, or a copy "
            "of it. Give two files of different bits."
        )
    # The cost varies from run to run, so only a file that is plainly too short is refused in advance.
    if inputs.left is not None and inputs.left < schedule.input_entropy / 2:
        raise InputError(
            f"`input_source` would run dry: the inputs need about {schedule.input_entropy:,.0f} bits, and "
            f"{inputs.name} has {inputs.left:,}. Give a file with a few percent more than that."
        )
    inputs.check_ahead(round(schedule.input_entropy))
