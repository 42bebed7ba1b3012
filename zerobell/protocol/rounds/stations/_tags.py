"""One station's tags, on a clock that neither rolls over nor goes back."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from zerobell._errors import InputError
from zerobell.protocol.rounds.stations._description import Station
from zerobell.protocol.rounds.stations._layouts import Columns, Part, read_columns

Ticks = NDArray[np.int64]


class Tags(NamedTuple):
    """Consecutive tags of one part."""

    times: Ticks
    """Ticks since the station's first tag."""
    channels: NDArray[Any]
    origin: int
    """What the station's clock read at its first tag."""
    part: str
    numbers: range | NDArray[np.intp]
    """Each tag's number in its part, from 1."""

    def place(self, index: int) -> str:
        """Say where a tag stands."""
        return f"tag {self.numbers[index]:,} of {self.part}"

    def first(self, count: int) -> "Tags":
        """Return the first so many."""
        return self._replace(times=self.times[:count], channels=self.channels[:count])


def read_tags(parts: Iterable[Part], station: Station) -> Iterator[Tags]:
    """Yield the tags as they arrive. A fault is raised only once every tag before it has been yielded."""
    origin, last, latest, done, part = None, 0, 0, 0, None
    for name, columns in read_columns(parts, station):
        done, part = done * (name == part), name
        readings = _readings(columns, station.tick, name, done)
        if origin is None:
            origin = last = int(readings[0])
        steps, limit = np.empty_like(readings), _rollover(columns, station)
        np.subtract(readings[1:], readings[:-1], out=steps[1:])
        steps[:1] = readings[:1] - last
        if limit:
            # A step counts as the shorter way round the counter.
            steps += limit // 2
            steps = (steps % limit if limit & (limit - 1) else steps & (limit - 1)) - limit // 2
            if station.rollover:
                steps[(readings < 0) | (readings >= limit)] = -1
        times = steps.cumsum() + latest if limit else readings - origin
        sound = len(steps) if steps.min() >= 0 else int((steps < 0).argmax())
        tags = Tags(times, np.empty(0), origin, name, range(done + 1, done + 1 + len(times)))
        yield _with_channels(tags.first(sound), {k: column[:sound] for k, column in columns.items()}, station)
        if sound < len(steps):
            before = int(readings[sound - 1]) if sound else last
            raise _backwards(tags.place(sound), before, int(readings[sound]), station)
        last, latest, done = int(readings[-1]), int(times[-1]), done + len(times)


def _readings(columns: Columns, tick: float, name: str, done: int) -> Ticks:
    """Return what the clock read. Counts beyond 63 bits wrap round, which leaves their differences right."""
    if "time" in columns:
        return columns["time"].astype(np.int64)
    with np.errstate(all="ignore"):
        ticks = np.rint(columns["seconds"].astype(float) / tick)
    if not (held := abs(ticks) < 2**62).all():
        raise InputError(
            f"tag {done + 1 + held.argmin():,} of {name} has the time {columns['seconds'][held.argmin()]} s, "
            "which is no count of ticks below 2^62. Check the fields, and the tick."
        )
    return np.asarray(ticks, np.int64)


def _rollover(columns: Columns, station: Station) -> int | None:
    """Return the declared range of the counter, or else that of a binary field narrower than 63 bits."""
    if station.rollover or not station.fields or "time" not in columns:
        return station.rollover
    kind = dict(station.fields).get("time", "<u8")
    bits = kind if station.word else 8 * np.dtype(kind).itemsize
    return 1 << bits if bits < 63 else None


def _backwards(place: str, before: int, reading: int, station: Station) -> InputError:
    if station.rollover and not 0 <= reading < station.rollover:
        return InputError(f"{place} has the time {reading:,}, and rollover is {station.rollover:,}.")
    return InputError(
        f"the time goes backwards at {place}, from {before:,} to {reading:,}. Tags must come in order of "
        "time. Check the fields and the order of the files, or give rollover if the counter wraps round."
    )


def _with_channels(tags: Tags, columns: Columns, station: Station) -> Tags:
    """Drop the dummies, and make a tag of each bit of a pattern."""
    real = columns["dummy"] == 0 if "dummy" in columns else None
    if "pattern" in columns:
        patterns = columns["pattern"].astype(np.uint64) * (True if real is None else real)
        # A sync comes first in its record, since it begins the round of the others.
        order = sorted(range(int(patterns.max(initial=0)).bit_length()), key=lambda bit: bit != station.sync)
        kept, bit = np.nonzero(patterns[:, None] >> np.array(order, np.uint64) & np.uint64(1))
        channels = np.array(order, np.int64)[bit]
    elif real is not None:
        channels = columns["channel"][kept := np.flatnonzero(real)]
    else:
        return tags._replace(channels=np.ascontiguousarray(columns["channel"]))
    return tags._replace(times=tags.times[kept], channels=channels, numbers=kept + tags.numbers[0])
