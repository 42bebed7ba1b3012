"""A first look at the opening of two stations' tags, for setting them up."""

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from pathlib import Path
from typing import cast

import numpy as np

from zerobell._documents import Document
from zerobell._errors import InputError
from zerobell._layout import Row, aligned, wrapped
from zerobell._storage import AnyPath, keeping_files, whole_file, writing
from zerobell.bell import Floats
from zerobell.lab.stations import _coincidences, _guesses
from zerobell.lab.stations._picture import draw_arrivals, draw_differences
from zerobell.lab.stations._side import Side, side_of
from zerobell.lab.stations._stations import Stations
from zerobell.protocol.rounds.stations import FITTED_OFFSET, Description, Tags, in_seconds

_SIZES = [2**power for power in range(13, 23)]
"""The tags of a side that an opening may have. It grows until it shows enough."""
_ENOUGH_CLICKS = 400


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Survey:
    """What the opening of two stations' tags shows, and the description that it suggests."""

    given: Description
    suggested: Description
    """The given one, with what it lacks and with the offset that was found. It leaves the opening out."""
    sides: Sequence[Side]
    offset: int | None = None
    """By how many rounds Bob's record is late, if that shows."""
    delay: float | None = None
    """For tags with no sync: by how many seconds Bob's clicks are late, if that shows."""
    whole: bool
    """Whether the opening took all of a side's tags."""
    _gaps: Floats = field(default_factory=lambda: np.empty(0))

    @property
    def suggests(self) -> bool:
        """Whether the suggested description differs from the given one."""
        return self.suggested != self.given

    @property
    def warnings(self) -> tuple[str, ...]:
        """What a reader must know before using the suggestion."""
        found = [FITTED_OFFSET] * self.suggests
        if self.suggests and self.whole and not self.given.free_running:
            found.append("The opening took the whole record. Use the suggested description on a new one.")
        if lacking := self.suggested.missing:
            found.append(f"The opening does not show {', '.join(lacking)}. Add that yourself.")
        if not self.given.free_running and any(side.station.sync is None for side in self.sides):
            found.append("Tags with no sync can only be inspected, and need channels and coincidence.")
        return tuple(found)

    def save(self, directory: AnyPath, *, force: bool = False) -> list[Path]:
        """Write arrivals.png and, if anything is suggested, stations.toml. Only `force` replaces a file."""
        paths = [Path(directory) / name for name in ["arrivals.png", *["stations.toml"] * self.suggests]]
        with writing(directory):
            Path(directory).mkdir(parents=True, exist_ok=True)
        with keeping_files(not force), whole_file(paths[0]) as picture:
            if self.given.free_running:
                draw_differences(self._gaps, self.suggested, picture)
            else:
                draw_arrivals(self.sides, picture)
            for path in paths[1:]:
                warning = textwrap.wrap(f"Suggested by the opening of some tags. {FITTED_OFFSET}", 100)
                with whole_file(path) as file:
                    file.write("".join(f"# {line}\n" for line in warning).encode())
                    file.write(f"\n{self.suggested}\n".encode())
        return paths

    def to_dict(self) -> Document:
        """Return the findings as the command prints them in JSON."""
        return {
            **{side.name.lower(): side.to_dict() for side in self.sides},
            "offset": self.offset,
            "delay": self.delay,
            "opening": self.suggested.opening,
            "suggested": str(self.suggested) if self.suggests else None,
            "missing": self.suggested.missing,
            "warnings": list(self.warnings),
        }

    def __str__(self) -> str:
        rows = [*(row for side in self.sides for row in side.rows()), self._offset_row()]
        if self.suggested.opening > self.given.opening:
            rows.append(("Opening", f"{self.suggested.opening:,} rounds, which the suggestion leaves out"))
        alice, bob = (len(side.tags.times) for side in self.sides)
        head = f"The opening: Alice's first {alice:,} tags, and Bob's first {bob:,}"
        return wrapped("\n".join([head, aligned(rows), *(f"Warning: {text}" for text in self.warnings)]))

    def __repr__(self) -> str:
        return f"Survey(offset={self.offset}, delay={self.delay}, suggests={self.suggests})"

    def _offset_row(self) -> Row:
        if self.delay is not None:
            late = f"{in_seconds(abs(self.delay), 3)} {'after' if self.delay >= 0 else 'before'}"
            return (
                "Offset",
                f"Bob's clicks come {late} Alice's; the description has {in_seconds(self.given.delay)}",
            )
        if self.offset is None:
            return "Offset", "none found: the two sides' clicks are not clearly correlated"
        (alice, bob), ours, theirs = self.sides, max(0, -self.offset), max(0, self.offset)
        ahead = bob.sync_time(theirs) - alice.sync_time(ours)
        agrees = self.offset == self.given.bob.first_round - self.given.alice.first_round
        return "Offset", (
            f"Alice's sync {ours + 1:,} goes with Bob's sync {theirs + 1:,}, "
            f"{'as' if agrees else 'which is NOT what'} the description says; his clock is then "
            f"{in_seconds(abs(ahead), 6)} {'ahead' if ahead >= 0 else 'behind'}"
        )


def survey(stations: Stations) -> Survey:
    """Look at the opening of two stations' tags. The description need only say how they are stored."""
    with stations.tags() as (sides, _):
        return surveyed(sides, cast(Description, stations.description))[0]


def surveyed(sides: Sequence[Iterator[Tags]], given: Description) -> tuple[Survey, list[Iterator[Tags]]]:
    """Return a survey, and each side's tags from their start. No tag after the opening affects it."""
    held: list[list[Tags]] = [[], []]
    for size in _SIZES:
        openings = _openings(sides, held, size)
        whole = min(len(tags.times) for tags in openings) < size
        seen = [
            side_of(name, station, tags, free_running=given.free_running)
            for (name, station), tags in zip(given.sides.items(), openings, strict=True)
        ]
        found = (_free_running if given.free_running else _in_rounds)(given, seen, whole)
        in_line = found.offset is not None and min(side.clicks for side in seen) >= _ENOUGH_CLICKS
        if whole or in_line or found.delay is not None:
            break
    return found, [chain(read, side) for read, side in zip(held, sides, strict=True)]


def _openings(sides: Sequence[Iterator[Tags]], held: list[list[Tags]], size: int) -> list[Tags]:
    """Return each side's first tags. The sides are read in turn, in case one program fills two pipes."""
    counts = [sum(len(tags.times) for tags in read) for read in held]
    while min(counts) < size:
        side = counts.index(min(counts))
        more = next(sides[side], None)
        held[side] += [more] if more else []
        counts[side] += len(more.times) if more else size
    openings = []
    for name, read in zip(("Alice", "Bob"), held, strict=True):
        if not any(len(tags.times) for tags in read):
            raise InputError(f"{name} has no tags.")
        times, channels = (
            np.concatenate(column)[:size] for column in zip(*(t[:2] for t in read), strict=True)
        )
        openings.append(Tags(times, channels, read[0].origin, f"{name}'s tags", range(1, len(times) + 1)))
    return openings


def _in_rounds(given: Description, sides: list[Side], whole: bool) -> Survey:
    alice, bob = (side.station for side in sides)
    offset = _guesses.offset(*(side.codes for side in sides)) if all(len(s.codes) for s in sides) else None
    if offset not in (None, bob.first_round - alice.first_round):
        alice, bob = replace(alice, first_round=max(0, -offset)), replace(bob, first_round=max(0, offset))
    suggested = replace(given, alice=alice, bob=bob)
    if suggested != given:
        seen = (side.rounds - station.first_round for side, station in zip(sides, (alice, bob), strict=True))
        suggested = replace(suggested, opening=max(given.opening, *seen))
    return Survey(given=given, suggested=suggested, sides=sides, offset=offset, whole=whole)


def _free_running(given: Description, sides: list[Side], whole: bool) -> Survey:
    alice, bob = (
        np.concatenate([[], *(clicks.times for clicks in _coincidences.clicks([side.tags], side.station))])
        for side in sides
    )
    gaps = _coincidences.differences(alice[: 2**17], bob, given.delay)
    delay, window = _coincidences.commonest_delay(gaps, given.coincidence) or (None, None)
    suggested = given
    if delay is not None and window and (not given.coincidence or abs(delay - given.delay) > window / 4):
        suggested = replace(given, coincidence=window, delay=round(delay, 11))
    return Survey(given=given, suggested=suggested, sides=sides, delay=delay, whole=whole, _gaps=gaps)
