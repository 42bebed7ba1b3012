"""Strings of packed bits, in memory or in a file, and the checks that come before a hash."""

from zerobell.extractor.bits._bit_file import BitFile
from zerobell.extractor.bits._bits import Bits, StoredBits, bytes_for, pieces_of
from zerobell.extractor.bits._errors import ExtractorError
from zerobell.extractor.bits._machine import free_bytes
from zerobell.extractor.bits._uniformity import CHECKED_AT_LEAST, check_distinct, check_uniform, repeat_bytes

__all__ = [
    "CHECKED_AT_LEAST",
    "BitFile",
    "Bits",
    "ExtractorError",
    "StoredBits",
    "bytes_for",
    "check_distinct",
    "check_uniform",
    "free_bytes",
    "pieces_of",
    "repeat_bytes",
]
