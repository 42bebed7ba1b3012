"""What pandas' `to_hdf` wrote. Its own reader loads the pickles in a file, which can run anything."""

import pickletools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from zerobell._errors import InputError
from zerobell.lab.importers.content import MOST_COLUMNS, Array, Table, decoded, role, shown
from zerobell.lab.importers.formats._objects import Columns, frame_of

_Wrap = Callable[..., Array]
"""Given a dataset, and perhaps a function that picks a column from its rows, returns an array."""


def stored_frame(
    name: str, said: Any, items: Mapping[str, Any], wrap: _Wrap, notes: list[str]
) -> Table | Array:
    """Return the DataFrame or Series in a group, given its attributes and its members."""
    index, columns, order = (_as_table if "table" in items else _as_blocks)(said, items, wrap)
    for lost in (column for column in order if column not in columns):
        if role(lost):
            raise InputError(
                f"{name} stores the column {shown(lost)} as a pickle or as categories, which are never "
                "loaded. Save it as numbers, or the table as CSV or Parquet."
            )
        notes.append(f"the column {shown(lost)} holds no numbers, and is passed over.")
    return frame_of(index, [(column, columns[column]) for column in order if column in columns])


def _as_blocks(said: Any, items: Any, wrap: _Wrap) -> tuple[Columns, dict[str, Array], list[str]]:
    """The format "fixed" has a matrix for each type of column, and the axes beside them."""

    def names(key: str) -> list[str]:
        first = next(wrap(items[key]).slices(0, MOST_COLUMNS + 1)).tolist()
        return [decoded(word) if isinstance(word, bytes) else str(word) for word in first]

    def level(key: str, codes: str | None = None) -> tuple[str, Array]:
        title = items[key].attrs.get("name", b"N.")  # N. is None, pickled.
        array = wrap(items[key])
        if codes:
            values = array.whole()
            array = wrap(items[codes], lambda some: np.where(some < 0, "", values[some].astype(str)))
        return "" if title == b"N." else decoded(bytes(np.bytes_(title))), array

    axis = "axis1" if "axis1_variety" in said else "index"
    levels = range(said.get(f"{axis}_nlevels", 0))
    index = [level(f"{axis}_level{i}", f"{axis}_label{i}") for i in levels] or [level(axis)]
    if axis == "index":
        return index, {"count": wrap(items["values"])}, ["count"]
    columns = {
        column: wrap(values, lambda rows, place=place: rows[:, place])
        for block in range(said["nblocks"])
        if getattr(values := items[f"block{block}_values"], "ndim", 0) == 2
        for place, column in enumerate(names(f"block{block}_items"))
    }
    return index, columns, names("axis0")


def _as_table(said: Any, items: Any, wrap: _Wrap) -> tuple[Columns, dict[str, Array], list[str]]:
    """The format "table" has one array with fields, and the columns' names in pickled lists."""
    table, info = items["table"], _words(said["info"])
    title = info[info.index("index_name") + 1] if "index_name" in info else ""
    columns = {
        column: wrap(table, lambda rows, at=(field, place): np.c_[rows[at[0]]][:, at[1]])
        for field in table.dtype.names[1:]
        if table.attrs.get(f"{field}_meta") != b"category"
        for place, column in enumerate(_words(table.attrs[f"{field}_kind"]))
    }
    return [(title, wrap(table, lambda rows: rows["index"]))], columns, _words(said["non_index_axes"])[1:]


def _words(pickled: bytes) -> list[str]:
    """Return the strings and integers in a pickle, which is only taken apart."""
    parts = pickletools.genops(bytes(pickled))
    return [str(value) for code, value, _ in parts if code.name in ("UNICODE", "STRING", "INT", "LONG")]
