"""What an opening suggests: which channel is which, where the clicks come, and how the two sides line up."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zerobell.bell import Bytes
from zerobell.protocol.rounds.stations import OUTPUT, SETTING, UNCLEAR, Station, Tags, Ticks

_MOST_CHANNELS = 16
_BINS = 2048


def with_channels(station: Station, tags: Tags) -> Station:
    """Return the station with its channels and its period, as far as they are lacking and show."""
    if None not in (station.sync, station.settings, station.detectors, station.window):
        return station
    channels, counts = np.unique(tags.channels, return_counts=True)
    busiest = [int(channel) for channel in channels[np.argsort(-counts, kind="stable")][:_MOST_CHANNELS]]

    def free() -> list[int]:
        return [channel for channel in busiest if channel not in station.known]

    if station.sync is None:
        beating = (channel for channel in free() if _keeps_a_beat(tags.times[tags.channels == channel]))
        station = replace(station, sync=next(beating, None))
    if station.sync is None or not (syncs := tags.times[tags.channels == station.sync]).size:
        return station
    if station.period is None and _keeps_a_beat(syncs):
        station = replace(station, period=round(np.median(np.diff(syncs))))
    delays = {channel: delays_of(tags, channel, syncs) for channel in busiest}
    usual = {channel: np.median(each) if each.size else np.inf for channel, each in delays.items()}
    if station.settings is None:
        station = replace(station, settings=_setting_channels(tags, syncs, free(), usual))
    if station.test is None and station.settings:
        station = replace(station, test=_test_channel(tags, syncs, free(), station.settings))
    if station.detectors is None and station.settings:
        chosen_by = max(usual.get(channel, 0) for channel in station.settings)
        if detectors := sorted([channel for channel in free() if usual[channel] > chosen_by][:2]):
            station = replace(station, detectors=detectors)
    if station.settings and station.detectors and free():
        station = replace(station, ignore=sorted([*(station.ignore or ()), *free()]))
    return station


def _keeps_a_beat(times: Ticks) -> bool:
    gaps = np.diff(times)
    return len(gaps) >= 16 and bool(np.mean(abs(gaps - np.median(gaps)) < np.median(gaps) / 32) > 0.8)


def delays_of(tags: Tags, channel: int, syncs: Ticks) -> Ticks:
    """Return how long after the latest sync each of a channel's tags comes."""
    times = tags.times[(tags.channels == channel) & (tags.times >= syncs[0])]
    return np.asarray(times - syncs[syncs.searchsorted(times, "right") - 1])


def _setting_channels(tags: Tags, syncs: Ticks, free: list[int], usual: dict[int, Any]) -> list[int] | None:
    """Return the two channels of which just one fires in most rounds. Two detectors may too, but later."""
    fired = {channel: _in_each_round(tags, channel, syncs) for channel in free}
    ranked = [
        (-np.sum(fired[one] + fired[other] == 1), max(usual[one], usual[other]), [one, other])
        for one, other in combinations(sorted(free), 2)
    ]
    return min(ranked)[2] if ranked and -min(ranked)[0] > 0.8 * len(syncs) else None


def _in_each_round(tags: Tags, channel: int, syncs: Ticks) -> NDArray[np.intp]:
    return np.asarray(np.diff(tags.times[tags.channels == channel].searchsorted(syncs)))


def _test_channel(tags: Tags, syncs: Ticks, free: list[int], settings: Sequence[int]) -> int | None:
    """Return a channel without which the setting is always the same, and with which it looks like a coin."""
    rare = min((_in_each_round(tags, channel, syncs) > 0 for channel in settings), key=np.sum)
    for channel in free:
        marked = _in_each_round(tags, channel, syncs) > 0
        if rare.sum() < 16 or (rare & ~marked).any():
            continue
        share = rare.sum() / marked.sum()
        if 0.3 < share < 0.7 and (~marked).sum() >= 64:
            return channel
    return None


def windows_around(delays: Ticks, period: float) -> list[Any] | None:
    """Return a window round each peak of arrival times that stands above the background, with a margin."""
    delays = np.sort(delays[delays < period])
    bins = (delays * (_BINS / period)).astype(np.intp)
    counts = np.bincount(bins, minlength=_BINS)
    background = counts[counts <= np.median(counts) + 5 * np.sqrt(np.median(counts)) + 2].mean()
    peaks = counts > background + 5 * np.sqrt(background) + 5
    edges = np.flatnonzero(np.diff(np.convolve(peaks, np.ones(3), "same") > 0, prepend=False, append=False))
    windows: list[list[int]] = []
    for first, end in bins.searchsorted(edges).reshape(-1, 2):
        early, late = np.quantile(delays[first:end], [0.02, 0.98])
        margin = 2 + 0.6 * (late - early)
        window = [int(max(0, early - margin)), int(min(period, late + margin)) + 1]
        while windows and windows[-1][1] >= window[0]:
            window = [min(windows[-1][0], window[0]), max(windows.pop()[1], window[1])]
        windows.append(window)
    return windows[0] if len(windows) == 1 else windows or None


def offset(alice: Bytes, bob: Bytes) -> int | None:
    """Return by how many rounds Bob's record is late, if outcomes are correlated at just one offset."""
    size = 1 << (len(alice) + len(bob)).bit_length()
    shifts = np.arange(1 - len(alice), len(bob))
    overlap = np.minimum(len(alice), len(bob) - shifts) - np.maximum(0, -shifts)
    theirs, strength = [_spectrum(bob, setting, size) for setting in (0, SETTING)], np.zeros(len(shifts))
    for one, spread in (_spectrum(alice, setting, size) for setting in (0, SETTING)):
        for other, other_spread in theirs:
            # A squared standard score. The 1 tames it where chance gives hardly any coincidence.
            strength += np.fft.irfft(one.conj() * other, size)[shifts] ** 2 / (
                overlap * spread * other_spread + 1
            )
    if len(shifts) < 2:
        return None
    second, best = np.partition(strength, -2)[-2:]
    return int(shifts[strength.argmax()]) if best > max(60, 3 * second) else None


def _spectrum(codes: Bytes, setting: int, size: int) -> tuple[NDArray[np.complex128], float]:
    """Return the transform of the outcomes at one setting, less their mean, and their variance."""
    chosen, outputs = codes & (SETTING | UNCLEAR) == setting, codes & OUTPUT
    centred = chosen * (outputs - outputs[chosen].sum() / max(1, chosen.sum()))
    return np.fft.rfft(centred, size), float(centred @ centred) / len(codes)
