"""Strict readers for the three plain forms of a record. They guess nothing: see docs/formats.md."""

import gzip
import io
import re
import zlib
from collections.abc import Generator, Iterable, Iterator
from typing import IO, cast

import numpy as np

from zerobell._documents import brief
from zerobell._errors import InputError
from zerobell.bell import Bytes, Rounds
from zerobell.extractor.formats import npy_header
from zerobell.protocol.rounds._transcript import MAGIC, TranscriptReader

_HEADERS = {b"x,y,a,b": 4, b"test,x,y,a,b": 5}
_ASSUMED = "# assumed: "
_PIECE = 2**20
_LONGEST_LINE = 2**16
# A spreadsheet's #N/A begins a damaged row, and no comment.
_NO_DATA = re.compile(rb"^[ \t]*(#( [^\n]*)?)?\n|[ \t]+", re.MULTILINE)


class NotPlainError(InputError):
    """A record that is in no plain form, or that leaves its form."""


def begins_plainly(pipe: io.BufferedReader) -> bool:
    """Return whether what has reached a pipe is the head of a transcript or of plain text. It stays there."""
    head = pipe.peek(_LONGEST_LINE) if hasattr(pipe, "peek") else b""
    return head.startswith(MAGIC) or bool(re.match(rb"(#.*\n)*(test,)?x,y,a,b\r?\n", head))


class PlainRecord:
    """The rounds of some open files in turn, as they arrive. Each file may be gzipped."""

    def __init__(self, name: str, parts: Iterable[tuple[str, io.BufferedReader]]) -> None:
        self.name = name
        self.has_tests = self.simulated = False
        self.gamma: float | None = None
        self.chances: tuple[float, ...] | None = None
        self.assumed: tuple[str, ...] = ()
        self._parts, self._form = parts, cast(object, None)

    def __iter__(self) -> Generator[Rounds, None, None]:
        for name, stream in self._parts:
            try:
                if stream.peek(2).startswith(b"\x1f\x8b"):
                    stream = cast(io.BufferedReader, gzip.GzipFile(fileobj=stream))
                first = stream.peek(1)[:1]
                readers = {MAGIC[:1]: self._transcript, np.lib.format.MAGIC_PREFIX[:1]: self._array}
                yield from readers.get(first, self._text)(stream, name)
            except (OSError, EOFError, zlib.error) as error:
                raise NotPlainError(f"{name} is damaged or cut short: {error}. Copy it again.") from error

    def _states(self, name: str, *form: object) -> None:
        if self._form not in (None, form):
            raise NotPlainError(f"{name} has other columns or settings than the part before it.")
        self._form = form

    def _transcript(self, stream: io.BufferedReader, name: str) -> Iterator[Rounds]:
        if not stream.peek(len(MAGIC)).startswith(MAGIC):
            raise NotPlainError(f"{name} is no transcript.")
        transcript = TranscriptReader(cast(IO[bytes], stream), name)
        header = transcript.header
        self._states(name, header.gamma, header.chances)
        self.has_tests, self.gamma, self.chances = True, header.gamma, header.chances
        self.simulated |= header.simulated
        return iter(transcript)

    def _array(self, stream: io.BufferedReader, name: str) -> Iterator[Rounds]:
        try:
            shape, by_column, kind = npy_header(stream)
        except ValueError as error:
            raise NotPlainError(f"{name} is no .npy file: {error}.") from error
        if by_column or kind.kind not in "biu" or shape[1:] != (4,):
            raise NotPlainError(f"{name} must hold whole numbers, in rows of x, y, a, b.")
        self._states(name, 4)
        for done in range(0, shape[0], _PIECE // 8):
            size = min(_PIECE // 8, shape[0] - done) * 4 * kind.itemsize
            if len(content := stream.read(size)) < size:
                raise NotPlainError(f"{name} is cut short, after {done:,} sound rounds. Copy it again.")
            rows = np.frombuffer(content, kind).reshape(-1, 4)
            if not 0 <= rows.min() <= rows.max() <= 1:
                raise NotPlainError(f"{name} must hold only 0 and 1.")
            yield _rounds(rows.astype(np.uint8))
        if stream.read(1):
            raise NotPlainError(f"{name} goes on after its array.")

    def _text(self, stream: io.BufferedReader, name: str) -> Iterator[Rounds]:
        lines = 1
        while (line := stream.readline(_LONGEST_LINE)).startswith(b"#"):
            comment, lines = line.decode(errors="replace").rstrip(), lines + 1
            self.simulated |= "simulated" in comment.lower()
            if comment.startswith(_ASSUMED) and comment.removeprefix(_ASSUMED) not in self.assumed:
                self.assumed += (comment.removeprefix(_ASSUMED),)
        if not (columns := _HEADERS.get(line.rstrip())):
            raise NotPlainError(f"line {lines:,} of {name} must be x,y,a,b or test,x,y,a,b.")
        self._states(name, columns)
        self.has_tests, rest = columns == 5, b""
        while (content := stream.read1(_PIECE)) or rest:
            content = rest + (content or b"\n")
            end = content.rfind(b"\n") + 1 or len(content) * (len(content) > _LONGEST_LINE)
            text, rest = content[:end], content[end:]
            if (rows := _digits(text, columns)) is not None:
                lines += len(rows)
            elif (rows := _digits(_bare(text), columns)) is not None:
                lines += text.count(b"\n")
            else:
                raise _bad_line(text, columns, lines, name)
            yield _rounds(rows)


def _bare(text: bytes) -> bytes:
    """Drop what holds no data: carriage returns at the ends of lines, spaces, empty lines and comments."""
    text = text.replace(b"\r\n", b"\n")
    return (
        _NO_DATA.sub(b"", text)
        if any(mark in b"\n" + text for mark in (b" ", b"\t", b"#", b"\n\n"))
        else text
    )


def _digits(text: bytes, columns: int) -> Bytes | None:
    """Return the digits of lines such as 0,1,1,0, or None if any line is otherwise."""
    if len(text) % (2 * columns):
        return None
    pairs = np.frombuffer(text, "<u2").reshape(-1, columns)
    blank = np.frombuffer((b"0," * (columns - 1) + b"0\n") * len(pairs), "<u2").reshape(pairs.shape)
    digits = pairs ^ blank
    return digits.astype(np.uint8) if digits.max(initial=0) <= 1 else None


def _bad_line(text: bytes, columns: int, before: int, name: str) -> NotPlainError:
    lines = enumerate(text.split(b"\n"), before + 1)
    number, line = next(pair for pair in lines if _digits(_bare(pair[1] + b"\n"), columns) is None)
    return NotPlainError(
        f"line {number:,} of {name} must be {columns} digits, each 0 or 1, with commas between them. "
        f"It is {brief(line.decode(errors='replace').rstrip())}."
    )


def _rounds(rows: Bytes) -> Rounds:
    *test, x, y, a, b = np.ascontiguousarray(rows.T)
    return Rounds.from_columns(x, y, a, b, *test)
