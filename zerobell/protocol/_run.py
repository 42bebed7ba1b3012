"""Protocol 1 from end to end."""

from collections.abc import Callable
from contextlib import ExitStack
from typing import TYPE_CHECKING

import numpy as np

from zerobell._errors import InputError
from zerobell._progress import Progress, silent
from zerobell._storage import AnyPath
from zerobell.protocol._account import Provenance
from zerobell.protocol._conclude import conclude
from zerobell.protocol._hashing import check_ready
from zerobell.protocol._result import Result
from zerobell.protocol.engine._accumulator import Accumulator
from zerobell.protocol.engine._block import Block
from zerobell.protocol.engine._device import Device
from zerobell.protocol.engine._play import play
from zerobell.protocol.engine._schedule import Schedule
from zerobell.protocol.engine._sources import BitSource, checked_seed
from zerobell.protocol.files._transcript import check_unused, writing_transcript

if TYPE_CHECKING:
    from zerobell.protocol._plan import Plan


def run(
    plan: "Plan",
    device: Device,
    *,
    seed: int | None = None,
    input_source: BitSource | None = None,
    hash_seed: BitSource | None = None,
    transcript: AnyPath | None = None,
    description: str | None = None,
    progress: Progress = silent,
) -> Result:
    """Play a plan's rounds on a device, apply the abort tests and extract the bits.

    The inputs and the hash seed come from `input_source` and `hash_seed`; failing those, from separate
    streams of `seed`; and failing that, from the operating system. The same seed and plan give the same
    bits from a simulated device, and those are no secret. `transcript` names a new file for every round,
    and `description` is what the result calls the device. An abort is a result too: see `Result.accepted`.
    """
    for_inputs, for_device, for_hash = np.random.SeedSequence(checked_seed(seed)).spawn(3)
    if input_source is None:
        input_source = BitSource.system() if seed is None else BitSource.seeded(for_inputs)
    if hash_seed is None:
        hash_seed = BitSource.system() if seed is None else BitSource.seeded(for_hash)
    schedule = plan.schedule
    _check_sources(schedule, input_source, hash_seed)
    check_ready(plan, hash_seed)
    provenance = Provenance(
        device=description or ("a simulated device" if device.simulated else type(device).__name__),
        inputs=input_source.name,
        hash_seed=hash_seed.name,
        simulated=bool(device.simulated or input_source.pseudorandom or hash_seed.pseudorandom),
    )

    rounds = Accumulator(schedule)
    spent_before = input_source.spent
    # Real rounds cannot be played again, so the transcript is complete before hashing can fail.
    with ExitStack() as stack:
        sinks: list[Callable[[Block], None]] = [rounds.add]
        if transcript is not None:
            check_unused(transcript)
            writing = writing_transcript(transcript, schedule, simulated=provenance.simulated)
            sinks.append(stack.enter_context(writing))
        for block in play(schedule, device, input_source, for_device):
            for sink in sinks:
                sink(block)
            progress("Playing the rounds", rounds.rounds, schedule.rounds)
    spent = input_source.spent - spent_before
    return conclude(plan, rounds, hash_seed, input_bits=spent, provenance=provenance, progress=progress)


def _check_sources(schedule: Schedule, input_source: BitSource, hash_seed: BitSource) -> None:
    if input_source.same_file(hash_seed):
        raise InputError(
            f"`input_source` and `hash_seed` must be independent, and both are {hash_seed.name}. "
            "Give two files."
        )
    # The cost varies from run to run, so only a file that is plainly too short is refused in advance.
    if input_source.left is not None and input_source.left < schedule.input_entropy / 2:
        raise InputError(
            f"`input_source` would run dry: the inputs need about {schedule.input_entropy:,.0f} bits, and "
            f"{input_source.name} has {input_source.left:,}. Give a file with a few percent more than that."
        )
