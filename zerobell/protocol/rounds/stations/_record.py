"""Two sides' rounds, paired by their numbers alone."""

from collections.abc import Iterable, Iterator

import numpy as np

from zerobell._errors import InputError, RefusalError
from zerobell.bell import Bytes, Rounds
from zerobell.protocol.rounds.stations._description import Description, Station
from zerobell.protocol.rounds.stations._reduction import (
    NO_SETTING,
    NO_SYNC,
    OUTPUT,
    SETTING,
    TEST,
    UNCLEAR,
    reduced,
)
from zerobell.protocol.rounds.stations._tags import Tags

STORED_AS = "stations"
"""The option under which a result stores the description."""
FITTED_OFFSET = (
    "A fitted offset can fake a violation: a classical Bob who hears Alice one round late wins every round "
    "once his record is shifted. Only the lab's clocks and distances can justify an offset or a window."
)
FROM_THE_GENERATOR = (
    "Rounds in which a side has no setting, or more than one, are dropped. They come from the settings' "
    "generator alone, and never from a click, as through a tagger's dead time."
)

_BLIND = NO_SYNC | NO_SETTING


class StationRecord:
    """A `Reader` of two stations' tags. All that it says of them follows from the description.

    The devices could steer any statistic of the tags, such as the missed syncs, so it shows none.
    """

    gamma = chances = None

    def __init__(
        self,
        name: str,
        alice: Iterable[Tags],
        bob: Iterable[Tags],
        description: Description,
        notes: tuple[str, ...] = (),
    ) -> None:
        if description.free_running:
            raise RefusalError(
                "free-running tags cannot be certified, only inspected. When clicks are paired by a "
                "coincidence window, a classical device can fake a violation by delays that follow its "
                "setting. Record a sync pulse that begins each round."
            )
        description.check_complete()
        self.name, self.description, self._tags = name, description, (alice, bob)
        self.simulated, self.notes = description.simulated, notes
        self._flagged = [station.test is not None for station in description.sides.values()]
        self.has_tests, self.assumed = any(self._flagged), _assumed(description)

    def __iter__(self) -> Iterator[Rounds]:
        pairs = zip(self._tags, self.description.sides.items(), strict=True)
        sides = [self._side(tags, station, side) for tags, (side, station) in pairs]
        held, done = [np.empty(0, np.uint8)] * 2, 0
        while True:
            # Only a side that is behind is read, so neither gets far ahead, and no pipe is left full.
            for place, side in enumerate(sides):
                while not held[place].size:
                    if (codes := next(side, None)) is None:
                        return
                    held[place] = codes
            size = min(map(len, held))
            yield from self._paired(held[0][:size], held[1][:size], done)
            held, done = [codes[size:] for codes in held], done + size

    def _side(self, tags: Iterable[Tags], station: Station, side: str) -> Iterator[Bytes]:
        skipped, seen = station.first_round + self.description.opening, 0
        for codes in reduced(tags, station, side):
            yield codes[max(0, skipped - seen) :]
            seen += len(codes)
        if skipped and seen <= skipped:
            raise InputError(
                f"{side} has {seen:,} rounds, and first_round and opening leave out {skipped:,}. "
                "Take a new and longer record."
            )

    def _paired(self, alice: Bytes, bob: Bytes, done: int) -> Iterator[Rounds]:
        unclear = (alice | bob) & UNCLEAR != 0
        disputed = ((alice ^ bob) & TEST != 0) & ~unclear & all(self._flagged)
        blind = [codes & _BLIND == _BLIND for codes in (alice, bob)]
        faulty = disputed | (blind[0] | blind[1] if self.description.unclear_settings else unclear)
        sound = int(faulty.argmax()) if faulty.any() else len(faulty)
        kept = np.flatnonzero(~unclear[:sound]) if unclear.any() else slice(sound)
        yield self._rounds(alice[kept], bob[kept])
        if sound == len(faulty):
            return
        where = f"round {done + sound + 1:,}" + " after the opening" * bool(self.description.opening)
        if disputed[sound]:
            raise RefusalError(f"only one side marks {where} as a test. Check each side's first_round.")
        if blind[0][sound] or blind[1][sound]:
            raise RefusalError(
                f"{'Alice' if blind[0][sound] else 'Bob'} has neither a sync nor a setting in {where}. The "
                "tagger has lost tags there, which a click may have caused, so the round cannot be dropped."
            )
        side, code = ("Alice", alice[sound]) if alice[sound] & UNCLEAR else ("Bob", bob[sound])
        declaration = 'unclear_settings = "generator" at the top of the description'
        raise unclear_setting(side, where, declaration, none=bool(code & NO_SETTING))

    def _rounds(self, alice: Bytes, bob: Bytes) -> Rounds:
        if self.has_tests:
            bits = [alice & SETTING, bob & SETTING, alice & OUTPUT, bob & OUTPUT, (alice | bob) & TEST]
            return Rounds.from_columns(*(column != 0 for column in bits))
        return Rounds.of_tests(
            2 * (alice & OUTPUT) + (bob & OUTPUT), (alice & SETTING) + (bob & SETTING) // 2
        )


def unclear_setting(side: str, where: str, declaration: str, *, none: bool) -> RefusalError:
    """Return the refusal of a round that has no setting, or several."""
    return RefusalError(
        f"{side} has {'no setting' if none else 'more than one setting'} in {where}. Such a round cannot be "
        "dropped freely, since a tagger's dead time may tie it to a click. Only if such rounds come from "
        f"the settings' generator alone, declare so with {declaration}."
    )


def in_seconds(time: float, digits: int = 4) -> str:
    """Return a time in the unit that suits it.

    >>> in_seconds(3.125e-7)
    '312.5 ns'
    """
    units = {"s": 1, "ms": 1e-3, "µs": 1e-6, "ns": 1e-9}
    unit = next((unit for unit, size in units.items() if abs(time) >= size * (1 - 1e-9)), "ns")
    return f"{time / units[unit]:.{digits}g} {unit}"


def _assumed(description: Description) -> tuple[str, ...]:
    alice, bob = description.alice, description.bob
    sentences = [
        f"Alice's sync {alice.first_round + 1:,} and Bob's sync {bob.first_round + 1:,} begin the same "
        f"round, and later ones follow in step. A click counts {_windows(alice)} after Alice's sync, and "
        f"{_windows(bob)} after Bob's. No device can move a sync, or learn the other side's setting before "
        f"its own window has closed. {FITTED_OFFSET}",
        "The description of the stations was fixed without looking at any of these rounds."
        + f" An opening of {description.opening:,} rounds before them is left out."
        * bool(description.opening),
    ]
    if "irregular" in (alice.period, bob.period):
        sentences.append("The syncs keep no beat. None was missed, and each was settled before its settings.")
    if (alice.test, bob.test) != (None, None):
        sentences.append("No tag that marks a test was lost.")
    return (*sentences, *[FROM_THE_GENERATOR] * bool(description.unclear_settings))


def _windows(station: Station) -> str:
    spans = ([in_seconds(edge * station.tick, 6) for edge in window] for window in station.windows)
    return " or ".join(f"from {start} to {end}" for start, end in spans)
