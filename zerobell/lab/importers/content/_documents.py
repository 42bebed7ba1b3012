"""Finding the data in nested lists and dictionaries, which is what JSON, .npz, MATLAB and HDF5 hold."""

import re
from collections.abc import Callable, Iterator

import numpy as np

from zerobell._errors import InputError
from zerobell.lab.importers.content._angles import is_angle_name
from zerobell.lab.importers.content._arrays import Array, Table
from zerobell.lab.importers.content._circuits import Circuit, read_circuits
from zerobell.lab.importers.content._columns import MOST_COLUMNS, read_array, read_columns
from zerobell.lab.importers.content._context import Context, Pieces
from zerobell.lab.importers.content._labels import OTHER_LAYOUTS, setting_pair
from zerobell.lab.importers.content._numbers import shown, tidy
from zerobell.lab.importers.content._options import MOST_CIRCUITS
from zerobell.lab.importers.content._roles import BOTH_OUTCOMES, Roles, role
from zerobell.lab.importers.content._surroundings import QUBITS, Found, described

DEEPEST_NESTING = 32
CORRELATORS = (
    "Correlators leave out each side's own outcomes, which a plan needs. For the randomness per round at "
    "their S, use the command `zerobell rate`, or `certification.rate` in Python."
)

_BITS = re.compile(r"(0b)?[01][01 ]*[01]|0x[0-9a-f]+")
_NUMBERS = re.compile(r"[0-3]|[\[(]([0-3],?|[01], [01])[\])]")
_CORRELATORS = re.compile(r"e|e_?\(?[a-b01].*|s|evs|chsh.*|correlat.*|expectation.*")


def _nested(value: object) -> bool:
    return isinstance(value, list | dict | Array | Circuit)


def _is_flat(value: object) -> bool:
    return isinstance(value, dict) and bool(value) and not any(map(_nested, value.values()))


def _array(value: object) -> Array | None:
    """Return an array, or lists that make one."""
    if not isinstance(value, list):
        return value if isinstance(value, Array) else None
    try:
        entries = np.array(value, object)
    except ValueError:
        return None
    return Array.of(entries) if entries.size and not any(map(_nested, entries.ravel())) else None


def _vectors(value: object) -> Iterator[tuple[str, Array]]:
    """Yield the columns of a dictionary, or of a list of rows that are dictionaries."""
    if isinstance(value, list) and value and all(isinstance(row, dict) for row in value):
        is_table = len(value[0]) <= MOST_COLUMNS and _key_column(list(value[0])) is not None
        value = {name: [row.get(name) for row in value] for name in value[0]} if is_table else None
    for name, item in value.items() if isinstance(value, dict) else ():
        if (array := _array(item)) and array.is_vector:
            yield name, array
        elif (
            array and array.shape[1:] == (2,) and (role(name) == "xy" or BOTH_OUTCOMES.fullmatch(tidy(name)))
        ):
            yield from zip("xy" if role(name) == "xy" else "ab", array.halves(), strict=True)


def _key_column(names: list[str]) -> int | None:
    """Return the place of the first outcome, or of the first of two angles, if the names are a table's."""
    roles, angles = Roles.named(names or [""]), list(filter(is_angle_name, names))
    if roles.has_outcomes:
        return min(
            place for column, place in roles.positions.items() if column in ("a", "ab", *roles.outcome_pairs)
        )
    return names.index(angles[0]) if len(angles) == 2 < len(names) else None


def _table(value: object, context: Context) -> Table | None:
    arrays = dict(_vectors(value))
    if (place := _key_column(list(arrays))) is None:
        return None
    roles, rows = Roles.named(list(arrays)), list(arrays.values())[place].size
    if not roles.has_outcomes and rows % 16:
        return None
    for (name, array), column in zip(arrays.items(), roles.columns, strict=True):
        # A record may be saved with its 16 counts.
        if column and array.size != rows and not (column == "count" and array.size == 16 < rows):
            raise InputError(
                f"{context.name}: the columns must be of one length, but {shown(name)} has {array.size:,} "
                f"entries and the outcomes have {rows:,}."
            )
    columns = {name: array for name, array in arrays.items() if array.size == rows}
    return Table.of_vectors(list(columns), list(columns.values()))


def _plain_data(found: Found, context: Context) -> Circuit | Table | Array | None:
    """Return what can be nothing but counts or rounds."""
    value = found.value
    if isinstance(value, Circuit):
        return value
    if _is_flat(value):
        is_counts = any(_BITS.fullmatch(tidy(key)) for key in value)
        return Circuit(value) if is_counts and not Roles.named(list(value)).has_settings else None
    table = _table(value, context)
    if table and ((roles := Roles.named(table.names)).has_settings or not roles.has_outcomes):
        return table
    named = not found.keys or role(str(found.keys[-1])) == "count"
    return array if named and (array := _array(value)) and array.size == 16 else None


def _possible_data(found: Found, context: Context) -> Circuit | Table | Array | None:
    """Return what may be counts or rounds, in a document that holds nothing plainer."""
    value = found.value
    if _is_flat(value) and all(map(_NUMBERS.fullmatch, value)):
        return Circuit.printed(value)
    if four := _four_counts(found):
        return Circuit(dict(zip(("00", "01", "10", "11"), four, strict=True)), "ab")
    if (table := _table(value, context)) and not Roles.named(table.names).outcome_pairs:
        return table
    if not (array := _array(value)):
        return None
    is_matrix = len(array.shape) == 2 and 2 <= min(array.shape) <= 64 and max(array.shape) >= 4
    is_layout = found.keys and QUBITS.fullmatch(tidy(str(found.keys[-1])))
    return array if (array.size == 16 or array.dtype.names or is_matrix) and not is_layout else None


def _four_counts(found: Found) -> list[object] | None:
    """Return one setting's counts in the order a, b: under names such as N+-, or listed under the setting."""
    value = found.value
    if _is_flat(value) and (roles := Roles.named(list(value))).outcome_pairs and not roles.has_settings:
        return [list(value.values())[roles.positions[pair]] for pair in roles.outcome_pairs]
    is_listed = isinstance(value, list) and len(value) == 4 and not any(map(_nested, value))
    return (
        value
        if is_listed and found.keys and setting_pair(str(found.keys[-1])) and isinstance(found.keys[-1], str)
        else None
    )


def _search(found: Found, data_in: Callable[[Found, Context], object], context: Context) -> Iterator[Found]:
    key, value = context.options.key, found.value
    path = "/" + "/".join(map(str, found.keys)) + "/"
    if (key is None or f"/{key.strip('/')}/" in path) and (data := data_in(found, context)):
        yield found._replace(value=data)
    elif isinstance(value, list | dict):
        for step, item in value.items() if isinstance(value, dict) else enumerate(value):
            if _nested(item):
                yield from _search(
                    Found((*found.keys, step), item, (*found.parents, value)), data_in, context
                )


def read_document(document: object, context: Context) -> Pieces:
    """Find the one set of counts or rounds in a document, and read it."""
    top = Found((), document, ())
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
        if len(found) > MOST_CIRCUITS:
            raise InputError(f"{context.name} has too many circuits: the limit is {MOST_CIRCUITS:,}.")
        job = [described(item, context.name, number) for number, item in enumerate(found)]
        yield from read_circuits(job, context, listed=not named)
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
