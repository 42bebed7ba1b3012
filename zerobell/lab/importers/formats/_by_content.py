"""Telling a file's format from its first bytes. To add a format, write a reader and list it here."""

from collections.abc import Callable

from zerobell._errors import InputError
from zerobell.lab.importers.content import Context, Pieces
from zerobell.lab.importers.formats._hdf5 import read_hdf5
from zerobell.lab.importers.formats._matlab import read_matlab
from zerobell.lab.importers.formats._npy import read_npy
from zerobell.lab.importers.formats._parquet import read_parquet
from zerobell.lab.importers.formats._source import Source
from zerobell.lab.importers.formats._text import read_text
from zerobell.lab.importers.formats._transcript import read_transcript
from zerobell.lab.importers.formats._workbooks import read_old_excel
from zerobell.lab.importers.formats._zip import read_zip
from zerobell.protocol.rounds import MAGIC

_READERS: dict[bytes, Callable[[Source, Context], Pieces]] = {
    MAGIC: read_transcript,
    b"\x93NUMPY": read_npy,
    b"PK\x03\x04": read_zip,
    b"\xd0\xcf\x11\xe0": read_old_excel,
    b"\x89HDF": read_hdf5,
    b"MATLAB 7.3 MAT": read_hdf5,
    b"MATLAB 5.0 MAT": read_matlab,
    b"PAR1": read_parquet,
}
_NOT_READ = {
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard. Decompress it first",
    b"\x1f\x8b": "compressed twice. Decompress it first",
    **{
        b"\x80" + bytes([version]): "a pickle, which is never loaded. Save its table as CSV or .npy"
        for version in range(2, 6)
    },
}


def read_source(source: Source, context: Context) -> Pieces:
    """Read a file of any format."""
    for magic, reason in _NOT_READ.items():
        if source.head.startswith(magic):
            raise InputError(f"{source.name} is {reason}.")
    reader = next((read for magic, read in _READERS.items() if source.head.startswith(magic)), read_text)
    return reader(source, context)
