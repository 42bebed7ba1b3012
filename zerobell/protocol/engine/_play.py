"""The round engine: it draws the inputs, and collects a device's answers in order."""

from collections.abc import Iterator

import numpy as np

from zerobell._errors import InputError
from zerobell.protocol.engine._block import Block
from zerobell.protocol.engine._device import Device, Session, stretches
from zerobell.protocol.engine._inputs import InputSampler
from zerobell.protocol.engine._outcomes import OutcomeSampler, thresholds
from zerobell.protocol.engine._schedule import Schedule
from zerobell.protocol.engine._sources import BitSource

# A block's arrays then stay in the processor's second-level cache.
BLOCK_ROUNDS = 2**18
# A device that plays round by round is slow, and progress is shown between blocks.
_SESSION_ROUNDS = 2**14
_OUTPUTS = {(a, b): 2 * a + b for a in (0, 1) for b in (0, 1)}


def play(
    schedule: Schedule,
    device: Device,
    source: BitSource,
    seed: np.random.SeedSequence,
    *,
    block_rounds: int = BLOCK_ROUNDS,
) -> Iterator[Block]:
    """Yield the rounds of one run. The inputs come from `source`, and a simulation's luck from `seed`."""
    inputs = InputSampler(schedule, source)
    tables = stretches(device, schedule.rounds)
    if tables is None:
        session = device.start(np.random.default_rng(seed), schedule.rounds)
        for size in _sizes(schedule.rounds, min(block_rounds, _SESSION_ROUNDS)):
            block = Block(np.empty(size, np.uint8), *inputs.take(size), schedule.inputs)
            block.outputs[:] = [_round(session, setting) for setting in block.all_settings.tolist()]
            yield block
        return
    outcomes = OutcomeSampler(schedule, seed)
    for rounds, table in tables:
        limits = thresholds(table)
        for size in _sizes(rounds, block_rounds):
            tests, settings = inputs.take(size)
            yield Block(outcomes.draw(limits, size, tests, settings), tests, settings, schedule.inputs)


def _sizes(rounds: int, largest: int) -> Iterator[int]:
    return (min(largest, rounds - done) for done in range(0, rounds, largest))


def _round(session: Session, setting: int) -> int:
    answers = session.alice(setting >> 1), session.bob(setting & 1)
    try:
        return _OUTPUTS[answers]
    except (KeyError, TypeError):
        raise InputError(
            f"a device must answer 0 or 1 on each side, and answered {answers!r}. "
            "Report a lost particle as a fixed outcome."
        ) from None
