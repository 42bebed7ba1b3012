"""Files of bits in other forms than packed. No run or certified record passes through these."""

from zerobell.extractor.formats._formats import FORMATS, format_of, write_bits
from zerobell.extractor.formats._reader import BitReader, read_bits
from zerobell.extractor.formats._text import TEXT_FORMATS

__all__ = ["FORMATS", "TEXT_FORMATS", "BitReader", "format_of", "read_bits", "write_bits"]
