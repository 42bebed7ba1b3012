"""Both parties in one process, on a simulated link. Their key is no secret."""

import socket
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

import numpy as np

from zerobell._errors import RefusalError
from zerobell._progress import Progress, silent
from zerobell.bell import Behaviour, Inputs, Kind
from zerobell.bell.links import KEY_SETTING, Link
from zerobell.keys._exchange import Party
from zerobell.keys._records import Record
from zerobell.keys._wire import hang_up
from zerobell.protocol import BitSource, Device, Plan, Result
from zerobell.protocol.core import kept_share, setting_chances
from zerobell.protocol.rounds import Schedule, checked_seed, play

_NO_HURRY = 1e6


@dataclass(frozen=True)
class _Steady:
    behaviour: Behaviour
    simulated = memoryless = True


def simulate(
    plan: Plan, link: Link | None = None, *, device: Device | None = None, seed: int | None = None
) -> tuple[Record, Record]:
    """Return Alice's and Bob's records of a plan's rounds, by default on the link that it expects.

    A `device`, such as an adversary, gives Alice's outputs and Bob's in tests. His output at y = 2 then
    follows from hers, as on the link.
    """
    link = link or plan.link
    assert plan.key
    if link.x != plan.link.x:
        raise RefusalError(f"the link makes its key at x = {link.x}, and the plan at x = {plan.link.x}.")
    for_inputs, for_device, for_keys = np.random.SeedSequence(checked_seed(seed)).spawn(3)
    kept = float(kept_share(plan.settings, plan.key.own_settings))
    *tests, key = kept * setting_chances(plan.settings)
    # The engine plays y = 2 as y = 0, which Alice's side cannot tell apart.
    third = np.array([key, 0, 1 - kept, 0] if link.x == 0 else [1 - kept, 0, key, 0])
    schedule = Schedule(plan.rounds, 1.0, Inputs(0, 0), Kind.GLOBAL, tuple((tests + third).tolist()))
    given = np.reshape(link.table, (2, 3)).cumsum(axis=1)
    given /= given[:, -1:].clip(1e-300)
    rng, columns = np.random.default_rng(for_keys), []
    played = device or cast(Device, _Steady(link.behaviour))
    for batch in play(schedule, played, BitSource.seeded(for_inputs), for_device):
        _, x, y, a, b = batch.columns()
        keyed = rng.random(len(batch)) < (third / (tests + third))[batch.settings]
        luck = rng.random(len(batch))
        # In a round that is dropped, nobody looks at Bob's output.
        answers = (luck >= given[a, 0]).view(np.uint8) + (luck >= given[a, 1])
        columns.append(
            [x, a, np.where(keyed, np.uint8(KEY_SETTING), y), np.where(keyed & (x == link.x), answers, b)]
        )
    x, a, y, b = map(np.concatenate, zip(*columns, strict=True))
    return Record("alice", x, a, simulated=True), Record("bob", y, b, simulated=True)


def run(
    plan: Plan,
    alice: Record,
    bob: Record,
    *,
    seed: int | None = None,
    progress: Progress = silent,
    **more: Any,
) -> tuple[Result, Result]:
    """Play both parties of `Party.exchange`, which takes any further arguments, and return their results.

    It is for trials: their secret is made up, and nothing remembers that the records are spent. So the
    results are marked as simulated.
    """
    bits = BitSource.seeded(np.random.SeedSequence(checked_seed(seed)).spawn(4)[3])
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(1) as pool:
        (auth := Path(folder, "secret")).write_bytes(BitSource.seeded(0).take(64).tobytes())
        first, second = (
            Party(
                plan,
                Record(own.party, own.settings, own.outputs, simulated=True),
                auth=auth,
                private_bits=bits,
            )
            for own in (alice, bob)
        )

        def side(party: Party, end: socket.socket, shown: Progress) -> Result:
            try:
                return party.exchange(end, timeout=_NO_HURRY, progress=shown, **more)
            finally:
                hang_up(end)

        ends = socket.socketpair()
        other = pool.submit(side, second, ends[1], silent)
        try:
            return side(first, ends[0], progress), other.result()
        except RefusalError:
            if (fault := other.exception()) and not isinstance(fault, RefusalError):
                raise fault from None
            raise
