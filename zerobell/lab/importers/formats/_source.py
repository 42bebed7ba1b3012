"""A file as a stream: decompressed, decoded and cut into whole lines, within stated limits."""

import bz2
import codecs
import gzip
import io
import lzma
import math
import select
import sys
import tempfile
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import chain
from pathlib import Path
from typing import IO, Any

import numpy as np

from zerobell._errors import InputError
from zerobell._progress import Progress

LONGEST_LINE = 2**16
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


class Source:
    """The decompressed bytes of one file or pipe, read once from start to end."""

    def __init__(self, name: str, raw: io.BufferedReader, progress: Progress) -> None:
        self.name, self._raw, self._progress = name, raw, progress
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

    @contextmanager
    def whole(self) -> Iterator[IO[bytes]]:
        """Offer all the bytes as a file in which a library can seek, in place of reading them."""
        if self._stream is self._raw and not self.is_pipe:
            self._raw.seek(0)
            yield self._raw
            return
        with spooled(self.read) as copy:
            yield copy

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

    @property
    def encoding(self) -> str | None:
        """The UTF-16 or UTF-32 codec that the first bytes show, if any."""
        for mark, encoding in _MARKS.items():
            if self.head.startswith(mark):
                return encoding
        zeros = "".join("x" if byte else "0" for byte in self.head[:4])
        return {"x0x0": "utf-16-le", "0x0x": "utf-16-be"}.get(zeros)

    def text(self) -> Iterator[bytes]:
        """Yield the text in pieces, as bytes that agree with ASCII, with every line end a line feed."""
        decoder = codecs.getincrementaldecoder(self.encoding)() if self.encoding else None
        if self.head.startswith(codecs.BOM_UTF8):
            self.read(len(codecs.BOM_UTF8))
        # The first pieces are small, because the slow reader goes through them to learn the labels.
        size, after_return = _OPENING, False
        while True:
            raw = self.read(size, wait=False)
            try:
                piece = decoder.decode(raw, final=not raw).encode() if decoder else raw
            except UnicodeError as error:
                raise InputError(f"{self.name} starts as {self.encoding} but is not: {error}.") from error
            if not raw:
                return
            rest = piece.removeprefix(b"\n") if after_return else piece
            after_return = piece.endswith(b"\r")
            yield _with_line_feeds(rest) if b"\r" in rest else rest
            size = min(2 * size, _PIECE)


def _with_line_feeds(text: bytes) -> bytes:
    # Python's own translation of line ends is several times as fast as `replace`.
    return (
        io.IncrementalNewlineDecoder(None, translate=True)
        .decode(text.decode("latin-1"), final=True)
        .encode("latin-1")
    )


@contextmanager
def open_source(path: Path | None, name: str, progress: Progress) -> Iterator[Source]:
    """Open a file or a named pipe, or with no path, standard input."""
    if path is None:
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("- stands for standard input, and nothing is piped into it.")
        given: Any = sys.stdin.buffer
        yield Source(name, given if hasattr(given, "peek") else io.BufferedReader(given), progress)
        return
    try:
        raw = path.open("rb")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from error
    with raw:
        yield Source(name, raw, progress)


@contextmanager
def spooled(read: Callable[[int], bytes], most: float = math.inf) -> Iterator[IO[bytes]]:
    """Copy a stream to a private file with no name, in which one can seek."""
    with tempfile.TemporaryFile() as copy:
        while piece := read(int(min(_PIECE, most - copy.tell()))):
            copy.write(piece)
        copy.seek(0)
        yield copy


def whole_lines(name: str, pieces: Iterator[bytes]) -> Iterator[tuple[int, bytes]]:
    """Yield runs of whole lines, each with the number of its first line."""
    number, rest = 1, b""
    for piece in chain(pieces, [b"\n"]):
        text, end = rest + piece, 0
        while (found := text.rfind(b"\n", end, end + LONGEST_LINE + 1)) >= 0:
            end = found + 1
        if len(text) - end > LONGEST_LINE:
            line = number + text.count(b"\n", 0, end)
            raise InputError(
                f"{name}, line {line}: a line may have at most {LONGEST_LINE:,} bytes, and this one has "
                "more. Put one round, or one row of counts, on each line."
            )
        if (nul := text.find(b"\0")) >= 0:
            line = number + text.count(b"\n", 0, nul)
            raise InputError(f"{name}, line {line}: text cannot hold a zero byte. Save the file as CSV.")
        lines, rest = text[:end], text[end:]
        if lines:
            yield number, lines
            number += int(np.count_nonzero(np.frombuffer(lines, np.uint8) == ord("\n")))


def decoded(text: bytes) -> str:
    """Read UTF-8, or else Windows' western code page. Digits and column names are the same in both."""
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("cp1252", errors="replace")
