"""Counts in lists and dictionaries: Qiskit's, rows as objects, or zerobell's own 16 numbers."""

import re
from collections.abc import Iterator, Mapping
from itertools import zip_longest
from pathlib import Path
from typing import Any, NamedTuple

from zerobell._errors import InputError
from zerobell.lab.reading._arrays import read_sixteen
from zerobell.lab.reading._collector import Collector
from zerobell.lab.reading._labels import setting_pair
from zerobell.lab.reading._layout import Layout, meaning
from zerobell.lab.reading._numbers import shown, tidy, whole_counts
from zerobell.lab.reading._table import read_table

_BITS = re.compile(r"[01][01 ]*[01]|0x[0-9a-f]+")


class _Found(NamedTuple):
    keys: tuple[str | int, ...]
    """The way from the top of the document."""
    value: Any
    parents: tuple[Any, ...]

    def where(self, path: Path) -> str:
        return f"{path}, at " + "".join(f"[{key!r:.40}]" for key in self.keys) if self.keys else str(path)


def _nested(value: object) -> bool:
    return isinstance(value, list | dict)


def _flat(value: object) -> list[object]:
    return [leaf for item in value for leaf in _flat(item)] if isinstance(value, list) else [value]


def _is_qiskit(value: object) -> bool:
    return (
        isinstance(value, dict)
        and any(_BITS.fullmatch(tidy(key)) for key in value)
        and not any(map(_nested, value.values()))
        and not Layout.named(list(value)).has_settings
    )


def _is_rows(value: object) -> bool:
    if not (isinstance(value, list) and value and all(isinstance(row, dict) for row in value)):
        return False
    layout = Layout.named(list(value[0]))
    return layout.has_outcomes and layout.has_counts and layout.has_settings


def _as_rows(value: object) -> list[dict[str, object]]:
    """Turn a dictionary of columns into rows. A short column leaves gaps, which are refused later."""
    if not isinstance(value, dict):
        return []
    columns = {name: column for name, column in value.items() if isinstance(column, list) and meaning(name)}
    return [dict(zip(columns, row, strict=True)) for row in zip_longest(*columns.values(), fillvalue="")]


def _is_sixteen(found: _Found) -> bool:
    named = not found.keys or meaning(str(found.keys[-1])) == "count"
    if not (named and isinstance(found.value, list)) or len(leaves := _flat(found.value)) != 16:
        return False
    return not any(map(_nested, leaves))


def _search(found: _Found) -> Iterator[_Found]:
    value = found.value
    if _is_rows(rows := _as_rows(value)):
        yield found._replace(value=rows)
    elif _is_rows(value) or _is_qiskit(value) or _is_sixteen(found):
        yield found
    elif _nested(value):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            if _nested(item):
                yield from _search(_Found((*found.keys, key), item, (*found.parents, value)))


def read_dictionaries(path: Path, document: object, collector: Collector) -> None:
    """Find the one set of counts in a document, and add it."""
    key = collector.options.key
    found = [item for item in _search(_Found((), document, ())) if key is None or key in map(str, item.keys)]
    if not found:
        raise InputError(
            f"{path} holds no counts{f' under --key {key}' if key else ''}. It needs a dictionary such as "
            "{'00': 412, '01': 88, ...} for each setting, or 16 numbers under the key counts."
        )
    qiskit = all(_is_qiskit(item.value) for item in found)
    # The dictionaries of one set differ at one step of their way, and under that look alike.
    depths = {len(item.keys) for item in found}
    forks = sum(len(set(step)) > 1 for step in zip(*(item.keys for item in found), strict=False))
    if len(found) > 1 and not (qiskit and len(depths) == 1 and forks == 1):
        raise InputError(
            f"{path} is ambiguous: it has several sets of counts, from {found[0].where(path)} to "
            f"{found[-1].where(path)}. Choose one with --key."
        )
    if qiskit:
        for item, (x, y) in zip(found, _settings(path, found, collector), strict=True):
            _add_outcomes(item.where(path), item.value, x, y, collector)
    elif _is_rows(found[0].value):
        _add_rows(path, found[0], collector)
    else:
        collector.notes.append(f"{path.name}: the 16 counts are read in the order x, y, a, b.")
        read_sixteen(found[0].where(path), _flat(found[0].value), collector)


def _add_rows(path: Path, found: _Found, collector: Collector) -> None:
    names = list(found.value[0])
    layout = Layout.named(names)
    if fault := layout.fault:
        raise InputError(f"{found.where(path)}: the first row {fault}.")
    rows = [
        (f"{found.where(path)}, row {place}", [str(row.get(name, "")) for name in names])
        for place, row in enumerate(found.value, 1)
    ]
    read_table(path, layout, rows, collector)


def _own_setting(item: _Found) -> tuple[str, str] | None:
    """Return the setting that a dictionary's key, or an entry beside it, names."""
    for key, parent in zip(item.keys[::-1], item.parents[::-1], strict=True):
        if isinstance(parent, list):
            return None
        if pair := setting_pair(str(key)):
            return pair
        beside = {meaning(name): str(value) for name, value in parent.items()}
        if "x" in beside and "y" in beside:
            return beside["x"], beside["y"]
        for label in (beside.get("xy"), parent.get("name"), parent.get("label")):
            if isinstance(label, str) and (pair := setting_pair(label)):
                return pair
    return None


def _settings(path: Path, found: list[_Found], collector: Collector) -> list[tuple[int, int]]:
    if collector.options.setting_order:
        return [collector.next_setting(item.where(path)) for item in found]
    named = [(pair, item.where(path)) for item in found if (pair := _own_setting(item))]
    if len(named) == len(found):
        if len({pair for pair, _ in named}) < len(named) and not collector.options.add_repeats:
            raise InputError(f"{path} has a setting twice. Give --add-repeats to add its counts up.")
        mark = collector.labels.mark
        return [(mark("x", x, where), mark("y", y, where)) for (x, y), where in named]
    if len(found) == 1:
        return [collector.setting_of(path)]
    in_a_list = len({tuple(key for key in item.keys if isinstance(key, str)) for item in found}) == 1
    if len(found) != 4 or named or not in_a_list:
        raise InputError(
            f"{path} has {len(found)} count dictionaries, and which setting each belongs to is ambiguous. "
            "List their settings in order, as in --setting-order 00,01,10,11."
        )
    collector.notes.append("The dictionaries are read as settings 00, 01, 10, 11 (see --setting-order).")
    collector.labels.expect_bits("xy", str(path))
    return [(0, 0), (0, 1), (1, 0), (1, 1)]


def _add_outcomes(where: str, counts: Mapping[str, object], x: int, y: int, collector: Collector) -> None:
    order = collector.options.bit_order
    if order is None:
        collector.notes.append("Alice's bit is read as the rightmost, Qiskit's bit 0 (see --bit-order).")
    collector.labels.expect_bits("ab", where)
    fields = [(f"{where}, key {shown(key)}", str(count)) for key, count in counts.items()]
    # A number in JSON has no thousands marks; only one in quotes may.
    quoted = any(isinstance(count, str) for count in counts.values())
    numbers = whole_counts(fields, collector.options.thousands if quoted else "comma", semicolons=False)
    for key, count in zip(counts, numbers, strict=True):
        bits = tidy(key).replace(" ", "")
        bits = f"{int(bits, 16):02b}" if re.fullmatch("0x[0-3]", bits) else bits
        if not re.fullmatch("[01]{2}", bits):
            raise InputError(
                f"{where}: a key must be two bits, Alice's and Bob's, and one is {shown(key)}. "
                "Qiskit's marginal_counts keeps two of many."
            )
        a, b = map(int, bits if order == "ab" else bits[::-1])
        collector.add_count(x, y, a, b, count)
