"""Protocol 1 from end to end."""

from collections.abc import Mapping

import numpy as np

from zerobell._errors import InputError
from zerobell._progress import Progress, silent
from zerobell._storage import AnyPath
from zerobell.protocol.core._declaration import Declaration
from zerobell.protocol.core._loop import Fixed, accumulate
from zerobell.protocol.core.plans._plan import Plan
from zerobell.protocol.core.results._result import Result
from zerobell.protocol.rounds._device import Device, Hardware, check_device
from zerobell.protocol.rounds._played import Played
from zerobell.protocol.rounds.sampler._sources import BitSource, checked_seed


def run(
    plan: Plan,
    device: Device | Hardware,
    *,
    seed: int | None = None,
    input_source: BitSource | None = None,
    hash_seed: BitSource | None = None,
    transcript: AnyPath | None = None,
    description: str | None = None,
    facts: Mapping[str, str] | None = None,
    strict: bool = False,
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
        hash_seed: the bits of the hash seed, with the same default. Under a source bias, the inputs' go on.
        transcript: a new file for every round. If the device raises an error, it keeps the rounds so far.
        description: what the result calls the device.
        facts: what the lab wants the result to say of the experiment, as text.
        strict: refuse counts that signal. Otherwise the result says first that they contradict its guarantee.
        scratch: a folder for the working files of a long run. By default, the system's temporary one.
        progress: called with a stage's name, its steps done, and its steps in all.

    Raises:
        RefusalError: for counts that no isolated quantum devices give.
    """
    check_device(device)
    plan.check_tries(None)
    for_inputs, for_device, for_hash = np.random.SeedSequence(checked_seed(seed)).spawn(3)
    if input_source is None:
        input_source = BitSource.system() if seed is None else BitSource.seeded(for_inputs)
    if plan.source_bias:
        if hash_seed not in (None, input_source):
            raise InputError(
                "with `source_bias` one source draws the settings and then the hash seed. Leave out "
                "`hash_seed`, and give that source as `input_source`."
            )
        hash_seed = input_source
    if hash_seed is None:
        hash_seed = BitSource.system() if seed is None else BitSource.seeded(for_hash)
    with Played(
        plan.schedule,
        device,
        input_source,
        for_device,
        hash_seed=hash_seed,
        transcript=transcript,
        description=description,
        scratch=scratch,
    ) as feed:
        feed.describe({}, facts)
        declared = Declaration.by(plan, strict=strict)
        return accumulate(declared, Fixed(plan), feed, hash_seed, scratch=scratch, progress=progress)
