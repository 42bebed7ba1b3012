"""HDF5 files, through h5py. MATLAB's files from version 7.3 on are these too."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zerobell._errors import InputError
from zerobell.lab.importers.content import DEEPEST_NESTING, Array, Context, Pieces, read_document
from zerobell.lab.importers.formats._library import library, parsing
from zerobell.lab.importers.formats._source import MOST_ENTRIES, Source


def read_hdf5(source: Source, context: Context) -> Pieces:
    """Read the counts or rounds among a file's datasets."""
    h5py = library("h5py", "hdf5", source)
    entries = 0

    def contents(group: Any, depth: int) -> dict[str, object]:
        nonlocal entries
        entries += len(group)
        if depth > DEEPEST_NESTING:
            raise InputError(f"{source.name} nests too deeply: the limit is {DEEPEST_NESTING} levels.")
        if entries > MOST_ENTRIES:
            raise InputError(f"{source.name} has too many datasets: the limit is {MOST_ENTRIES:,}.")
        # Links, and virtual or external datasets, could lead to any other file.
        items = {
            name: group[name] for name in group if isinstance(group.get(name, getlink=True), h5py.HardLink)
        }
        inside = {
            name: item
            for name, item in items.items()
            if not (isinstance(item, h5py.Dataset) and (item.is_virtual or item.external))
        }
        if len(inside) < len(group):
            context.note_here("links, and data that lie in other files, are not followed.")
        return {
            str(name): contents(item, depth + 1) if isinstance(item, h5py.Group) else _array(item, source)
            for name, item in inside.items()
        }

    with source.whole() as file, parsing(source, "an HDF5 file"), h5py.File(file, "r") as root:
        yield from read_document(contents(root, 1), context)


def _array(dataset: Any, source: Source) -> Array | None:
    if not getattr(dataset, "shape", None) or dataset.dtype.hasobject or dataset.dtype.itemsize > 2**16:
        return None
    stored = Array.of(dataset)
    # MATLAB writes its matrices transposed.
    turned = source.head.startswith(b"MATLAB")

    def slices(axis: int, step: int) -> Iterator[NDArray[Any]]:
        source.unpack(stored.size * stored.dtype.itemsize)
        source.hold(math.prod(dataset.chunks or ()) * stored.dtype.itemsize, "a dataset's chunk")
        if not turned:
            return stored.slices(axis, step)
        return map(np.transpose, stored.slices(len(stored.shape) - 1 - axis, step))

    return Array(stored.shape[::-1] if turned else stored.shape, stored.dtype, slices)
