"""Two time taggers with their faults, which turn rounds into the files that a lab would have."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from zerobell._errors import InputError
from zerobell._storage import AnyPath, keeping_files, whole_file, writing
from zerobell.bell import Bytes, Floats, Rounds

_RECORD = np.dtype([("channel", "u1"), ("time", "<u8"), ("unused", "<u2")])
_TICK, _PERIOD = 78.125e-12, 128_000
_DETECTOR, _SETTINGS, _SYNC, _TEST = 0, (2, 4), 6, 7
# In ticks after a round's start. No jitter reaches from one to another, or out of the round.
_SYNC_AT, _TEST_AT, _SETTING_AT, _CLICK_AT = 1000, 1800, 2600, 6000
_MOST_SIGMAS = 6
_BATCH = 2**16
_OWN_STREAM = (2**16 + 1,)
"""Keeps the faults apart from all that a run draws from the same seed."""
_RANGES = {
    "jitter": (0, 5e-9),
    "background": (0, 1e7),
    "dead_time": (0, 1),
    "clock_offset": (-10, 10),
    "clock_drift": (-1e-3, 1e-3),
    "missed_syncs": (0, 0.1),
}


@dataclass(frozen=True, kw_only=True)
class Taggers:
    """A tagger at each station, with a sync every 10 µs and a click for output 1. Times are in seconds."""

    FILES: ClassVar = ("alice.dat", "bob.dat", "stations.toml")

    jitter: float = 0.0
    """The standard deviation of every tag's time."""
    background: float = 0.0
    """Stray clicks per second at each detector."""
    dead_time: float = 0.0
    """How long a detector is blind after a click."""
    clock_offset: float = 0.0
    """How much sooner Bob's tagger starts than Alice's. It records the idle rounds of that time."""
    clock_drift: float = 0.0
    """The share by which Bob's clock runs fast."""
    missed_syncs: float = 0.0
    """The chance that a side misses a sync, other than its first."""

    def __post_init__(self) -> None:
        for name, (least, most) in _RANGES.items():
            if not least <= (value := getattr(self, name)) <= most:
                raise InputError(f"`{name}` must be from {least:g} to {most:g}. It is {value:g}.")

    def write(
        self,
        rounds: ArrayLike | Iterable[Rounds],
        directory: AnyPath,
        *,
        seed: int | None = None,
        force: bool = False,
    ) -> tuple[Path, ...]:
        """Write alice.dat, bob.dat and stations.toml, and return their paths. Only `force` replaces one.

        `rounds` is an array with rows x, y, a, b or test, x, y, a, b, or else batches of `bell.Rounds`.
        """
        paths = tuple(Path(directory) / name for name in self.FILES)
        with writing(directory):
            Path(directory).mkdir(parents=True, exist_ok=True)
        lucks = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=_OWN_STREAM)).spawn(2)
        sides = [
            _Side(self, lucks[0], lead=max(0, -self.clock_offset), drift=0),
            _Side(self, lucks[1], lead=max(0, self.clock_offset), drift=self.clock_drift),
        ]
        with (
            keeping_files(not force),
            whole_file(paths[2]) as description,
            whole_file(paths[0]) as alice,
            whole_file(paths[1]) as bob,
        ):
            alice.writelines(sides[0].idle())
            bob.writelines(sides[1].idle())
            all_test = True
            for batch in _batches(rounds):
                flags, x, y, a, b = batch.columns()
                if all_test and not batch.all_test and sides[0].played:
                    raise InputError(
                        f"the first {sides[0].played:,} rounds are all tests, and later ones not."
                    )
                all_test &= batch.all_test
                alice.write(sides[0].tags(x, a, flags[: 0 if all_test else None]))
                bob.write(sides[1].tags(y, b, flags[: 0 if all_test else None]))
            description.write(self._description(sides, all_test=all_test).encode())
        return paths

    def _description(self, sides: list["_Side"], *, all_test: bool) -> str:
        delay, reach = _CLICK_AT - _SYNC_AT, 16 + math.ceil(2 * _MOST_SIGMAS * self.jitter / _TICK)
        keys = [
            'fields = [["channel", "u1"], ["time", "<u8"], ["unused", "<u2"]]',
            f"tick = {_TICK}",
            f"sync = {_SYNC}",
            f"period = {_PERIOD}",
            f"settings = {list(_SETTINGS)}",
            *[f"test = {_TEST}"] * (not all_test),
            f"detectors = [{_DETECTOR}]",
            f"window = [{delay - reach}, {delay + reach}]",
        ]
        tables = (
            "\n".join([f"[{name}]", *keys, f"first_round = {side.idle_rounds}", ""])
            for name, side in zip(("alice", "bob"), sides, strict=True)
        )
        return "\n".join(["simulated = true\n", *tables])


def _batches(rounds: Any) -> Iterator[Rounds]:
    """Yield batches of one size, so that a seed gives the same tags however the rounds arrive."""
    if hasattr(rounds, "shape"):
        rows = np.asarray(rounds)
        if rows.shape[1:] not in ((4,), (5,)) or ((rows != 0) & (rows != 1)).any():
            raise InputError("`rounds` must have rows x, y, a, b or test, x, y, a, b, of 0 and 1.")
        rounds = [Rounds.from_columns(*rows.T[-4:], *rows.T[:-4])]
    held = Rounds.joined([])
    for batch in rounds:
        held = Rounds.joined([held, batch])
        whole = len(held) // _BATCH * _BATCH
        yield from (held.part(first, first + _BATCH) for first in range(0, whole, _BATCH))
        held = held.part(whole, len(held))
    if len(held):
        yield held


class _Side:
    """One station, through one run."""

    def __init__(self, faults: Taggers, luck: np.random.Generator, *, lead: float, drift: float) -> None:
        self._faults, self._luck, self._drift = faults, luck, drift
        self.idle_rounds, self._phase = divmod(round(lead / _TICK), _PERIOD)
        self._rounds, self._awake_at = 0, 0.0

    @property
    def played(self) -> int:
        return self._rounds - self.idle_rounds

    def idle(self) -> Iterator[memoryview]:
        """Yield the tags of the rounds before the other side has started."""
        for done in range(0, self.idle_rounds, _BATCH):
            inputs = self._luck.integers(2, size=min(_BATCH, self.idle_rounds - done), dtype=np.uint8)
            yield self.tags(inputs, inputs[:0], inputs[:0])

    def tags(self, inputs: Bytes, outputs: Bytes, flags: Bytes) -> memoryview:
        """Return the records of the next rounds."""
        faults, luck, count = self._faults, self._luck, len(inputs)
        starts = self._phase + _PERIOD * np.arange(self._rounds, self._rounds + count, dtype=float)
        missed = luck.choice(count, luck.binomial(count, faults.missed_syncs), replace=False)
        stray = luck.random(luck.poisson(faults.background * count * _PERIOD * _TICK)) * count * _PERIOD
        clicks = np.append(self._jittered(starts[np.flatnonzero(outputs)] + _CLICK_AT), starts[0] + stray)
        events: list[tuple[Floats, Any]] = [
            (self._jittered(np.delete(starts, missed[missed + self._rounds > 0]) + _SYNC_AT), _SYNC),
            (self._jittered(starts[np.flatnonzero(flags)] + _TEST_AT), _TEST),
            (self._jittered(starts + _SETTING_AT), np.take(_SETTINGS, inputs)),
            (self._detected(clicks), _DETECTOR),
        ]
        keys = [(times * (1 + self._drift)).astype(np.int64) << 3 | channel for times, channel in events]
        ordered = np.sort(np.concatenate(keys))
        records = np.zeros(len(ordered), _RECORD)
        records["channel"], records["time"] = ordered & 7, ordered >> 3
        self._rounds += count
        return records.view(np.uint8).data

    def _jittered(self, times: Floats) -> Floats:
        if not (jitter := self._faults.jitter):
            return times
        sigmas = self._luck.standard_normal(len(times)).clip(-_MOST_SIGMAS, _MOST_SIGMAS)
        return np.asarray(times + sigmas * (jitter / _TICK))

    def _detected(self, clicks: Floats) -> Floats:
        """Drop each click that comes within the dead time of the last that was detected."""
        if not (dead := self._faults.dead_time / _TICK):
            return clicks
        detected = []
        for time in np.sort(clicks).tolist():
            if time >= self._awake_at:
                detected.append(time)
                self._awake_at = time + dead
        return np.array(detected, float)
