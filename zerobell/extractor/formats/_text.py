"""Bits written as text: binary or hex digits, base64, or a list of numbers."""

import base64
import codecs
import io
import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain

import numpy as np

from zerobell.extractor.bits._bits import Bits
from zerobell.extractor.bits._errors import ExtractorError

# A spreadsheet's #N/A or #DIV/0! is a lost bit, and so is an empty cell. Neither may pass unseen.
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?])[^\n]*")
_EMPTY_CELL = re.compile(r"[\n,;] *[,;] *\w")
_SEPARATORS = ' \t\n\r\xa0,;"[]'
_AS_SPACES = str.maketrans(dict.fromkeys(_SEPARATORS, " "))
_WORD = re.compile(f"[^{re.escape(_SEPARATORS)}]+")
_LONGEST_NUMBER = 100
_FLOAT = r"-?\d+\.\d*(?:[eE][+-]?\d+)?|[1-9][eE][+-]?\d+|0[eE][+-]?0+"
_NOT_BASE64 = re.compile(rf"[^A-Za-z0-9+/_=\-{re.escape(_SEPARATORS)}]")
_SKIP, _BAD = 16, 17

Passage = tuple[int, str]
"""Some text, and the number of the line that it starts on."""


def _encoding(head: bytes) -> str:
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    return "utf-16" if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"


def _passages(head: bytes, chunks: Iterable[bytes]) -> Iterator[Passage]:
    """Decode a file, drop its comments, and refuse its empty cells."""
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(_encoding(head))("replace"), True)
    line, held, tail = 1, "", "\n"
    for chunk in chain(filter(None, chunks), [b""]):
        text, held = held + decoder.decode(chunk, final=not chunk), ""
        if chunk and (start := text.find("#", text.rfind("\n") + 1)) >= 0:
            # The start of an unfinished comment is enough to tell it from a spreadsheet's error.
            text, held = text[:start], text[start : start + 20]
        text = _COMMENT.sub("", text)
        joined = tail + text
        if ("," in joined or ";" in joined) and (empty := _EMPTY_CELL.search(joined)):
            line += joined.count("\n", len(tail), empty.end())
            raise ExtractorError(f"line {line} has an empty cell. Fill it: a lost bit must not be dropped.")
        yield line, text
        line, tail = line + text.count("\n"), joined[-8:]


def _misfit(passage: Passage, at: int, found: str, rule: str) -> ExtractorError:
    line = passage[0] + passage[1].count("\n", 0, at)
    return ExtractorError(
        f"line {line} has {found[:30]!r}, and {rule}. Mend it, or start a heading with '# '."
    )


def _digits(passages: Iterable[Passage], *, base: int, rule: str) -> Iterator[Bits]:
    values, started, held = np.full(256, _BAD, np.uint8), base == 2, ""
    values[list(_SEPARATORS.encode("latin-1"))] = _SKIP
    for digit in range(base):
        values[[ord(f"{digit:x}"), ord(f"{digit:X}")]] = digit
    for line, text in passages:
        text, held = held + text, ""
        if not started and text.lstrip() == "0":
            held = "0"  # It may turn out to be the start of 0x.
            continue
        if not started and text.strip():
            text, started = re.sub(r"\A(\s*)0[xX]", r"\1", text), True
        digits = values[np.frombuffer(text.encode("latin-1", errors="replace"), np.uint8)]
        if _BAD in digits:
            at = int(np.argmax(digits == _BAD))
            raise _misfit((line, text), at, text[at], rule)
        digits = digits[digits != _SKIP]
        bits = digits if base == 2 else np.unpackbits(digits[:, None] << 4, axis=1, count=4).ravel()
        yield Bits(np.packbits(bits), bits.size)
    yield Bits(b"\0", 4 * len(held))


def _whole_words(passages: Iterable[Passage]) -> Iterator[Passage]:
    line, held = 1, ""
    for line, text in passages:
        text = held + text
        end = max(map(text.rfind, _SEPARATORS)) + 1
        end = end if len(text) - end <= _LONGEST_NUMBER else len(text)
        yield line, text[:end]
        line, held = line + text.count("\n"), text[end:]
    yield line, held


def _value(word: str, most: int) -> int | None:
    """Return a whole number up to `most`. The 000e+00 that a decimal comma leaves behind is none."""
    if not re.fullmatch(rf"\d{{1,{len(str(most))}}}|{_FLOAT}", word, re.ASCII):
        return None
    number = float(word)
    return int(number) if number.is_integer() and 0 <= number <= most else None


def _numbers(passages: Iterable[Passage], *, most: int, rule: str) -> Iterator[Bits]:
    for line, text in _whole_words(passages):
        words = list(filter(None, text.translate(_AS_SPACES).split(" ")))
        values = {word: _value(word, most) for word in set(words)}
        if None in values.values():
            bad = next(found for found in _WORD.finditer(text) if values[found[0]] is None)
            raise _misfit((line, text), bad.start(), bad[0], rule)
        numbers = np.fromiter(map(values.__getitem__, words), np.uint8, len(words))
        yield Bits.pack(numbers) if most == 1 else Bits(numbers)


def _base64(passages: Iterable[Passage]) -> Iterator[Bits]:
    """Decode either alphabet. Padding or punctuation ends a block, so saved replies may follow each other."""
    held = ""
    for line, text in passages:
        if bad := _NOT_BASE64.search(text):
            raise _misfit((line, text), bad.start(), bad[0], "base64 has only letters, digits and + / - _ =")
        *blocks, held = re.split(r'[=,;"\[\]]+', held + "".join(text.split()))
        whole = len(held) // 4 * 4
        yield Bits(b"".join(map(_decoded, [*blocks, held[:whole]])))
        held = held[whole:]
    yield Bits(_decoded(held))


def _decoded(block: str) -> bytes:
    if len(block) % 4 == 1:
        raise ExtractorError("a block of base64 ends inside a byte, so a character is lost or added.")
    return base64.urlsafe_b64decode(block + "=" * (-len(block) % 4))


_READERS: dict[str, Callable[[Iterable[Passage]], Iterator[Bits]]] = {
    "text": partial(_digits, base=2, rule="a bit is 0 or 1"),
    "hex": partial(_digits, base=16, rule="a hex digit is 0 to 9 or a to f"),
    "base64": _base64,
    "decimal": partial(_numbers, most=255, rule="a byte is a whole number from 0 to 255"),
    "savetxt": partial(_numbers, most=1, rule="a bit is 0 or 1"),
}
TEXT_FORMATS = tuple(_READERS)


def text_pieces(form: str, head: bytes, chunks: Iterable[bytes]) -> Iterator[Bits]:
    """Yield the bits of a text, which comes in chunks of any size. `head` is a copy of its first bytes."""
    return _READERS[form](_passages(head, chunks))


def written_as(head: bytes, *, whole: bool) -> str | None:
    """Return the text format that a file plainly starts in, if any. `whole` says that it ends there too."""
    text = _COMMENT.sub("", head.decode(_encoding(head), errors="replace").replace("\r", "\n"))
    words = _WORD.findall(text)
    if not whole and len(words) > 1:
        words.pop()
    digits = "".join(words).removeprefix("0x")
    if re.fullmatch("[01]{4,}", digits):
        return "text"
    if sum("." in word and _value(word, 1) is not None for word in words) > max(1, len(words) / 2):
        return "savetxt"
    in_pairs = all(len(word) == 2 for word in words)
    if len(words) >= 8 and not in_pairs and all(_value(word, 255) is not None for word in words):
        return "decimal"
    if re.fullmatch("[0-9a-fA-F]{16,}", digits):
        return "hex"
    long_words = len(digits) >= 16 * len(words) and re.fullmatch(r"[A-Za-z0-9+/_=-]{24,}", digits)
    return "base64" if long_words and digits.lower() != digits != digits.upper() else None
