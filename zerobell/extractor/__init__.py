"""Quantum-proof strong extractors on packed bits. This package imports nothing else of zerobell.

>>> toeplitz = family("toeplitz")
>>> toeplitz.output_bits(min_entropy=1000, error=2**-32, input_bits=2000)
938
>>> toeplitz.seed_bits(input_bits=4, output_bits=3)
6
>>> extract([1, 0, 1, 1], [0, 0, 0, 0, 1, 1], 3).unpacked().tolist()
[1, 0, 1]
"""

from zerobell.extractor._extract import FAMILIES, extract, family
from zerobell.extractor._hasher import Hasher
from zerobell.extractor.bits._bit_file import BitFile
from zerobell.extractor.bits._bits import (
    Bits,
    StoredBits as StoredBits,
    bytes_for as bytes_for,
    pieces_of as pieces_of,
)
from zerobell.extractor.bits._errors import ExtractorError
from zerobell.extractor.bits._machine import free_bytes as free_bytes
from zerobell.extractor.bits._uniformity import (
    CHECKED_AT_LEAST as CHECKED_AT_LEAST,
    check_uniform as check_uniform,
)
from zerobell.extractor.families._family import Family
from zerobell.extractor.formats._formats import FORMATS, format_of as format_of, write_bits
from zerobell.extractor.formats._reader import BitReader, read_bits
from zerobell.extractor.formats._text import TEXT_FORMATS as TEXT_FORMATS
from zerobell.extractor.kernel._convolution import NO_KERNEL as NO_KERNEL, backend, is_compiled as is_compiled

__all__ = [
    "FAMILIES",
    "FORMATS",
    "BitFile",
    "BitReader",
    "Bits",
    "ExtractorError",
    "Family",
    "Hasher",
    "backend",
    "extract",
    "family",
    "read_bits",
    "write_bits",
]
