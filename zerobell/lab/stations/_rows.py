"""Files with a row of setting and outcome for each round, one from each side, joined."""

import io
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zerobell._documents import brief
from zerobell._errors import InputError, RefusalError
from zerobell.protocol.rounds.stations import Part, array_rows, is_array_file, text_rows

Columns = dict[str, NDArray[Any]]

_PARTY = "(alices?|bobs?|[ab])?"
_NAMES = {
    "setting": f"{_PARTY}(settings?|inputs?|basis|bases|choices?){_PARTY}[xy]?|{_PARTY}[xy]|s[ab]",
    "outcome": f"{_PARTY}(outcomes?|outputs?|results?|bits?|clicks?){_PARTY}|(alice|bob|o)?[ab]",
    "test": "(is)?test(round|flag)?",
    "round": "(round|trial|shot|sync|seq|index|n)(no|nr|num|number|id|index)?",
}
_UNNAMED = {2: ["setting", "outcome"], 3: ["round", "setting", "outcome"]}
_SIMULATED = re.compile(rb"(?:#.*\n)*#.*simulated", re.IGNORECASE)
_ROWS = 2**18


def joined_rows(alice: list[Part], bob: list[Part]) -> tuple[Iterator[Columns], tuple[str, ...], bool]:
    """Return chunks of both sides' columns, notes on how they are read, and whether they are simulated."""
    files = [source for _, source in (*alice, *bob) if isinstance(source, io.BufferedReader)]
    simulated = any(_SIMULATED.match(file.peek(1)) for file in files)
    notes = list[str]()
    sides = [_side(alice, notes), _side(bob, notes)]
    firsts = [next(side) for side in sides]
    numbered = all("round" in columns for columns in firsts)
    notes.append(f"The two sides' rows are paired {'by their round numbers' if numbered else 'in order'}.")
    sides = [chain([first], side) for first, side in zip(firsts, sides, strict=True)]
    return _joined(sides, numbered=numbered), tuple(dict.fromkeys(notes)), simulated


def _joined(sides: Sequence[Iterator[Columns]], *, numbered: bool) -> Iterator[Columns]:
    held, done = list[Columns | None]([None, None]), 0
    while True:
        held = [columns or next(side, None) for columns, side in zip(held, sides, strict=True)]
        if (alice := held[0]) is None or (bob := held[1]) is None:
            break
        sizes = [min(len(alice["setting"]), len(bob["setting"]))] * 2
        ours = theirs = np.arange(sizes[0])
        if numbered and not np.array_equal(alice["round"][ours], bob["round"][theirs]):
            # A round that only one side has leaves a gap in the numbers, which the importer refuses.
            last = min(alice["round"][-1], bob["round"][-1])
            sizes = [int(columns["round"].searchsorted(last, "right")) for columns in (alice, bob)]
            _, ours, theirs = np.intersect1d(alice["round"], bob["round"], True, return_indices=True)
        if len(ours):
            yield _both(_at(alice, ours), _at(bob, theirs), done)
        done += len(ours)
        rests = [_at(columns, slice(size, None)) for columns, size in zip((alice, bob), sizes, strict=True)]
        held = [rest if len(rest["setting"]) else None for rest in rests]
    if not done:
        raise InputError("the two sides have no round number in common.")
    if any(held) and not numbered:
        raise InputError(
            f"{'Bob' if held[0] else 'Alice'} has only {done:,} rows, and the other side has more, so a row "
            "may have been lost anywhere. Give both sides a column round, or else equally many rows."
        )


def _at(columns: Columns, chosen: slice | NDArray[np.intp]) -> Columns:
    return {name: column[chosen] for name, column in columns.items()}


def _both(alice: Columns, bob: Columns, done: int) -> Columns:
    if "test" in alice and "test" in bob and (disputed := alice["test"] != bob["test"]).any():
        raise RefusalError(f"only one side marks round {done + 1 + disputed.argmax():,} as a test.")
    shared = {name: column for name, column in (bob | alice).items() if name in ("test", "round")}
    return {"x": alice["setting"], "y": bob["setting"], "a": alice["outcome"], "b": bob["outcome"], **shared}


def _side(parts: list[Part], notes: list[str]) -> Iterator[Columns]:
    last, names = -np.inf, None
    for name, source in parts:
        done = 0
        for table in _tables(source, name):
            columns = _columns(table, name, notes)
            if columns.keys() != (names := names or set(columns)):
                raise InputError(f"{name} must have the same columns throughout, and in every part.")
            for first in range(0, len(columns["setting"]), _ROWS):
                chunk = _at(columns, slice(first, first + _ROWS))
                if "round" in chunk:
                    last = _check_rising(chunk["round"], last, name, done)
                done += len(chunk["setting"])
                yield chunk
        if not done:
            raise InputError(f"{name} has no rows.")


def _check_rising(numbers: NDArray[Any], last: float, name: str, done: int) -> float:
    if numbers.dtype.kind not in "iuf":
        raise InputError(f"the rounds of {name} must have numbers, and one has {brief(str(numbers[0]))}.")
    if not (rising := np.append(numbers[0] > last, numbers[1:] > numbers[:-1])).all():
        raise InputError(
            f"the round numbers must rise, and row {done + 1 + rising.argmin():,} of {name} has "
            f"{numbers[rising.argmin()]:.15g}. Give each round once, in the order in which they were played."
        )
    return float(numbers[-1])


def _tables(source: io.BufferedReader | Iterable[Any], name: str) -> Iterable[Any]:
    if not isinstance(source, io.BufferedReader):
        return source
    return (
        array_rows(source, name) if is_array_file(source) else text_rows(source, name, partial(_typed, name))
    )


def _meaning(label: str) -> str | None:
    letters = re.sub(r"[\W_]", "", label[:100].lower())
    return next((meaning for meaning, form in _NAMES.items() if re.fullmatch(form, letters)), None)


def _typed(name: str, first: list[str]) -> tuple[list[tuple[str, str]], bool]:
    has_header = not any(re.fullmatch(r"[-+]?[0-9.]+(e[-+]?[0-9]+)?", word) for word in first)
    labels = first if has_header else list(map(str, range(len(first))))
    types = {None: "U1", "round": "f8"}
    return [
        (f"{place}:{label}", types.get(meaning, "U32"))
        for place, (label, meaning) in enumerate(zip(labels, _meanings(labels, name), strict=True))
    ], has_header


def _meanings(labels: Sequence[str], name: str) -> Sequence[str | None]:
    unnamed = list(labels) == list(map(str, range(len(labels))))
    meanings = _UNNAMED.get(len(labels), []) if unnamed else list(map(_meaning, labels))
    counts = [meanings.count(meaning) for meaning in _NAMES]
    if counts[:2] != [1, 1] or max(counts) > 1:
        raise InputError(
            f"{name} must have the columns setting and outcome, and perhaps round and test, each once. It "
            f"has {f'{len(labels)} without names' if unnamed else brief(list(labels))}. Time tags need a "
            "description of the stations: see docs/stations.md."
        )
    return meanings


def _columns(table: Any, name: str, notes: list[str]) -> Columns:
    if hasattr(table, "keys"):
        named = {str(key): np.asarray(table[key]) for key in table}
    elif (rows := np.asarray(table)).dtype.names:
        named = {key: rows[key] for key in rows.dtype.names}
    else:
        named = {str(place): column for place, column in enumerate(rows.T if rows.ndim == 2 else [rows])}
    labels = [re.sub("^[0-9]+:", "", key) for key in named]
    meanings = _meanings(labels, name)
    if len({column.shape for column in named.values()}) > 1 or any(c.ndim != 1 for c in named.values()):
        raise InputError(f"the columns of {name} must be of one length.")
    if labels[0] == "0" and (note := f"Columns with no names are read as {', '.join(map(str, meanings))}."):
        notes += [note] * (note not in notes)
    return {meaning: column for meaning, column in zip(meanings, named.values(), strict=True) if meaning}
