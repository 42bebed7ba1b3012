"""Finding the data in nested lists and dictionaries, which is what JSON, .npz, MATLAB and HDF5 hold."""

import re
from collections.abc import Callable, Iterator
from itertools import product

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
    return isinstance(value, list | dict | Array | Table | Circuit)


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
    if roles.has_outcomes or (roles.has_singles and len(angles) != 2):
        counted = (
            "a",
            "ab",
            "coincidences",
            "singles_a",
            "trials",
            "neither",
            "singles_b",
            *roles.outcome_pairs,
        )
        return min(place for column, place in roles.positions.items() if column in counted)
    return names.index(angles[0]) if len(angles) == 2 < len(names) else None


def _table(value: object, context: Context) -> Table | None:
    arrays = dict(_vectors(value))
    if (place := _key_column(list(arrays))) is None:
        return None
    roles, rows = Roles.named(list(arrays)), list(arrays.values())[place].size
    if not roles.is_header and rows % 16:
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
    if isinstance(value, Circuit | Table):
        return value
    if _is_flat(value):
        if context.options.label_order and all(re.fullmatch("[012]{4}", key) for key in value):
            return Table.of_array(Array.of(np.array(list(value.items()), object)))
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
    if (table := _table(value, context)) and not _is_by_setting(value, table):
        return table
    if not (array := _array(value)):
        return None
    is_matrix = len(array.shape) == 2 and 2 <= min(array.shape) <= 64 and max(array.shape) >= 4
    if is_matrix and found.keys and isinstance(value, list) and not array.is_grid:
        # A table has at least two columns of labels, which a curve has not.
        columns = np.array(value, str).swapaxes(0, int(array.shape[0] >= array.shape[1]))
        is_matrix = sum(len(set(column)) <= 6 for column in columns) >= 2
    is_layout = found.keys and QUBITS.fullmatch(tidy(str(found.keys[-1])))
    return array if (array.is_grid or array.dtype.names or is_matrix) and not is_layout else None


def _four_counts(found: Found) -> list[object] | None:
    """Return one setting's counts in the order a, b: under names such as N+-, or listed under the setting."""
    value = found.value
    if _is_flat(value) and (roles := Roles.named(list(value))).outcome_pairs and not roles.has_settings:
        return [list(value.values())[roles.positions[pair]] for pair in roles.outcome_pairs]
    if found.keys and _is_setting(found.keys[-1]) and (array := _array(value)) and array.size == 4:
        return list(array.whole().ravel().tolist())
    return None


def _is_setting(key: str | int) -> bool:
    """Bare digits, and names such as n01, may be outcomes."""
    return (pair := setting_pair(str(key))) is not None and not pair[0].isdigit()


def _is_by_setting(value: object, table: Table) -> bool:
    """Whether what looks like a wide table has an entry for each setting."""
    is_wide = bool(Roles.named(table.names).outcome_pairs)
    return is_wide and (isinstance(value, list) or all(map(_is_setting, table.names)))


def _search(
    found: Found, data_in: Callable[[Found, Context], object], way: re.Pattern[str], context: Context
) -> Iterator[Found]:
    value = found.value
    if way.search("/".join(["", *map(str, found.keys), ""])) and (data := data_in(found, context)):
        yield found._replace(value=data)
    elif isinstance(value, list | dict):
        for step, item in value.items() if isinstance(value, dict) else enumerate(value):
            if _nested(item):
                yield from _search(
                    Found((*found.keys, step), item, (*found.parents, value)), data_in, way, context
                )


def _data(document: object, context: Context) -> list[Found]:
    """Search under `key`, in which * stands for any one step: from the top, or else from anywhere."""
    key = context.option("key")
    way = "" if key is None else re.escape(f"/{str(key).strip('/')}/").replace(r"\*", "[^/]*")
    for start, data_in in product(["^", ""] if way else [""], (_plain_data, _possible_data)):
        if found := list(_search(Found((), document, ()), data_in, re.compile(start + way), context)):
            return found
    raise InputError(_nothing_in(document, context))


def read_document(document: object, context: Context) -> Pieces:
    """Find the one set of counts or rounds in a document, and read it."""
    found = _data(document, context)
    first, circuits = found[0], all(isinstance(item.value, Circuit) for item in found)
    # The circuits of one set differ at one step of their way, and under that look alike.
    steps = [list(dict.fromkeys(step)) for step in zip(*(item.keys for item in found), strict=False)]
    forks = [step for step in steps if len(step) > 1]
    named = [step for step in forks if isinstance(step[0], str)]
    alike = len({len(item.keys) for item in found}) == 1 and (len(forks) == 1 or not named)
    if len(found) > 1 and not (circuits and alike):
        # The whole way to the first set, so that following the advice cannot lead back here.
        way = [
            "*"
            if isinstance(first.value, Circuit) and (isinstance(key, int) or setting_pair(key))
            else str(key)
            for key in first.keys
        ]
        example = "/".join(way) if "/".join(way) != context.options.key else "/".join(map(str, first.keys))
        raise InputError(
            f"{context.name} is ambiguous: it has several sets of data, under "
            f"{', '.join(map(shown, (named or forks)[0][:8]))}. Choose one, as in `key={_quoted(example)}`."
        )
    if circuits:
        if len(found) > MOST_CIRCUITS:
            raise InputError(f"{context.name} has too many circuits: the limit is {MOST_CIRCUITS:,}.")
        job = [described(item, context.name, number) for number, item in enumerate(found)]
        yield from read_circuits(job, context, listed=not named)
        return
    if first.keys:
        context.note_here(f"the data are read from {shown('/'.join(map(str, first.keys)))}.")
    yield from (read_columns if isinstance(first.value, Table) else read_array)(first.value, context)


def _quoted(key: str) -> str:
    return f"'{key}'" if re.fullmatch(r"[\w./-]{1,200}", key) else f'"{repr(key[:200])[1:-1]}"'


def _nothing_in(document: object, context: Context) -> str:
    key = context.options.key
    names = [name for name in _names(document) if not name.isdigit()]
    if key is None and any(_CORRELATORS.fullmatch(tidy(name)) or setting_pair(name) for name in names):
        return f"{context.name} seems to hold correlators, and no counts. {CORRELATORS}"
    held = f" It has {', '.join(map(shown, list(dict.fromkeys(names))[:8]))}." if names else ""
    return (
        f"{context.name} holds no counts or rounds{f' under `key` {key}' if key else ''}.{held} It needs a "
        "dictionary such as {'00': 412, '01': 88, ...} for each setting, 16 numbers, or columns: x, y, a and "
        f"b, or x, y, trials, singles_a, singles_b and coincidences. {OTHER_LAYOUTS}"
    )


def _names(value: object) -> Iterator[str]:
    if isinstance(value, dict):
        yield from value
    for item in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        yield from _names(item)
