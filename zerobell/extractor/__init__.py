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
from zerobell.extractor.bits._bits import Bits, StoredBits
from zerobell.extractor.bits._errors import ExtractorError
from zerobell.extractor.bits._machine import free_bytes
from zerobell.extractor.families._family import Family
from zerobell.extractor.formats._formats import FORMATS, write_bits
from zerobell.extractor.formats._reader import BitReader, read_bits
from zerobell.extractor.kernel._convolution import backend
from zerobell.extractor.sizing import Sizes, sizes

__all__ = [
    "FAMILIES",
    "FORMATS",
    "BitFile",
    "BitReader",
    "Bits",
    "ExtractorError",
    "Family",
    "Hasher",
    "Sizes",
    "StoredBits",
    "backend",
    "extract",
    "family",
    "free_bytes",
    "read_bits",
    "sizes",
    "write_bits",
]
