"""What a lab states of its two stations: how each stores its tags, and what the tags mean."""

# Each `_key` is a dataclass field.
# ruff: noqa: RUF009

import json
import re
import tomllib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from os import PathLike
from pathlib import Path
from typing import Any, Self

import numpy as np

from zerobell._documents import brief, printable
from zerobell._errors import InputError
from zerobell._storage import AnyPath

LARGEST_CHANNEL = 2**15

_LONGEST_FILE = 2**16
_NAMES = ("time", "seconds", "channel", "pattern", "dummy", "unused")
_NUMBER_TYPE = re.compile(r"[ui]1|[<>](?:[ui][248]|f8)")


def _count(value: object) -> bool:
    return type(value) is int and 0 <= value < 2**62


def _number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < 2**62


def _positive(value: Any) -> bool:
    return _number(value) and value > 0


def _channel(value: object) -> bool:
    return type(value) is int and abs(value) < LARGEST_CHANNEL


def _list_of(each: Callable[[Any], bool], *lengths: int) -> Callable[[Any], bool]:
    return lambda value: (
        type(value) is list and (not lengths or len(value) in lengths) and all(map(each, value))
    )


def _field(value: Any) -> bool:
    return type(value) is list and len(value) == 2 and value[0] in _NAMES and type(value[1]) in (str, int)


def _span(value: Any) -> bool:
    return _list_of(_count, 2)(value) and value[0] < value[1]


def _key(valid: Callable[[Any], bool], rule: str, default: object = None) -> Any:
    return field(default=default, metadata={"valid": valid, "rule": rule})


def _flag() -> Any:
    return _key(lambda value: type(value) is bool, "true or false", False)


class _Table:
    """A table of the file, whose keys check their own values."""

    @classmethod
    def rules(cls) -> dict[str, Any]:
        return {key.name: key for key in fields(cls) if key.metadata}  # type: ignore[arg-type]

    @property
    def stated(self) -> dict[str, Any]:
        """The keys that differ from their defaults."""
        values = {name: (getattr(self, name), key.default) for name, key in self.rules().items()}
        return {name: value for name, (value, default) in values.items() if value != default}

    def __post_init__(self) -> None:
        for name, key in self.rules().items():
            if (value := getattr(self, name)) is not key.default and not key.metadata["valid"](value):
                raise InputError(f"{name} must be {key.metadata['rule']}. It is {brief(value)}.")


@dataclass(frozen=True, kw_only=True)
class Station(_Table):
    """One side's keys, which docs/stations.md explains."""

    fields: list[Any] | None = _key(_list_of(_field), f"a list of [name, type], named {', '.join(_NAMES)}")
    word: str | None = _key(lambda value: bool(re.fullmatch("u1|[<>]u[248]", str(value))), 'such as "<u8"')
    split: bool = _flag()
    columns: list[str] | None = _key(_list_of(_NAMES.__contains__), f"a list of {', '.join(_NAMES)}")
    header: int = _key(_count, "a number of bytes, or of lines of text", 0)
    tick: float = _key(lambda value: _number(value) and 1e-16 <= value <= 1, "in seconds, such as 1e-12")
    rollover: int | None = _key(lambda value: _count(value) and value > 1, "a whole number of ticks")
    sync: int | None = _key(_channel, "a channel")
    period: Any = _key(lambda value: _positive(value) or value == "irregular", 'in ticks, or "irregular"')
    settings: list[int] | None = _key(_list_of(_channel, 2), "two channels, for input 0 and input 1")
    test: int | None = _key(_channel, "a channel")
    detectors: list[int] | None = _key(_list_of(_channel, 1, 2), "a list of one channel or two")
    channels: list[list[int]] | None = _key(
        _list_of(_list_of(_channel, 2), 2), "two pairs: for each input, the channels of outputs 0 and 1"
    )
    ignore: list[int] | None = _key(_list_of(_channel), "a list of channels")
    window: list[Any] | None = _key(
        lambda value: _span(value) or (bool(value) and _list_of(_span)(value)),
        "[start, end] in whole ticks after the sync, with the start first, or a list of such pairs",
    )
    first_round: int = _key(_count, "a number of syncs to skip, from 0 up", 0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.tick is None:
            raise InputError("tick must be given: the seconds in one unit of a tag's time, such as 1e-12.")
        if twice := [channel for channel in self.known if self.known.count(channel) > 1]:
            raise InputError(f"each channel must have one meaning, and channel {twice[0]} has two.")
        if self.fields is None and (self.word or self.split):
            raise InputError("word and split go only with fields.")
        if self.fields is not None:
            self._check_fields(self.fields)
        elif self.columns is not None:
            check_names(self.columns, "columns")

    def _check_fields(self, listed: list[Any]) -> None:
        check_names([name for name, _ in listed], "fields")
        if self.columns or (self.word and self.split):
            raise InputError("fields cannot go with columns, nor word with split.")
        if self.word:
            bits, widths = 8 * np.dtype(self.word).itemsize, [width for _, width in listed]
            if not all(_count(width) and width for width in widths) or sum(widths) != bits:
                raise InputError(f"the fields of a word must have widths that add up to its {bits} bits.")
            return
        for name, kind in listed:
            padding = name == "unused" and re.fullmatch("V[1-9][0-9]{0,2}", str(kind))
            if not (padding or _NUMBER_TYPE.fullmatch(str(kind))):
                raise InputError(
                    f'the field {name} must have a type with its byte order, such as "u1", "<u8" or ">i4", '
                    f"or else word must be given. It has {brief(kind)}."
                )

    @property
    def known(self) -> list[int]:
        """Every channel that has a meaning, or is ignored."""
        lists = [self.settings, self.detectors, self.ignore, *(self.channels or ())]
        single = [channel for channel in (self.sync, self.test) if channel is not None]
        return single + [channel for channels in lists for channel in channels or ()]

    @property
    def windows(self) -> list[list[int]]:
        """Each window's first tick, and the tick after its last."""
        return [self.window] if _span(self.window) else self.window or []  # type: ignore[list-item]


def check_names(names: Sequence[str], subject: str) -> None:
    """Refuse columns that do not make a tag."""
    counts = [sum(map(names.count, group)) for group in (("time", "seconds"), ("channel", "pattern"))]
    if counts != [1, 1] or names.count("dummy") > 1:
        raise InputError(
            f"{subject} must name one of time and seconds, and one of channel and pattern. "
            f"The names are {brief(list(names))}."
        )


@dataclass(frozen=True, kw_only=True)
class Description(_Table):
    """Both stations. As text it is the TOML that a result stores.

    >>> print(Description.of({"tick": 1e-12, "bob": {"first_round": 3}}))
    [alice]
    tick = 1e-12
    <BLANKLINE>
    [bob]
    tick = 1e-12
    first_round = 3
    """

    alice: Station
    bob: Station
    opening: int = _key(_count, "a number of rounds to leave out, from 0 up", 0)
    unclear_settings: str | None = _key(lambda value: value == "generator", '"generator", or left out')
    simulated: bool = _flag()
    coincidence: float | None = _key(_positive, "a time in seconds, above 0")
    delay: float = _key(_number, "a time in seconds", 0.0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.unclear_settings and "irregular" in (self.alice.period, self.bob.period):
            raise InputError(
                'unclear_settings cannot go with period = "irregular", where two settings in a round are '
                "the only sign of a missed sync."
            )
        if self.delay and not self.free_running:
            raise InputError("delay is for tags with no sync. With a sync, move the window.")

    @classmethod
    def of(cls, given: "Description | Mapping[str, Any] | AnyPath") -> "Description":
        """Return the description in a TOML file, or in a dictionary of the same form."""
        if isinstance(given, Description):
            return given
        if isinstance(given, Mapping):
            return cls._from(json.loads(json.dumps(dict(given), default=_plain)), "the description")
        if not isinstance(given, str | PathLike):
            raise InputError(f"`description` must be a TOML file or a dictionary. It is {brief(given)}.")
        try:
            with Path(given).open("rb") as stream:
                content = stream.read(_LONGEST_FILE + 1)
        except OSError as error:
            raise InputError(f"cannot read {given}: {error.strerror}.") from error
        if len(content) > _LONGEST_FILE:
            raise InputError(f"{given} is too long for a description. Give the TOML file, and not the tags.")
        encoding = "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        return cls.parse(content.decode(encoding, errors="replace"), str(given))

    @classmethod
    def parse(cls, text: str, name: str) -> Self:
        """Return the description in some TOML."""
        try:
            return cls._from(tomllib.loads(text), name)
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise InputError(f"{name} is no TOML: {printable(str(error))}.") from error

    @classmethod
    def _from(cls, document: dict[str, Any], name: str) -> Self:
        """A station's key that stands at the top holds for both."""
        where, sides = name, {side: document.pop(side, {}) for side in ("alice", "bob")}
        shared = {key: document.pop(key) for key in Station.rules() if key in document}
        try:
            _check_keys(document, [*cls.rules(), "alice", "bob"])
            for side, table in sides.items():
                where = f"[{side}] of {name}"
                if type(table) is not dict:
                    raise InputError(f"it must be a table of keys, and is {brief(table)}.")
                if misplaced := table.keys() & cls.rules():
                    raise InputError(f"{min(misplaced)} is for both sides. Move it to the top of the file.")
                _check_keys(table, list(Station.rules()))
                sides[side] = Station(**shared | table)
            where = name
            return cls(**sides, **document)
        except InputError as error:
            raise InputError(f"in {where}, {error}") from None

    @property
    def sides(self) -> dict[str, Station]:
        """Each station, by its name."""
        return {"Alice": self.alice, "Bob": self.bob}

    @property
    def free_running(self) -> bool:
        """Whether clicks are paired by their times, so that no round exists apart from the outcomes."""
        return bool(self.coincidence or self.alice.channels or self.bob.channels)

    @property
    def missing(self) -> list[str]:
        """The keys that are still needed before tags can become rounds."""
        lacking = ["coincidence"] * (self.free_running and not self.coincidence)
        for side, station in self.sides.items():
            needed = ["sync", "settings", "detectors", "window"]
            if self.free_running:
                needed = [] if station.settings and len(station.detectors or ()) == 2 else ["channels"]
            lacking += [f"{side.lower()}.{key}" for key in needed if getattr(station, key) is None]
        return lacking

    def check_complete(self) -> None:
        """Refuse a description that lacks a key."""
        if self.missing:
            raise InputError(
                f"the description lacks {', '.join(self.missing)}. Add what is missing: given these files "
                "and this description, 'zerobell inspect' suggests it."
            )

    def __str__(self) -> str:
        tables = {"": self, "[alice]\n": self.alice, "[bob]\n": self.bob}
        return "\n\n".join(
            head + "\n".join(f"{key} = {json.dumps(value)}" for key, value in table.stated.items())
            for head, table in tables.items()
            if table.stated
        )


def _plain(value: object) -> object:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else repr(value)


def _check_keys(table: Mapping[str, Any], known: Sequence[str]) -> None:
    for key in table:
        if key not in known:
            raise InputError(f"the key {brief(key)} is unknown. The keys are {', '.join(known)}.")
