"""What the opening of one station's tags shows."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from zerobell._documents import Document
from zerobell._layout import Row
from zerobell.bell import Bytes
from zerobell.lab.stations import _guesses
from zerobell.protocol.rounds.stations import OUTPUT, Station, Tags, Ticks, in_seconds, reduced

_MOST_SHOWN = 12


@dataclass(frozen=True, eq=False)
class Side:
    """One station's first tags, and its description with whatever they suggest."""

    name: str
    station: Station
    tags: Tags

    @cached_property
    def syncs(self) -> Ticks:
        """The times of the syncs that were recorded."""
        return self.tags.times.compress(self.tags.channels == self.station.sync)

    @cached_property
    def period(self) -> float:
        """The usual ticks from one sync to the next, or 0 if there are too few."""
        return float(np.median(np.diff(self.syncs))) if len(self.syncs) > 1 else 0.0

    @cached_property
    def rates(self) -> dict[int, float]:
        """Each channel's tags per second, the busiest first."""
        channels, counts = np.unique(self.tags.channels, return_counts=True)
        seconds = max(1, int(self.tags.times[-1] - self.tags.times[0])) * self.station.tick
        return {int(channels[k]): float(counts[k] / seconds) for k in np.argsort(-counts, kind="stable")}

    def delays(self, *channels: int) -> Ticks:
        """Return how long after the latest sync these channels' tags come."""
        each = [_guesses.delays_of(self.tags, channel, self.syncs) for channel in channels if self.period]
        return np.concatenate([self.syncs[:0], *each])

    @cached_property
    def codes(self) -> Bytes:
        """The rounds, as far as the description makes any."""
        station = self.station
        if not (self.period and station.settings and station.detectors and station.window):
            return np.empty(0, np.uint8)
        return np.concatenate([np.empty(0, np.uint8), *reduced([self.tags], station, self.name)])

    @property
    def clicks(self) -> int:
        """The rounds with output 1."""
        return int(np.count_nonzero(self.codes & OUTPUT))

    @property
    def rounds(self) -> int:
        """A number of rounds, from the first sync on, in which all these tags lie."""
        if not self.period:
            return 0
        ended = len(self.codes) or round((self.syncs[-1] - self.syncs[0]) / self.period)
        return int(ended + 1 + round((self.tags.times[-1] - self.syncs[-1]) / self.period))

    def sync_time(self, number: int) -> float:
        """Return about what the clock read, in seconds, at the sync that has so many rounds before it."""
        rounds = np.append(0, np.rint(np.diff(self.syncs) / self.period).cumsum())
        rounds = np.arange(len(rounds)) if self.station.period == "irregular" else rounds
        return (self.tags.origin + float(np.interp(number, rounds, self.syncs))) * self.station.tick

    def meaning(self, channel: int) -> str:
        """Say what a channel is taken for."""
        station = self.station
        meanings = {station.sync: "sync", station.test: "test"}
        meanings |= dict.fromkeys(station.ignore or (), "ignored")
        meanings |= {each: f"input {x}" for x, each in enumerate(station.settings or ())}
        meanings |= dict(zip(reversed(station.detectors or ()), ("output 1", "output 0"), strict=False))
        for x, pair in enumerate(station.channels or ()):
            meanings |= {each: f"input {x}, output {a}" for a, each in enumerate(pair)}
        return meanings.get(channel, "unknown")

    @property
    def share_inside(self) -> float | None:
        """The share of the detectors' clicks that fall in a window."""
        if not (self.station.window and (delays := self.delays(*self.station.detectors or ())).size):
            return None
        return float(np.any([(a <= delays) & (delays < b) for a, b in self.station.windows], axis=0).mean())

    def rows(self) -> list[Row]:
        """Return a row for each channel, and one for the windows."""
        rows = []
        for channel, rate in list(self.rates.items())[:_MOST_SHOWN]:
            text = f"{rate:,.{0 if rate >= 100 else 2}f} per second: {self.meaning(channel)}"
            if channel == self.station.sync and self.period:
                text += f", every {in_seconds(self.period * self.station.tick, 5)}"
            rows.append((f"{self.name}, channel {channel}", text))
        if len(self.rates) > _MOST_SHOWN:
            rows.append((self.name, f"has {len(self.rates):,} channels in all, so check the fields"))
        if (share := self.share_inside) is not None:
            spans = ([in_seconds(edge * self.station.tick) for edge in each] for each in self.station.windows)
            text = ", ".join(map(" to ".join, spans))
            rows.append((f"{self.name}, window", f"{text} after the sync, with {share:.1%} of the clicks"))
        return rows

    def to_dict(self) -> Document:
        """Return the findings for JSON."""
        return {
            "tags": len(self.tags.times),
            "rates": {str(channel): rate for channel, rate in self.rates.items()},
            "period": self.period * self.station.tick or None,
            "windows": self.station.windows,
            "share_inside": self.share_inside,
        }


def side_of(name: str, given: Station, tags: Tags, *, free_running: bool) -> Side:
    """Return what some tags show. Only what the description lacks is suggested."""
    if free_running:
        return Side(name, given, tags)
    side = Side(name, station := _guesses.with_channels(given, tags), tags)
    if station.window is None and station.detectors and side.period:
        window = _guesses.windows_around(side.delays(*station.detectors), side.period)
        return Side(name, replace(station, window=window), tags)
    return side
