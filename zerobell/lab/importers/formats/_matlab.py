"""MATLAB's files up to version 7, through SciPy.

SciPy believes the sizes that a file declares, and follows its nesting to any depth. So the file's outline
is checked first.
"""

import io
import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from zerobell._errors import InputError
from zerobell.lab.importers.content import DEEPEST_NESTING, Array
from zerobell.lab.importers.formats._source import MOST_ENTRIES, Contents, Source

_HEADER = 128
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_SPARSE, _OPAQUE = 5, 17


def read(source: Source) -> Contents:
    """Return the variables by their names."""
    from scipy.io import loadmat

    source.hold(source.file.seek(0, io.SEEK_END), "a MATLAB file before version 7.3")
    source.file.seek(0)
    content = source.file.read()
    _Outline(source, "<" if content[126:_HEADER] == b"IM" else ">").check(memoryview(content)[_HEADER:], 0)
    with warnings.catch_warnings(action="ignore"):
        variables = loadmat(io.BytesIO(content), simplify_cells=True)
    return Contents({name: _plain(value) for name, value in variables.items() if not name.startswith("__")})


def _plain(value: Any) -> object:
    if isinstance(value, dict):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, np.ndarray):
        return Array.of(value) if value.ndim and not value.dtype.hasobject else None
    return value if isinstance(value, int | float | str) else None


class _Outline:
    """A file is a row of tagged elements, of which a matrix or a compressed one holds further elements."""

    def __init__(self, source: Source, byte_order: str) -> None:
        self._source, self._order = source, byte_order
        self._unpacked = self._matrices = 0

    def check(self, content: memoryview, depth: int) -> None:
        if depth > DEEPEST_NESTING:
            raise InputError(f"{self._source.name} nests too deeply: the limit is {DEEPEST_NESTING} levels.")
        for kind, body in self._elements(content):
            if kind == _COMPRESSED:
                self.check(self._inflated(body), depth + 1)
            elif kind == _MATRIX and body:
                self._check_matrix(body)
                self.check(body, depth + 1)
            elif kind not in _PLAIN_TYPES and kind != _MATRIX:
                raise ValueError("an element has no known type")

    def _elements(self, content: memoryview) -> Iterator[tuple[int, memoryview]]:
        place = 0
        while place < len(content):
            kind, size = struct.unpack_from(self._order + "II", content, place)
            if kind >> 16:  # A small element lies within its own tag.
                yield kind & 0xFFFF, content[place + 4 : place + 4 + (kind >> 16)]
                place += 8
                continue
            if place + 8 + size > len(content):
                raise ValueError("it is cut short")
            yield kind, content[place + 8 : place + 8 + size]
            place += 8 + size + (0 if kind == _COMPRESSED else -size % 8)

    def _inflated(self, body: memoryview) -> memoryview:
        inflate, content = zlib.decompressobj(), bytearray()
        for first in range(0, len(body), 2**12):
            content += (piece := inflate.decompress(body[first : first + 2**12]))
            self._unpacked += len(piece)
            self._source.unpack(len(piece))
            self._source.hold(self._unpacked, "a MATLAB file before version 7.3")
        return memoryview(content)

    def _check_matrix(self, body: memoryview) -> None:
        self._matrices += 1
        if self._matrices > MOST_ENTRIES:
            raise InputError(f"{self._source.name} has too many variables: the limit is {MOST_ENTRIES:,}.")
        parts = self._elements(body)
        (_, flags), (_, shape) = next(parts), next(parts)
        is_dense = struct.unpack_from(self._order + "I", flags)[0] & 0xFF not in (_SPARSE, _OPAQUE)
        if is_dense and math.prod(np.frombuffer(shape, self._order + "u4").tolist()) > len(body):
            raise ValueError("a matrix has fewer entries than it declares")
