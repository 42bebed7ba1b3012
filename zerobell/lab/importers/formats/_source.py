"""A file as a stream: decompressed and decoded, within stated limits."""

import bz2
import codecs
import gzip
import importlib
import io
import lzma
import math
import select
import sys
import tempfile
import time
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import IO, Any, NamedTuple

from zerobell._errors import InputError
from zerobell._progress import Progress

FREE_SIZE = 2**26
LARGEST_RATIO = 250
"""Beyond FREE_SIZE, a file may grow at most this many times in decompression."""
LARGEST_HELD = 2**28
"""The most bytes of a container that its library may hold in memory at once."""
MOST_ENTRIES = 10_000
"""The most members, variables or datasets in a container."""

_HEAD, _OPENING, _PIECE = 2**10, 2**14, 2**20
_MOMENT = 0.05
_DECOMPRESSORS: dict[bytes, Callable[[io.BufferedReader], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class Contents(NamedTuple):
    """What a file holds: text, a workbook, a transcript, an array, a table, chunks or a document."""

    data: object
    notes: Sequence[str] = ()


class Source:
    """The decompressed bytes of one file or pipe, read once from start to end."""

    def __init__(self, name: str, raw: io.BufferedReader, progress: Progress, resources: ExitStack) -> None:
        self.name, self._raw, self._progress, self.resources = name, raw, progress, resources
        self.opening = b""
        """The text that has been looked at, and is still to be read."""
        self.is_pipe = not raw.seekable()
        self._size = 0
        if not self.is_pipe:
            start, self._size = raw.tell(), raw.seek(0, io.SEEK_END)
            raw.seek(start)
        openers = [opener for magic, opener in _DECOMPRESSORS.items() if raw.peek(8).startswith(magic)]
        self._stream = openers[0](raw) if openers else raw
        self._taken = self._unpacked = 0
        self._unread = self.head = self._take(_HEAD)
        """The first bytes, which tell the format. Reading starts with them."""

    def _take(self, size: int, *, wait: bool = True) -> bytes:
        try:
            data: bytes = self._stream.read(size) if wait or not self.is_pipe else self._arrived(size)
        except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
            raise InputError(f"{self.name} is damaged or cut short: {error}. Copy it again.") from error
        self._taken += len(data)
        position = 0 if self.is_pipe else self._raw.tell()
        if self._stream is not self._raw:
            self._check_growth(self._taken, position)
        if self._taken > 8 * _PIECE and not self.is_pipe:
            self._progress(f"reading {Path(self.name).name}", position, self._size)
        return data

    def _arrived(self, size: int) -> bytes:
        """Wait for some bytes from a pipe, and add those that follow within a moment."""
        data = bytearray(self._stream.read1(size))
        deadline = time.monotonic() + _MOMENT
        # On Windows a pipe cannot be polled.
        with suppress(io.UnsupportedOperation, *[OSError] * (sys.platform == "win32")):
            while 0 < len(data) < size and (left := deadline - time.monotonic()) > 0:
                if not (
                    select.select([self._raw], [], [], left)[0]
                    and (more := self._stream.read1(size - len(data)))
                ):
                    break
                data += more
        return bytes(data)

    def _check_growth(self, size: int, stored: int) -> None:
        if size > max(FREE_SIZE, LARGEST_RATIO * stored):
            raise InputError(
                f"{self.name} is too large when decompressed: the limit is {FREE_SIZE >> 20} MiB or "
                f"{LARGEST_RATIO} times the compressed size. If it is a real record, decompress it "
                "first, or save it as .npy."
            )

    def unpack(self, size: int) -> None:
        """Allow for `size` more bytes to be unpacked from inside the file, or refuse."""
        self._unpacked += size
        self._check_growth(self._unpacked, self._size or self._taken)

    def hold(self, size: int, what: str, most: int = LARGEST_HELD) -> None:
        """Refuse a part of the file that must be in memory whole, if it is too large."""
        if size > most:
            raise InputError(
                f"{self.name} is too large: {what} may have at most {most >> 20} MiB when unpacked. "
                "Save a long record as CSV or .npy."
            )

    def library(self, module: str, package: str) -> Any:
        """Import a module that zerobell does not install by itself."""
        try:
            return importlib.import_module(module)
        except ImportError as error:
            needs = f"reading {self.name} needs the package {module.partition('.')[0]}"
            raise InputError(f"{needs}. Install it with: pip install {package}") from error

    @cached_property
    def file(self) -> IO[bytes]:
        """All the bytes as a file in which a library can seek, in place of reading them."""
        if self._stream is not self._raw or self.is_pipe:
            return self.resources.enter_context(spooled(self.read))
        self._raw.seek(0)
        return self._raw

    @cached_property
    def archive(self) -> zipfile.ZipFile:
        """The file as a zip archive. No member yields more than the size that it declares."""
        archive = self.resources.enter_context(zipfile.ZipFile(self.file))
        self.unpack(sum(member.file_size for member in archive.infolist()))
        if len(archive.infolist()) > MOST_ENTRIES:
            raise InputError(f"{self.name} has too many members: the limit is {MOST_ENTRIES:,}.")
        return archive

    def peek(self, place: int, size: int) -> bytes:
        """Return some bytes further on. Of a pipe or a compressed file, only the head can be seen."""
        if self._stream is not self._raw or self.is_pipe:
            return self.head[place : place + size]
        back, _, data = self._raw.tell(), self._raw.seek(place), self._raw.read(size)
        self._raw.seek(back)
        return data

    def read(self, size: int = _PIECE, /, *, wait: bool = True) -> bytes:
        """Return the next `size` bytes, or fewer at the end. Without `wait`, a pipe gives what it has."""
        data, self._unread = self._unread[:size], self._unread[size:]
        return (
            data
            if len(data) == size or (data and not wait and self.is_pipe)
            else data + self._take(size - len(data), wait=wait)
        )

    def has_more(self) -> bool:
        """Whether any byte is left, which for a pipe means waiting for one."""
        self._unread = self._unread or self._take(1)
        return bool(self._unread)

    def readline(self, limit: int, /) -> bytes:
        """Return the next line of the head."""
        return self.read(self._unread.find(b"\n", 0, limit) + 1 or limit)

    def text(self) -> Iterator[bytes]:
        """Yield the text in pieces, as bytes that agree with ASCII, with every line end a line feed."""
        return chain([self.opening], self.unseen_text)

    @cached_property
    def unseen_text(self) -> Iterator[bytes]:
        """The pieces after `opening`."""
        zeros = "".join("x" if byte else "0" for byte in self.head[:4])
        unmarked = {"x0x0": "utf-16-le", "0x0x": "utf-16-be"}.get(zeros)
        encoding = next((name for mark, name in _MARKS.items() if self.head.startswith(mark)), unmarked)
        decoder = codecs.getincrementaldecoder(encoding)() if encoding else None
        if self.head.startswith(codecs.BOM_UTF8):
            self.read(len(codecs.BOM_UTF8))
        # Python's own translation of line ends is several times as fast as `replace`.
        ends, size, after_return = io.IncrementalNewlineDecoder(None, translate=True), _OPENING, False
        while True:
            raw = self.read(size, wait=False)
            try:
                piece = decoder.decode(raw, final=not raw).encode() if decoder else raw
            except UnicodeError as error:
                raise InputError(f"{self.name} starts as {encoding} but is not: {error}.") from error
            if not raw:
                return
            rest = piece.removeprefix(b"\n") if after_return else piece
            after_return = piece.endswith(b"\r")
            yield ends.decode(rest.decode("latin-1"), final=True).encode("latin-1") if b"\r" in rest else rest
            size = min(2 * size, _PIECE)


@contextmanager
def open_source(path: Path | None, name: str, progress: Progress) -> Iterator[Source]:
    """Open a file or a named pipe, or with no path, standard input."""
    if path is None and (sys.stdin is None or sys.stdin.isatty()):
        raise InputError("- stands for standard input, and nothing is piped into it.")
    with ExitStack() as resources:
        try:
            raw: Any = resources.enter_context(path.open("rb")) if path else sys.stdin.buffer
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}.") from error
        yield Source(name, raw if hasattr(raw, "peek") else io.BufferedReader(raw), progress, resources)


@contextmanager
def spooled(read: Callable[[int], bytes], most: float = math.inf) -> Iterator[IO[bytes]]:
    """Copy a stream to a private file with no name, in which one can seek."""
    with tempfile.TemporaryFile() as copy:
        while piece := read(int(min(_PIECE, most - copy.tell()))):
            copy.write(piece)
        copy.seek(0)
        yield copy
