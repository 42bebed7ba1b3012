"""Refuse a seed that is plainly not uniform. No test can show that one is.

A string is refused only if a simple code shortens a part of it by s bits, which happens to uniform bits
with probability at most 2^-s. Mebibyte i, from 1, meets 8 codes with s = 64 + 2·log i, and Σ 8·2^-s is
below 7.2e-19. A repeat is 128 bits that agree with earlier ones. It is sought in three ways at each byte,
which adds under 1e-19 up to 2^60 bytes. So uniform bits are refused with probability below 1e-18.

The same holds of bits that are each within a declared bias of fair, given all before them. A code is then
credited only with what no such source explains, and a repeat must be longer.
"""

import math
import string
import zlib

import numpy as np
from numpy.typing import NDArray

from zerobell.extractor.bits._bits import Packed, StoredBits, pieces_of
from zerobell.extractor.bits._errors import ExtractorError

CHECKED_AT_LEAST = 2**19
"""Check so many bits of a file that has them, even if fewer are used: a few bytes can show no fault."""

_SAVED_BITS = 64
_SAMPLE_BYTES = 2**13
_WORD_BYTES = (1, 2, 3, 4, 8)
_REPEAT_BYTES = 16
_TEXT = string.printable.encode()


def check_uniform(bits: StoredBits, name: str, *, format: str = "packed", bias: float = 0.0) -> None:
    """Refuse bits that hold text, plainly exceed `bias` or repeat themselves. `name` starts the message.

    Uniform bits are refused with probability below 1e-18. They are read once, a mebibyte at a time.
    `format` is that of the file that they came from.
    """
    written = "packed eight to a byte" if format == "packed" else f"in the format {format}"
    wanted = f"random bits that are each within {bias:g} of fair" if bias else "uniform random bits"
    opening, before, width = b"", b"", repeat_bytes(bias)
    for index, piece in enumerate(pieces_of(bits), 1):
        # The last byte may end in padding.
        packed, start = piece.packed[: len(piece) // 8], (index - 1) * 2**20
        content = before + packed.tobytes()
        opening = opening or content[:width]
        fault = _bias(packed, _SAVED_BITS + 2 * math.log2(index), bias)
        if fault and start:
            fault = f"after byte {start:,}, {fault}"
        if fault := fault or _repeat(content, opening, start - len(before), width):
            raise ExtractorError(f"{name} must hold {wanted}, {written}, and {fault}.")
        before = content[1 - width :]


def check_min_entropy(bits: StoredBits, name: str, min_entropy: float) -> None:
    """Refuse bits that zlib shortens to less than this. A source that has it does so with chance 2^-64."""
    # Each piece is stored as it is or compressed, with a bit to say which.
    code = sum(
        1 + min(len(piece), 8 * len(zlib.compress(piece.packed.tobytes(), 1))) for piece in pieces_of(bits)
    )
    if code < min_entropy - _SAVED_BITS:
        raise ExtractorError(
            f"{name} cannot have {min_entropy:,.0f} bits of min-entropy: it compresses to {code:,} bits."
        )


def check_distinct(seed: StoredBits, name: str, source: StoredBits) -> None:
    """Refuse a seed that is a copy of the input, as far as the shorter goes or for their first 64 KiB."""
    length = min(len(seed), len(source), CHECKED_AT_LEAST)
    if length >= 8 * _REPEAT_BYTES and bytes(seed.window(0, length)) == bytes(source.window(0, length)):
        raise ExtractorError(f"{name} is the input itself, or a copy of it. Give an independent seed.")


def repeat_bytes(bias: float) -> int:
    """Return the bytes that a source of this bias repeats with probability 2^-128 at most."""
    return math.ceil(_REPEAT_BYTES / -math.log2(0.5 + bias))


def _saved_bits(counts: list[int], bias: float) -> float:
    """Return the bits saved by giving a string's counts of each symbol, and then its rank among such."""
    total, symbols = sum(counts), len(counts)
    if bias and symbols == 2:
        # Chernoff's exponent against the nearest coin that is allowed, less the price of naming the count.
        nearest = (min(max(each, total * (0.5 - bias)), total * (0.5 + bias)) for each in counts)
        excess = sum(
            each * math.log2(each / near) for each, near in zip(counts, nearest, strict=True) if each
        )
        return excess - math.log2(total + 1)
    code = math.lgamma(total + symbols) - math.lgamma(symbols) - sum(math.lgamma(each + 1) for each in counts)
    return total * math.log2(symbols) * -math.log2(0.5 + bias) - code / math.log(2)


def _bias(packed: Packed, saved: float, bias: float) -> str | None:
    sample = packed[:_SAMPLE_BYTES]
    as_text = sample.size * -math.log2(len(_TEXT) * (0.5 + bias) ** 8)
    if not sample.tobytes().translate(None, _TEXT) and as_text > saved:
        return "it holds text"
    ones = _ones(packed)
    if _saved_bits([ones, 8 * packed.size - ones], bias) > saved:
        return f"{ones / (8 * packed.size):.1%} of {8 * packed.size:,} bits are ones"
    # Words of every width tile a row of 24 bytes, so one count of each column serves them all.
    rows = np.unpackbits(np.pad(sample, (0, -sample.size % 24))).reshape(-1, 192)
    columns = rows.sum(axis=0, dtype=np.uint16)
    saving, fault = max(
        _by_place(columns.reshape(-1, 8 * w).sum(axis=0), sample.size, bias) for w in _WORD_BYTES
    )
    if saving > saved:
        return fault
    counts = np.bincount(sample, minlength=256).tolist()
    if _saved_bits(counts, bias) > saved:
        return f"one value fills {max(counts):,} of {sample.size:,} bytes"
    return None


def _ones(packed: Packed) -> int:
    words = packed.size // 8 * 8
    return int(
        np.bitwise_count(packed[:words].view(np.uint64)).sum() + np.bitwise_count(packed[words:]).sum()
    )


def _by_place(ones: NDArray[np.uint64], size: int, bias: float) -> tuple[float, str]:
    """Return the bits saved by coding each place in a word apart, and the fault of the worst place."""
    width = ones.size // 8
    words = [len(range(place // 8, size, width)) for place in range(ones.size)]
    savings = [_saved_bits([one, total - one], bias) for one, total in zip(ones.tolist(), words, strict=True)]
    place, word = int(np.argmax(savings)), "byte" if width == 1 else f"{width}-byte word"
    fault = f"bit {place + 1} of each {word} is a one {ones[place] / max(1, words[place]):.1%} of the time"
    # A place may be left as it is, at the price of one bit a place to say so.
    return sum(max(saving, 0) - 1 for saving in savings), fault


def _repeat(content: bytes, opening: bytes, start: int, width: int) -> str | None:
    """Seek the string's opening bytes, this piece's, and a word that is stuck."""
    if len(content) <= width:
        return None
    for needle, source in {content[:width]: start, opening: 0}.items():
        if (at := content.find(needle, source == start)) >= 0:
            return f"from byte {start + at:,} on it repeats what is at byte {source:,}"
    words = np.frombuffer(content, np.uint64, len(content) // 8)
    same = words[1:] == words[:-1]
    if (stuck := same.tobytes().find(b"\1" * math.ceil(width / 8))) >= 0:
        return f"from byte {start + 8 * stuck:,} on it repeats the same few bytes"
    return None
