"""Columns of text, as they arrive."""

import io
import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zerobell._documents import brief
from zerobell._errors import InputError

_PIECE = 2**20
_LONGEST_LINE = 2**16
# A spreadsheet's #N/A, #VALUE! or #### begins no comment: its row must not vanish.
_COMMENT = r"#(?!N/A|[A-Z/0]+[!?]|#+[,;\t]).*"
_NO_DATA = re.compile(rf"^(?:[ \t,;]*|[ \t]*{_COMMENT})\r?$", re.MULTILINE)

Typed = Callable[[list[str]], tuple[Sequence[tuple[str, str]], bool]]
"""Given the first line's fields, returns each column's name and type, and whether that line is a header."""


def text_rows(stream: io.BufferedReader, name: str, typed: Typed, skip: int = 0) -> Iterator[NDArray[Any]]:
    """Yield structured arrays of the rows. Empty lines, and lines of # comment, are passed over."""
    lines, first = 0, ""
    while lines <= skip or _NO_DATA.fullmatch(first):
        if not (line := stream.readline(_LONGEST_LINE)):
            return
        lines, first = lines + 1, line.decode("utf-8-sig", errors="replace").rstrip("\r\n")
    if not first.replace("\t", "").isprintable():
        raise InputError(
            f"{name} is neither a .npy file nor lines of UTF-8 text. For binary tags, give their fields in "
            "a description of the stations: see docs/stations.md."
        )
    mark = next((mark for mark in ";\t," if mark in first), None)
    columns, has_header = typed([word.strip().strip('"') for word in first.split(mark)])
    parse = partial(_parsed, kind=np.dtype(list(columns)), mark=mark)
    lines, rest = (lines, b"") if has_header else (lines - 1, f"{first}\n".encode())
    while (content := stream.read1(_PIECE)) or rest:
        content = rest + (content or b"\n")
        end = content.rfind(b"\n") + 1 or len(content) * (len(content) > _LONGEST_LINE)
        text, rest = content[:end].decode(errors="replace"), content[end:]
        rows = None if "#" in text else parse(text)
        if rows is None and (rows := parse(text := _NO_DATA.sub("", text))) is None:
            each = text.split("\n")
            bad = next(place for place, line in enumerate(each) if parse(line) is None)
            if (rows := parse("\n".join(each[:bad]))) is not None:
                yield rows
            raise InputError(
                f"line {lines + bad + 1:,} of {name} must have {_wanted(columns)}. "
                f"It is {brief(each[bad].rstrip())}."
            )
        lines += text.count("\n")
        yield rows


def _parsed(text: str, kind: np.dtype[Any], mark: str | None) -> NDArray[Any] | None:
    if not text.strip():
        return np.empty(0, kind)
    try:
        return np.loadtxt(text.split("\n"), kind, comments=None, delimiter=mark, quotechar='"', ndmin=1)
    except ValueError:
        return None


def _wanted(columns: Sequence[tuple[str, str]]) -> str:
    words = {"i": "a whole number", "f": "a number"}
    typed = [f"{words[kind[0]]} for {name.rpartition(':')[2]}" for name, kind in columns if kind[0] in words]
    return f"{len(columns)} columns" + f", with {' and '.join(typed)}" * bool(typed)
