"""Read a file or a pipe of bits, in any format and in bounded memory."""

import os
import stat
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Self

import numpy as np

from zerobell.extractor.bits._bit_file import BitFile
from zerobell.extractor.bits._bits import Bits, bytes_for, in_whole_bytes, joined
from zerobell.extractor.bits._errors import ExtractorError, whole_number
from zerobell.extractor.bits._machine import require_memory
from zerobell.extractor.formats._arrays import Array
from zerobell.extractor.formats._formats import AnyPath, format_of
from zerobell.extractor.formats._text import TEXT_FORMATS, text_pieces, written_as

_CHUNK = 2**20
_HEAD = 2**12
_IN_MEMORY = 2**25


class BitReader:
    """The bits of a path or of an open binary stream, or at most their first `limit`, to be read once.

    `format` is one of FORMATS. By default it follows the suffix: see `read_bits`. Use the reader in a `with`
    block, and call `pieces` or `stored`.

    >>> import io
    >>> with BitReader(io.BytesIO(b"177 224"), format="decimal") as reader:
    ...     bytes(reader.stored().window(0, 16)).hex()
    'b1e0'
    """

    format: str
    length: int | None
    """How many bits will come, where that is known without reading them."""
    is_file: bool
    """Whether it is an ordinary file, and not a pipe or a device."""

    def __init__(
        self, source: AnyPath | IO[bytes], *, format: str | None = None, limit: int | None = None
    ) -> None:
        path = source if isinstance(source, str | os.PathLike) else None
        self.name = "the stream" if path is None else os.fspath(path)
        if getattr(source, "name", None) == "<stdin>":
            self.name = "standard input"
        self.format = format_of(path or "", format)
        self._limit = None if limit is None else whole_number("limit", limit)
        self._head = b""
        self._looks_like: str | None = None
        with ExitStack() as self._files, self._reading():
            if isinstance(source, str | os.PathLike):
                source = self._files.enter_context(Path(source).open("rb"))
            self._stream = source
            self._start(guessed=format is None)
            opened = self._files.pop_all()
        self._files = opened

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._files.close()

    @property
    def advice(self) -> str:
        """A sentence that names the format that the file looks like, if that is another."""
        if self._looks_like in (None, self.format):
            return ""
        return f"It looks like the format {self._looks_like}: if so, use `format='{self._looks_like}'`."

    def pieces(self) -> Iterator[Bits]:
        """Yield the bits in order."""
        left = self._limit if self.length is None else self.length
        with self._reading():
            for piece in self._all_pieces(left) if left != 0 else ():
                yield piece if left is None else piece.window(0, min(left, len(piece)))
                if left is not None and (left := left - len(piece)) <= 0:
                    return
            if self.length:
                raise ExtractorError(f"it ended {left:,} bits early.")

    def stored(self) -> BitFile:
        """Return the bits, to be read in any order until the reader is closed.

        All but a packed file are copied: into memory, or from 32 MiB on into a private temporary file.
        """
        if self.format == "packed" and self.is_file:
            return BitFile(self._stream, self.length)
        copy, length = self._files.enter_context(tempfile.SpooledTemporaryFile(_IN_MEMORY)), 0  # noqa: SIM115
        try:
            for piece in in_whole_bytes(self.pieces()):
                copy.write(piece.packed.data)
                length += len(piece)
            copy.flush()
        except OSError as error:
            raise ExtractorError(
                f"cannot copy {self.name} into {tempfile.gettempdir()}: {error.strerror}. "
                "Set the variable TMPDIR to a folder with more room."
            ) from error
        return BitFile(copy, length)

    def _start(self, *, guessed: bool) -> None:
        size = self._file_bytes()
        self.is_file, self.length, self._array = size is not None, None, None
        if not self.format.endswith("npy"):
            # A pipe may have no more to give than is needed.
            wanted = _HEAD if self.is_file or self._limit is None else min(_HEAD, bytes_for(self._limit))
            self._head = self._stream.read(max(wanted, 4 * (self.format in TEXT_FORMATS)))
            self._looks_like = _looks_like(self._head, whole=len(self._head) < wanted)
        if guessed and (self.format, self._looks_like) == ("text", "savetxt"):
            self.format = "savetxt"
        # These would be read without an error, as bits that are far from the file's own.
        if guessed and self.advice and (self.format == "packed" or self._looks_like == "decimal"):
            raise ExtractorError("that format was only a guess from its name.")
        if self.format not in TEXT_FORMATS:
            self._array = Array.opened(self._stream, self.format, size)
            if self._array.size is not None:
                held = self._array.size * self._array.entry_bits
                self.length = held if self._limit is None else min(held, self._limit)
            if self.format == "npy" and self.length:
                # Packed bytes would otherwise pass for an eighth as many bits, until they were read.
                self._head = self._stream.read(min(_HEAD, self.length) * self._array.dtype.itemsize)
                next(self._array.pieces([self._head]))

    def _file_bytes(self) -> int | None:
        try:
            status = os.fstat(self._stream.fileno())
        except OSError:
            return None
        if stat.S_ISCHR(status.st_mode) and self._limit is None:
            raise ExtractorError("it is a device, which may never end. Say how many bits with `limit`.")
        return status.st_size if stat.S_ISREG(status.st_mode) and not self._stream.tell() else None

    def _all_pieces(self, bits: int | None) -> Iterator[Bits]:
        if self._array is None:
            return text_pieces(self.format, self._head, self._chunks(None))
        entries = None if bits is None else -(-bits // self._array.entry_bits)
        return self._array.pieces(self._chunks(entries and entries * self._array.dtype.itemsize))

    def _chunks(self, size: int | None) -> Iterator[bytes]:
        """Yield so many bytes, or all, as they come."""
        read = getattr(self._stream, "read1", self._stream.read)
        chunk = self._head[:size]
        while True:
            yield chunk
            size = None if size is None else size - len(chunk)
            if size == 0 or not (chunk := read(min(_CHUNK, size or _CHUNK))):
                return

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise ExtractorError(f"cannot read {self.name}: {error.strerror or error}.") from error
        except ExtractorError as error:
            message = f"{self.name}, read as {self.format}: {error} {self.advice}"
            raise ExtractorError(message.rstrip()) from None


def _looks_like(head: bytes, *, whole: bool) -> str | None:
    if head.startswith(np.lib.format.MAGIC_PREFIX):
        return "npy"
    if len(head) >= 64 and max(head) == 1 and len(head) < 4 * sum(head) < 3 * len(head):
        return "unpacked"
    return written_as(head, whole=whole)


def read_bits(path: AnyPath, *, format: str | None = None, limit: int | None = None) -> Bits:
    """Return the bits in a file, or at most its first `limit`.

    `format` is one of FORMATS. By default .txt and .csv are text or savetxt, .hex is hex, .b64 is base64,
    .npy is npy, and any other file is packed, unless it is plainly something else, which is an error.
    """
    with BitReader(path, format=format, limit=limit) as reader:
        require_memory(bytes_for(reader.length or 0))
        return joined(reader.pieces())
