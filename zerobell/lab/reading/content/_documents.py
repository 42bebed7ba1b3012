"""Finding the data in nested lists and dictionaries, which is what JSON, .npz, MATLAB and HDF5 hold."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from zerobell._errors import InputError
from zerobell.lab.reading.content._arrays import Array, Table, read_array, read_columns
from zerobell.lab.reading.content._circuits import Circuit, read_circuits
from zerobell.lab.reading.content._context import Context, Pieces
from zerobell.lab.reading.content._labels import OTHER_LAYOUTS, setting_pair
from zerobell.lab.reading.content._numbers import shown, tidy
from zerobell.lab.reading.content._roles import Roles, role

DEEPEST_NESTING = 32
CORRELATORS = (
    "Correlators leave out each side's own outcomes, which a plan needs. For the randomness per round at "
    "their S, use the command `zerobell rate`, or `certification.rate` in Python."
)

_BITS = re.compile(r"(0b)?[01][01 ]*[01]|0x[0-9a-f]+")
_NUMBERS = re.compile(r"[0-3]|[\[(]([0-3],?|[01], [01])[\])]")
_QUBITS = re.compile(r"(physical|measured|initial)?_?(qubits?|layouts?|pairs?)(_?pairs?)?")
_CORRELATORS = re.compile(r"e|e_?\(?[a-b01].*|s|evs|chsh.*|correlat.*|expectation.*")


class _Found(NamedTuple):
    keys: tuple[str | int, ...]
    """The way from the top of the document."""
    value: Any
    parents: tuple[Any, ...]

    def where(self, name: str) -> str:
        return f"{name}, at " + "".join(f"[{key!r:.40}]" for key in self.keys) if self.keys else name


def _nested(value: object) -> bool:
    return isinstance(value, list | dict | Array | Circuit)


def _array(value: object) -> Array | None:
    """Return an array, or lists that make one."""
    if not isinstance(value, list):
        return value if isinstance(value, Array) else None
    try:
        entries = np.array(value, object)
    except ValueError:
        return None
    return Array.of(entries) if entries.size and not any(map(_nested, entries.ravel())) else None


def _table(value: object, context: Context) -> Table | None:
    """Return the table in a list of rows, each a dictionary, or in a dictionary of columns."""
    if isinstance(value, list) and value and all(isinstance(row, dict) for row in value):
        value = {name: [row.get(name) for row in value] for name in value[0]}
    if not isinstance(value, dict) or not any(isinstance(item, list | Array) for item in value.values()):
        return None
    if not Roles.named(list(value)).has_outcomes:
        return None
    arrays = {name: array for name, item in value.items() if (array := _array(item)) and array.is_vector}
    roles = Roles.named(list(arrays) or [""])
    if not roles.has_outcomes:
        return None
    rows = list(arrays.values())[roles.positions[(roles.outcome_pairs or "a")[0]]].size
    for (name, array), column in zip(arrays.items(), roles.columns, strict=True):
        # A record may be saved with its 16 counts.
        if column and array.size != rows and not (column == "count" and array.size == 16 < rows):
            raise InputError(
                f"{context.name}: the columns must be of one length, but {shown(name)} has {array.size:,} "
                f"entries and the outcomes have {rows:,}."
            )
    columns = {name: array for name, array in arrays.items() if array.size == rows}
    return Table.of_vectors(list(columns), list(columns.values()))


def _plain_data(found: _Found, context: Context) -> Circuit | Table | Array | None:
    """Return what can be nothing but counts or rounds."""
    value = found.value
    if isinstance(value, Circuit):
        return value
    if isinstance(value, dict) and not any(map(_nested, value.values())):
        is_counts = any(_BITS.fullmatch(tidy(key)) for key in value)
        return Circuit(value) if is_counts and not Roles.named(list(value)).has_settings else None
    if (table := _table(value, context)) and Roles.named(table.names).has_settings:
        return table
    named = not found.keys or role(str(found.keys[-1])) == "count"
    return array if named and (array := _array(value)) and array.size == 16 else None


def _possible_data(found: _Found, context: Context) -> Circuit | Table | Array | None:
    """Return what may be counts or rounds, in a document that holds nothing plainer."""
    value = found.value
    if (
        isinstance(value, dict)
        and value
        and all(map(_NUMBERS.fullmatch, value))
        and not any(map(_nested, value.values()))
    ):
        return Circuit.printed(value)
    if (table := _table(value, context)) and not Roles.named(table.names).outcome_pairs:
        return table
    if not (array := _array(value)):
        return None
    is_matrix = len(array.shape) == 2 and 2 <= min(array.shape) <= 64 and max(array.shape) >= 4
    is_layout = found.keys and _QUBITS.fullmatch(tidy(str(found.keys[-1])))
    return array if (array.size == 16 or array.dtype.names or is_matrix) and not is_layout else None


def _search(
    found: _Found, data_in: Callable[[_Found, Context], object], context: Context
) -> Iterator[_Found]:
    key, value = context.options.key, found.value
    path = "/" + "/".join(map(str, found.keys)) + "/"
    if (key is None or f"/{key.strip('/')}/" in path) and (data := data_in(found, context)):
        yield found._replace(value=data)
    elif isinstance(value, list | dict):
        for step, item in value.items() if isinstance(value, dict) else enumerate(value):
            if _nested(item):
                yield from _search(
                    _Found((*found.keys, step), item, (*found.parents, value)), data_in, context
                )


def read_document(document: object, context: Context) -> Pieces:
    """Find the one set of counts or rounds in a document, and read it."""
    top = _Found((), document, ())
    found = list(_search(top, _plain_data, context)) or list(_search(top, _possible_data, context))
    if not found:
        raise InputError(_nothing_in(document, context))
    circuits = all(isinstance(item.value, Circuit) for item in found)
    # The circuits of one set differ at one step of their way, and under that look alike.
    depths = {len(item.keys) for item in found}
    forks = [steps for steps in zip(*(item.keys for item in found), strict=False) if len(set(steps)) > 1]
    named = [steps for steps in forks if isinstance(steps[0], str)]
    if len(found) > 1 and not (circuits and len(depths) == 1 and (len(forks) == 1 or not named)):
        choices = list(dict.fromkeys((named or forks)[0]))
        raise InputError(
            f"{context.name} is ambiguous: it has several sets of data, under "
            f"{', '.join(map(shown, choices[:8]))}. Choose one, as in `key={_quoted(choices[0])}`."
        )
    if circuits:
        yield from read_circuits([_described(item, context) for item in found], context, listed=not named)
        return
    if found[0].keys:
        context.note_here(f"the data are read from {shown('/'.join(map(str, found[0].keys)))}.")
    data = found[0].value
    yield from read_columns(data, context) if isinstance(data, Table) else read_array(data, context)


def _quoted(key: object) -> str:
    return f"'{key}'" if re.fullmatch(r"[\w.-]{1,60}", str(key)) else f'"{shown(key)[1:-1]}"'


def _nothing_in(document: object, context: Context) -> str:
    key = context.options.key
    names = [name for name in _names(document) if not name.isdigit()]
    if key is None and any(_CORRELATORS.fullmatch(tidy(name)) or setting_pair(name) for name in names):
        return f"{context.name} seems to hold correlators, and no counts. {CORRELATORS}"
    held = f" It has {', '.join(map(shown, list(dict.fromkeys(names))[:8]))}." if names else ""
    return (
        f"{context.name} holds no counts or rounds{f' under `key` {key}' if key else ''}.{held} It needs a "
        "dictionary such as {'00': 412, '01': 88, ...} for each setting, 16 numbers, or columns x, y, a and "
        f"b. {OTHER_LAYOUTS}"
    )


def _names(value: object) -> Iterator[str]:
    if isinstance(value, dict):
        yield from value
    for item in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        yield from _names(item)


def _described(item: _Found, context: Context) -> Circuit:
    """Return a circuit with what the document says around it."""
    circuit: Circuit = item.value
    is_fraction = any(isinstance(count, float) and count % 1 for count in circuit.counts.values())
    shots = next((n for n in _beside(item, re.compile("(num_|n_?)?shots")) if type(n) is int and n > 0), None)
    qubits = next((tuple(map(str, q)) for q in _beside(item, _QUBITS) if _is_qubits(q)), None)
    return replace(
        circuit,
        where=circuit.where or item.where(context.name),
        setting=circuit.setting or _own_setting(item),
        qubits=circuit.qubits or qubits,
        shots=circuit.shots or (shots if is_fraction else None),
    )


def _is_qubits(value: object) -> bool:
    return isinstance(value, list) and len(value) > 1 and all(type(qubit) is int for qubit in value)


def _beside(item: _Found, pattern: re.Pattern[str]) -> Iterator[Any]:
    """Yield the entries of some name around a circuit, nearest first.

    Of a list that runs alongside the list of circuits, the circuit's own entry comes before the whole.
    """
    index, length = 0, -1
    for key, parent in zip(item.keys[::-1], item.parents[::-1], strict=True):
        if isinstance(parent, list):
            index, length = int(key), len(parent)
            continue
        for value in (value for name, value in parent.items() if pattern.fullmatch(tidy(name))):
            if isinstance(value, list) and len(value) == length:
                yield value[index]
            yield value


def _own_setting(item: _Found) -> tuple[str, str] | None:
    """Return the setting that a circuit's key, or an entry beside it, names."""
    for key, parent in zip(item.keys[::-1], item.parents[::-1], strict=True):
        if isinstance(parent, list):
            break
        if pair := setting_pair(str(key)):
            return pair
        beside = {role(name): str(value) for name, value in parent.items() if not isinstance(value, dict)}
        if "x" in beside and "y" in beside:
            return beside["x"], beside["y"]
        labels: Sequence[object] = (beside.get("xy"), parent.get("name"), parent.get("label"))
        for label in labels:
            if isinstance(label, str) and (pair := setting_pair(label)):
                return pair
    # A list of labels may run alongside the list of circuits.
    for label in _beside(item, re.compile("settings|labels|names")):
        if (isinstance(label, str) or _is_qubits(label)) and (pair := setting_pair(str(label))):
            return pair
    return None
