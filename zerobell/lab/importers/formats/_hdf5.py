"""HDF5 files, through h5py. MATLAB's files from version 7.3 on are these too."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from zerobell._errors import InputError
from zerobell.lab.importers.content import DEEPEST_NESTING, Array, Values
from zerobell.lab.importers.formats._pandas import stored_frame
from zerobell.lab.importers.formats._source import MOST_ENTRIES, Contents, Source

_MATLAB_NUMBERS = (b"double", b"single", b"logical", b"int", b"uint", b"struct")


def read(source: Source) -> Contents:
    """Return the groups as dictionaries. Where pandas wrote one, it is a table."""
    walk = _Walk(source)
    root = source.resources.enter_context(walk.h5py.File(source.file, "r"))
    return Contents(walk.group(root, 1), walk.notes)


class _Walk:
    def __init__(self, source: Source) -> None:
        self.h5py, self.notes = source.library("h5py", "'zerobell[hdf5]'"), list[str]()
        self._source, self._entries = source, 0

    def group(self, group: Any, depth: int) -> object:
        h5py, name = self.h5py, self._source.name
        self._entries += len(group)
        if depth > DEEPEST_NESTING:
            raise InputError(f"{name} nests too deeply: the limit is {DEEPEST_NESTING} levels.")
        if self._entries > MOST_ENTRIES:
            raise InputError(f"{name} has too many datasets: the limit is {MOST_ENTRIES:,}.")
        # Links, and virtual or external datasets, could lead to any other file.
        own = {key: group[key] for key in group if isinstance(group.get(key, getlink=True), h5py.HardLink)}
        own = {
            k: v for k, v in own.items() if not (isinstance(v, h5py.Dataset) and (v.is_virtual or v.external))
        }
        if len(own) < len(group):
            self.notes.append("links, and data that lie in other files, are not followed.")
        if "pandas_type" in group.attrs:
            return stored_frame(name, group.attrs, own, self._array, self.notes)
        return {
            str(key): self.group(item, depth + 1) if isinstance(item, h5py.Group) else self._dataset(item)
            for key, item in own.items()
            if key not in ("#refs#", "#subsystem#") and _holds_numbers(item.attrs)
        }

    def _dataset(self, dataset: Any) -> object:
        if (
            getattr(dataset, "shape", None) is None
            or dataset.dtype.hasobject
            or dataset.dtype.itemsize > 2**16
        ):
            return None
        if dataset.size == 1 and dataset.dtype.kind in "biuf":
            return self._array(dataset).whole().item() if dataset.shape else dataset[()].item()
        if not dataset.shape:
            return None
        array, last = self._array(dataset), dataset.ndim - 1
        if not self._source.head.startswith(b"MATLAB"):
            return array
        # MATLAB writes its matrices transposed.
        return Array(
            array.shape[::-1], array.dtype, lambda at, n: map(np.transpose, array.slices(last - at, n))
        )

    def _array(self, dataset: Any, pick: Callable[[Values], Values] | None = None) -> Array:
        """Return a dataset, or the column that `pick` takes from its rows."""
        stored, source = Array.of(dataset), self._source
        dtype = pick(np.zeros((0, *stored.shape[1:]), stored.dtype)).dtype if pick else stored.dtype
        shape = stored.shape[:1] if pick else stored.shape

        def slices(axis: int, step: int) -> Iterator[Values]:
            source.unpack(math.prod(shape) * dtype.itemsize)
            source.hold(math.prod(dataset.chunks or ()) * stored.dtype.itemsize, "a dataset's chunk")
            made = dataset.id.get_create_plist()
            if not all(self.h5py.h5z.filter_avail(made.get_filter(i)[0]) for i in range(made.get_nfilters())):
                source.library("hdf5plugin", "hdf5plugin")
            return map(pick or np.asarray, stored.slices(axis, step))

        return Array(shape, dtype, slices)


def _holds_numbers(attributes: Any) -> bool:
    """MATLAB stores text, objects, and the shapes of empty or sparse matrices as plain numbers too."""
    kind = bytes(np.bytes_(attributes.get("MATLAB_class", b"double")))
    return kind.startswith(_MATLAB_NUMBERS) and not {"MATLAB_empty", "MATLAB_sparse"} & set(attributes)
