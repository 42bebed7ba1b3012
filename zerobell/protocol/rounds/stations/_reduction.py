"""One side's rounds, from that side's tags alone. A round begins at a sync, whatever the detectors do."""

from collections.abc import Iterable, Iterator

import numpy as np

from zerobell._errors import InputError, RefusalError
from zerobell.bell import Bytes
from zerobell.protocol.rounds.stations._description import LARGEST_CHANNEL, Station
from zerobell.protocol.rounds.stations._syncs import LONGEST_GAP, SyncClock
from zerobell.protocol.rounds.stations._tags import Tags, Ticks

# The bits of a round's code.
OUTPUT, SETTING, TEST, NO_SETTING, SEVERAL_SETTINGS, NO_SYNC = 1, 2, 4, 8, 16, 32
UNCLEAR = NO_SETTING | SEVERAL_SETTINGS

# What a channel means. The role of an input's channel is its part of the code.
_INPUT_0, _INPUT_1, _SYNC, _IGNORED, _TEST, _CLICK, _VETO, _UNKNOWN = 0, SETTING, 3, 4, 5, 6, 7, 8
_MOST_HELD = 2**22


def _roles(station: Station) -> Bytes:
    """Return the role of each channel, at the channel's number. Negative ones count from the end."""
    roles = np.full(2 * LARGEST_CHANNEL, _UNKNOWN, np.uint8)
    roles[station.known] = _IGNORED
    meanings = [
        (station.sync, _SYNC),
        (station.test, _TEST),
        *zip(station.settings or (), (_INPUT_0, _INPUT_1), strict=False),
        *zip(reversed(station.detectors or ()), (_CLICK, _VETO), strict=False),
    ]
    for channel, role in meanings:
        if channel is not None:
            roles[channel] = role
    return roles


def known_tags(stream: Iterable[Tags], station: Station) -> Iterator[tuple[Tags, Bytes]]:
    """Yield tags with their roles, up to any whose channel the description does not name."""
    table = _roles(station)
    for tags in stream:
        channels = tags.channels
        if channels.itemsize > 1:
            channels = channels.astype(float).clip(-LARGEST_CHANNEL, LARGEST_CHANNEL)
        roles = table.take(channels.astype(np.intp))
        if roles.max(initial=0) == _UNKNOWN:
            first = int(roles.argmax())
            yield tags.first(first), roles[:first]
            raise InputError(
                f"{tags.place(first)} is on channel {tags.channels[first]}, which the description does not "
                "name. Check the fields. If the channel plays no part, list it under ignore."
            )
        yield tags, roles


def reduced(stream: Iterable[Tags], station: Station, side: str) -> Iterator[Bytes]:
    """Yield the code of every round from the first sync on, as soon as a later sync has ended it."""
    clock = SyncClock(station.period)
    # These begin with the last sync so far.
    times, roles = np.empty(0, np.int64), np.empty(0, np.uint8)
    for tags, new_roles in known_tags(stream, station):
        held = len(times)
        times, roles = np.concatenate([times, tags.times]), np.concatenate([roles, new_roles])
        if not (syncs := np.flatnonzero(roles == _SYNC)).size:
            times, roles = times[:0], roles[:0]
            continue
        sound, missed, fault = clock.fill(starts := times.take(syncs))
        if sound > 1:
            ended = slice(syncs[0], syncs[sound - 1] + 1)
            yield _codes(times[ended], roles[ended], starts[:sound], missed, station)[:-1]
        if fault:
            raise RefusalError(f"{side}'s sync at {tags.place(syncs[sound] - held)} {fault}.")
        # Tags beyond the longest gap belong to no round: another sync would be refused.
        kept = slice(syncs[-1], _after(times, starts[-1], LONGEST_GAP + 1, clock))
        times, roles = times[kept], roles[kept]
        if len(times) > _MOST_HELD:
            raise RefusalError(f"{side} has over {_MOST_HELD:,} tags after one sync, in {tags.part}.")
    if not len(times):
        raise InputError(f"{side} has no tag on the channel of the sync, {station.sync}.")
    end = _after(times, times[0], 1, clock)
    last = _codes(times[:end], roles[:end], times[:1], times[:0], station)
    if not last[0] & NO_SETTING:
        yield last


def _after(times: Ticks, sync: int, periods: int, clock: SyncClock) -> int:
    """Return how many tags come less than so many periods after a sync."""
    if clock.period is None:
        return len(times)
    return int(times.searchsorted(min(int(sync) + max(1, round(periods * clock.period)), 2**63 - 1)))


def _codes(times: Ticks, roles: Bytes, starts: Ticks, missed: Ticks, station: Station) -> Bytes:
    """Return a code for each sync, real or missed, given tags that begin with the first of them."""
    begins = (roles == _SYNC).astype(np.intp)
    if missed.size:
        np.add.at(begins, times.searchsorted(missed), 1)
        starts = np.insert(starts, starts.searchsorted(missed), missed)
    begins[0] = 0
    round_of = begins.cumsum(out=begins)

    inputs = np.flatnonzero(roles <= _INPUT_1)
    codes, rounds = np.full(len(starts), NO_SETTING, np.uint8), round_of.take(inputs)
    codes[rounds] = roles.take(inputs)
    codes[rounds[1:][rounds[1:] == rounds[:-1]]] = SEVERAL_SETTINGS
    codes[starts.searchsorted(missed)] |= NO_SYNC

    others = np.flatnonzero(roles > _IGNORED)
    rounds, roles = round_of.take(others), roles.take(others)
    delays, inside = times.take(others) - starts.take(rounds), np.zeros(len(others), bool)
    for start, end in station.windows:
        inside |= (start <= delays) & (delays < end)
    codes[rounds[roles == _TEST]] |= TEST
    codes[rounds[inside & (roles == _CLICK)]] |= OUTPUT
    codes[rounds[inside & (roles == _VETO)]] &= ~np.uint8(OUTPUT)
    return codes
