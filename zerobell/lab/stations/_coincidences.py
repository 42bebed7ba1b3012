"""Free-running tags, paired by a coincidence window. That can fake a violation, so it gives no bits."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from zerobell._errors import InputError
from zerobell.bell import Bytes, Floats
from zerobell.lab.stations._paired import Paired
from zerobell.protocol.rounds.stations import Description, Station, Tags, in_seconds, known_tags

_NEIGHBOURS = 16
_USUAL_WINDOW = 2e-9


class Clicks(NamedTuple):
    """Times in seconds, with twice the setting plus the outcome of each."""

    times: Floats
    codes: Bytes

    def since(self, time: float) -> "Clicks":
        """Return those from a time on."""
        first = self.times.searchsorted(time)
        return Clicks(self.times[first:], self.codes[first:])


def clicks(stream: Iterable[Tags], station: Station) -> Iterator[Clicks]:
    """Yield one side's clicks. Unless its channel tells, a click has the setting of the latest such tag."""
    latest = -1
    for tags, _ in known_tags(stream, station):
        codes = np.full(len(tags.times), -1)
        for code, channel in enumerate(np.ravel(station.channels or station.detectors or ())):
            codes[tags.channels == channel] = code
        if not station.channels and station.settings:
            chosen = np.flatnonzero(np.isin(tags.channels, station.settings))
            settings = np.append(latest, tags.channels[chosen] == station.settings[1])
            codes = np.where(codes < 0, -1, codes + 2 * settings[chosen.searchsorted(np.arange(len(codes)))])
            latest = settings[-1]
        if (kept := codes >= 0).any():
            yield Clicks((tags.times[kept] + float(tags.origin)) * station.tick, codes[kept].astype(np.uint8))


def coincidences(name: str, sides: Sequence[Iterable[Tags]], description: Description, *notes: str) -> Paired:
    """Return the pairs of clicks that lie within the window of each other, and of no other click."""
    description.check_complete()
    assert description.coincidence
    streams = [clicks(*pair) for pair in zip(sides, description.sides.values(), strict=True)]
    how = (
        f"Clicks are paired if they lie within {in_seconds(description.coincidence)} of each other, once "
        f"{in_seconds(description.delay)} is taken off Bob's times. That assumes that no click's time "
        "depends on its setting. A classical device whose clicks do can fake any violation, so these tags "
        "cannot be certified."
    )
    chunks = _pairs(streams, description.coincidence, description.delay)
    return Paired(name, chunks, notes=(how, *notes), simulated=description.simulated)


def _pairs(streams: list[Iterator[Clicks]], window: float, delay: float) -> Iterator[dict[str, NDArray[Any]]]:
    held, reached = [Clicks(np.empty(0), np.empty(0, np.uint8))] * 2, [-math.inf] * 2
    done, found = -math.inf, 0
    while done < math.inf:
        side = int(reached[1] < reached[0])
        if more := next(streams[side], None):
            times = more.times - side * delay
            held[side] = Clicks(np.append(held[side].times, times), np.append(held[side].codes, more.codes))
        reached[side] = held[side].times[-1] if more else math.inf
        (alice, ours), (bob, theirs) = held
        until = min(reached) - 2 * window
        mine = np.arange(*alice.searchsorted([done, until]))
        partner, partners = _near(bob, alice[mine], window)
        mine, partner = mine[partners == 1], partner[partners == 1]
        alone = _near(alice, bob[partner], window)[1] == 1
        first, second = ours[mine[alone]], theirs[partner[alone]]
        yield {"x": first >> 1, "y": second >> 1, "a": first & 1, "b": second & 1}
        done, found = until, found + len(first)
        held = [each.since(until - 2 * window) for each in held]
    if not found:
        raise InputError("no two clicks lie within coincidence of each other. Check it, and the delay.")


def _near(times: Floats, centres: Floats, window: float) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Return the first of the times that lie within the window of each centre, and how many do."""
    first = times.searchsorted(centres - window)
    return first, times.searchsorted(centres + window, "right") - first


def differences(alice: Floats, bob: Floats, expected: float) -> Floats:
    """Return, in order, how much later than Alice's clicks Bob's come that are near the expected delay."""
    near = bob.searchsorted(alice + expected)[:, None] + np.arange(-_NEIGHBOURS, _NEIGHBOURS)
    ours, theirs = np.nonzero((near >= 0) & (near < len(bob)))
    return np.sort(bob[near[ours, theirs]] - alice[ours])


def commonest_delay(gaps: Floats, window: float | None) -> tuple[float, float] | None:
    """Return the middle of a peak that stands out among such differences, and the window that found it."""
    window = window or _USUAL_WINDOW
    first, counts = _near(gaps, gaps, window)
    if not len(gaps) or counts.max() < 30 + 3 * counts[abs(gaps - gaps[counts.argmax()]) > 10 * window].max(
        initial=0
    ):
        return None
    return float(np.median(gaps[first[counts.argmax()] :][: counts.max()])), window
