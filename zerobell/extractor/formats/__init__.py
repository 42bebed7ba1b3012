"""Files of bits in other forms than packed. A certified record passes only through `npy_header`."""

from zerobell.extractor.formats._arrays import npy_header
from zerobell.extractor.formats._formats import FORMATS, format_of, write_bits
from zerobell.extractor.formats._reader import BitReader, read_bits
from zerobell.extractor.formats._text import TEXT_FORMATS

__all__ = ["FORMATS", "TEXT_FORMATS", "BitReader", "format_of", "npy_header", "read_bits", "write_bits"]
