"""The round engine: it draws the inputs, and collects a device's answers in order."""

import math
import time
from collections.abc import Iterator

import numpy as np

from zerobell._errors import InputError
from zerobell.bell import Bytes, Positions, Rounds, spread
from zerobell.protocol.rounds._device import Device, Hardware, Measure, is_simulated, measurement, stretches
from zerobell.protocol.rounds._schedule import Schedule
from zerobell.protocol.rounds.sampler._inputs import input_sampler
from zerobell.protocol.rounds.sampler._outcomes import OutcomeSampler, thresholds
from zerobell.protocol.rounds.sampler._sources import BitSource

# A batch's arrays then stay in the processor's second-level cache.
BATCH_ROUNDS = 2**18
# A device that plays round by round is slow, and progress is shown between batches.
_SESSION_ROUNDS = 2**14
_LONGEST_WAIT = 1.0
_OUTPUTS: dict[tuple[int, ...], int] = {(a, b): 2 * a + b for a in (0, 1) for b in (0, 1)}


def play(
    schedule: Schedule,
    device: Device | Hardware,
    source: BitSource,
    seed: np.random.SeedSequence,
    *,
    batch_rounds: int = BATCH_ROUNDS,
) -> Iterator[Rounds]:
    """Yield the rounds of one run. The inputs come from `source`, and a simulation's luck from `seed`."""
    inputs = input_sampler(schedule, source)

    def batch(outputs: Bytes, places: Positions, settings: Bytes) -> Rounds:
        if inputs.usual is None:
            return Rounds.of_tests(outputs, settings)
        if schedule.settings.all_test:
            return Rounds.of_tests(outputs, spread(outputs.size, inputs.usual, places, settings))
        return Rounds(outputs, places, settings, schedule.inputs)

    tables = stretches(device, schedule.rounds)
    if tables is None:
        measure = measurement(device, np.random.default_rng(seed), schedule.rounds)
        # A simulation's transcript must not depend on the clock.
        wait = math.inf if is_simulated(device) else _LONGEST_WAIT
        for size in _sizes(schedule.rounds, min(batch_rounds, _SESSION_ROUNDS)):
            yield from _measured(batch(np.empty(size, np.uint8), *inputs.take(size)), measure, wait)
        return
    outcomes = OutcomeSampler(inputs.usual, seed)
    for rounds, table in tables:
        limits = thresholds(table)
        for size in _sizes(rounds, batch_rounds):
            marked = inputs.take(size)
            yield batch(outcomes.draw(limits, size, *marked), *marked)


def _sizes(rounds: int, largest: int) -> Iterator[int]:
    return (min(largest, rounds - done) for done in range(0, rounds, largest))


def _measured(batch: Rounds, measure: Measure, wait: float) -> Iterator[Rounds]:
    """Fill in a batch's outputs, and yield the finished rounds every `wait` seconds and before any error."""
    settings, done = iter(batch.all_settings.tolist()), 0
    while done < len(batch):
        outputs, due = bytearray(), time.monotonic() + wait
        try:
            for setting in settings:
                outputs.append(_output(measure(setting >> 1, setting & 1)))
                if time.monotonic() > due:
                    break
        finally:
            if outputs:
                start, done = done, done + len(outputs)
                batch.outputs[start:done] = outputs
                yield batch.part(start, done)


def _output(answers: tuple[int, int]) -> int:
    try:
        return _OUTPUTS[tuple(answers)]
    except (KeyError, TypeError):
        raise InputError(
            f"a device must answer 0 or 1 on each side, and answered {answers!r}. "
            "Report a lost particle as a fixed outcome."
        ) from None
