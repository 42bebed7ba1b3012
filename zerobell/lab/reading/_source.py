"""A file as a stream: decompressed, decoded and cut into whole lines, within stated limits."""

import bz2
import codecs
import gzip
import io
import lzma
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any

from zerobell._errors import InputError
from zerobell._progress import Progress

LONGEST_LINE = 2**16
FREE_SIZE = 2**26
LARGEST_RATIO = 250
"""Beyond FREE_SIZE, a file may grow at most this many times in decompression."""

_PIECE = 2**20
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
    """The decompressed bytes of one file, read once from start to end."""

    def __init__(self, path: Path, raw: io.BufferedReader, progress: Progress) -> None:
        self.path = path
        self._raw, self._progress = raw, progress
        self._size = path.stat().st_size
        openers = [opener for magic, opener in _DECOMPRESSORS.items() if raw.peek(8).startswith(magic)]
        self.compressed = bool(openers)
        self._stream = openers[0](raw) if openers else raw
        self._taken = 0
        self._unread = self.head = self._take(2**14)
        """The first bytes, which tell the format. Reading starts with them."""

    def _take(self, size: int) -> bytes:
        try:
            data: bytes = self._stream.read(size)
        except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
            raise InputError(f"{self.path} is damaged or cut short: {error}. Copy it again.") from error
        self._taken += len(data)
        position = self._raw.tell() if self._raw.seekable() else 0
        if self.compressed and self._taken > max(FREE_SIZE, LARGEST_RATIO * position):
            raise InputError(
                f"{self.path} is too large when decompressed: the limit is {FREE_SIZE >> 20} MiB or "
                f"{LARGEST_RATIO} times the compressed size. If it is a real record, decompress it first."
            )
        if self._taken > 8 * _PIECE:
            self._progress(f"reading {self.path.name}", position, self._size)
        return data

    def read(self, size: int = _PIECE, /) -> bytes:
        """Return the next `size` bytes, or fewer at the end."""
        data, self._unread = self._unread[:size], self._unread[size:]
        return data if len(data) == size else data + self._take(size - len(data))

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
        size, after_return = len(self.head), False
        while True:
            raw = self.read(size)
            try:
                piece = decoder.decode(raw, final=not raw).encode() if decoder else raw
            except UnicodeError as error:
                raise InputError(f"{self.path} starts as {self.encoding} but is not: {error}.") from error
            if not raw:
                return
            rest = piece.removeprefix(b"\n") if after_return else piece
            after_return = piece.endswith(b"\r")
            yield rest.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in rest else rest
            size = min(2 * size, _PIECE)


@contextmanager
def open_source(path: Path, progress: Progress) -> Iterator[Source]:
    """Open a file or a pipe."""
    try:
        raw = path.open("rb")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from error
    with raw:
        yield Source(path, raw, progress)


def whole_lines(path: Path, pieces: Iterator[bytes]) -> Iterator[tuple[int, bytes]]:
    """Yield runs of whole lines, each with the number of its first line."""
    number, rest = 1, b""
    for piece in chain(pieces, [b"\n"]):
        text, end = rest + piece, 0
        while (found := text.rfind(b"\n", end, end + LONGEST_LINE + 1)) >= 0:
            end = found + 1
        if len(text) - end > LONGEST_LINE:
            line = number + text.count(b"\n", 0, end)
            raise InputError(
                f"{path}, line {line}: a line may have at most {LONGEST_LINE:,} bytes, and this one has "
                "more. Put one round, or one row of counts, on each line."
            )
        if (nul := text.find(b"\0")) >= 0:
            line = number + text.count(b"\n", 0, nul)
            raise InputError(f"{path}, line {line}: text cannot hold a zero byte. Save the file as CSV.")
        lines, rest = text[:end], text[end:]
        if lines:
            yield number, lines
            number += lines.count(b"\n")


def decoded(text: bytes) -> str:
    """Read UTF-8, or else Windows' western code page. Digits and column names are the same in both."""
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("cp1252", errors="replace")
