"""Protocol 1 from end to end."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from zerobell._errors import InputError
from zerobell._progress import Progress, silent
from zerobell._storage import AnyPath
from zerobell.bell import Rounds
from zerobell.protocol.core._conclude import conclude
from zerobell.protocol.core._public import Provenance
from zerobell.protocol.core._result import Result
from zerobell.protocol.hashing._sink import Sink
from zerobell.protocol.hashing._sizes import largest_hashing
from zerobell.protocol.hashing._string import same_disk
from zerobell.protocol.rounds._device import Device, Hardware, check_device, is_simulated, stretches
from zerobell.protocol.rounds._play import play
from zerobell.protocol.rounds._schedule import Schedule
from zerobell.protocol.rounds._transcript import (
    check_room,
    check_unused,
    transcript_bytes,
    writing_transcript,
)
from zerobell.protocol.rounds.sampler._sources import BitSource, checked_seed

if TYPE_CHECKING:
    from zerobell.protocol.core._plan import Plan


def run(
    plan: "Plan",
    device: Device | Hardware,
    *,
    seed: int | None = None,
    input_source: BitSource | None = None,
    hash_seed: BitSource | None = None,
    transcript: AnyPath | None = None,
    description: str | None = None,
    scratch: AnyPath | None = None,
    progress: Progress = silent,
) -> Result:
    """Play a plan's rounds on a device, judge them and extract the bits.

    A run that aborts or earns nothing is a result too: see `Result.accepted`.

    Args:
        plan: the plan, fixed before the first round.
        device: a simulated device, or any object with `measure(x, y)` that returns (a, b).
        seed: makes a simulation repeatable. Its bits are then no secret.
        input_source: the bits that draw the inputs. By default a stream of `seed`, or the operating system.
        hash_seed: the bits of the hash seed, with the same default.
        transcript: a new file for every round. If the device raises an error, it keeps the rounds so far.
        description: what the result calls the device.
        scratch: a folder for the working files of a long run. By default, the system's temporary one.
        progress: called with a stage's name, its steps done, and its steps in all.
    """
    check_device(device)
    for_inputs, for_device, for_hash = np.random.SeedSequence(checked_seed(seed)).spawn(3)
    if input_source is None:
        input_source = BitSource.system() if seed is None else BitSource.seeded(for_inputs)
    if hash_seed is None:
        hash_seed = BitSource.system() if seed is None else BitSource.seeded(for_hash)
    schedule = plan.schedule
    _check_sources(schedule, input_source, hash_seed)
    largest_hashing(plan, plan.rounds).check_source(hash_seed)
    provenance = Provenance(
        device=description or ("a simulated device" if is_simulated(device) else type(device).__name__),
        inputs=input_source.name,
        hash_seed=hash_seed.name,
        simulated=is_simulated(device) or input_source.pseudorandom or hash_seed.pseudorandom,
    )
    sink = Sink.for_plan(
        plan,
        hash_seed,
        scratch=scratch,
        rounds=plan.rounds,
        other_bytes=_transcript_share(transcript, schedule, scratch),
        # A source of both gives the inputs first, and a real device cannot learn a seed that is yet to come.
        seed_last=input_source is hash_seed or not is_simulated(device),
        progress=progress,
    )
    spent_before = input_source.spent
    with sink:
        # Real rounds cannot be played again, so the transcript is complete before the hash can fail.
        with _recording(transcript, schedule, device, provenance) as record:
            for block in play(schedule, device, input_source, for_device):
                record(block)
                sink.add(block)
                progress("Playing the rounds", sink.rounds, schedule.rounds)
        spent = input_source.spent - spent_before
        return conclude(plan, sink, input_bits=spent, provenance=provenance, progress=progress)


def _transcript_share(transcript: AnyPath | None, schedule: Schedule, scratch: AnyPath | None) -> int:
    """Refuse a transcript that cannot be written, and return what it takes of the disk of `scratch`."""
    if transcript is None:
        return 0
    check_unused(transcript)
    check_room(transcript, schedule)
    return transcript_bytes(transcript, schedule) if same_disk(Path(transcript).parent, scratch) else 0


@contextmanager
def _recording(
    transcript: AnyPath | None, schedule: Schedule, device: Device | Hardware, provenance: Provenance
) -> Iterator[Callable[[Rounds], None]]:
    if transcript is None:
        yield lambda block: None
        return
    # Real rounds outlive even Ctrl-C. A simulation can be run again, and only its own code can fail.
    kept: tuple[type[BaseException], ...] = (BaseException,)
    if is_simulated(device):
        kept = (Exception,) if stretches(device, schedule.rounds) is None else ()
    with writing_transcript(transcript, schedule, simulated=provenance.simulated, kept_after=kept) as record:
        yield record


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
    input_source.check_ahead(round(schedule.input_entropy))
