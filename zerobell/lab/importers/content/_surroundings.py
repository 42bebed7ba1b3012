"""What a document says around a circuit's counts: its setting, its qubits and its shots."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

from zerobell.lab.importers.content._circuits import Circuit
from zerobell.lab.importers.content._labels import setting_in, setting_pair
from zerobell.lab.importers.content._numbers import tidy
from zerobell.lab.importers.content._roles import role

QUBITS = re.compile(r"(physical|measured|initial)?_?(qubits?|layouts?|pairs?)(_?pairs?)?")
_SHOTS = re.compile("(num_|n_?)?shots")
_LABELS = re.compile("settings|labels|names")
_DESCRIPTIONS = ("header", "metadata", "circuit_metadata")
_MOST_ENTRIES = 256
"""A dictionary with more entries than this is a collection, and says nothing of any one of them."""


class Found(NamedTuple):
    """A value, and its place in a document."""

    keys: tuple[str | int, ...]
    """The way from the top."""
    value: Any
    parents: tuple[Any, ...]


def described(item: Found, name: str, number: int) -> Circuit:
    """Return a circuit with all that is said of it."""
    circuit: Circuit = item.value
    way = "".join(f"[{key!r:.40}]" for key in item.keys)
    are_shares = any(isinstance(count, float) and count % 1 for count in circuit.counts.values())
    shots = next((n for n in _beside(item, _SHOTS) if type(n) is int and n > 0), None)
    return replace(
        circuit,
        where=circuit.where or (f"{name}, at {way}" if 0 < len(way) < 50 else f"{name}, circuit {number}"),
        setting=circuit.setting or _setting(item),
        qubits=circuit.qubits or next(filter(None, map(_qubits, _beside(item, QUBITS))), None),
        shots=circuit.shots or (shots if are_shares else None),
    )


def _qubits(value: object) -> tuple[str, ...] | None:
    """Return the qubits in a list or a word.

    >>> _qubits([7, 8.0]), _qubits("q7-q8"), _qubits(2), _qubits([[0, 1], [7, 8]])
    (('7', '8'), ('7', '8'), None, None)
    """
    words = re.findall("[0-9]+", value[:200]) if isinstance(value, str) else value
    if (
        not isinstance(words, list)
        or not 1 < len(words) <= 4096
        or any(isinstance(w, list | dict) for w in words)
    ):
        return None
    return tuple(re.sub(r"^q(?=[0-9])|\.0$", "", tidy(str(word))) for word in words)


def _beside(item: Found, pattern: re.Pattern[str]) -> Iterator[Any]:
    """Yield the entries of some name around a circuit, nearest first.

    Of a list that runs alongside the list of circuits, the circuit's own entry comes before the whole.
    """
    index, length = 0, -1
    for key, parent in zip(item.keys[::-1], item.parents[::-1], strict=True):
        if isinstance(parent, list):
            index, length = int(key), len(parent)
        elif len(parent) <= _MOST_ENTRIES:
            for value in (value for name, value in parent.items() if pattern.fullmatch(tidy(name))):
                if isinstance(value, list) and len(value) == length:
                    yield value[index]
                yield value


def _setting(item: Found) -> tuple[str, str] | None:
    """Return the setting that a circuit's key, an entry beside it, or a list alongside names."""
    for key, parent in zip(item.keys[::-1], item.parents[::-1], strict=True):
        if len(parent) > (1 if isinstance(parent, list) else _MOST_ENTRIES):
            break
        if isinstance(parent, dict) and (pair := setting_pair(str(key)) or _stated(parent)):
            return pair
    return next(filter(None, map(_pair, _beside(item, _LABELS))), None)


def _stated(entries: dict[str, Any]) -> tuple[str, str] | None:
    """Return the setting in a dictionary, or in the header or the metadata that it holds."""
    beside = {role(name): value for name, value in entries.items()}
    if "x" in beside and "y" in beside:
        return str(beside["x"]), str(beside["y"])
    # Beside a circuit's counts, Alice's and Bob's numbers can only be settings.
    if all(type(beside.get(party)) is int and 0 <= beside[party] <= 2 for party in "ab"):
        return str(beside["a"]), str(beside["b"])
    inner = (_stated(entries[name]) for name in _DESCRIPTIONS if isinstance(entries.get(name), dict))
    names = map(_pair, (beside.get("xy"), entries.get("name"), entries.get("label")))
    return next(filter(None, chain(names, inner)), None)


def _pair(label: object) -> tuple[str, str] | None:
    is_short = isinstance(label, str | int) or (isinstance(label, list) and len(label) == 2)
    return (setting_pair(str(label)) or setting_in([str(label)])) if is_short else None
