"""The formats by name, and how a file's content shows which it has."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, cast

from zerobell._errors import InputError, RefusalError
from zerobell._progress import Progress
from zerobell.lab.importers.formats import _hdf5, _matlab, _numpy, _parquet, _texts, _workbooks
from zerobell.lab.importers.formats._source import Contents, Source, open_source
from zerobell.lab.importers.text import Text
from zerobell.lab.stations import is_curby, read_curby
from zerobell.protocol.rounds import MAGIC, TranscriptReader

READERS: dict[str, Callable[[Source], Contents]] = {
    "csv": lambda source: Contents(Text(source.text())),
    "json": _texts.read_json,
    "printout": _texts.read_printout,
    "transcript": lambda source: Contents(TranscriptReader(cast(IO[bytes], source), source.name)),
    "npy": _numpy.read_npy,
    "npz": _numpy.read_npz,
    "mat": lambda source: (_hdf5.read if source.head.startswith(b"MATLAB 7.3") else _matlab.read)(source),
    "hdf5": _hdf5.read,
    "parquet": _parquet.read,
    "xlsx": _workbooks.read_xlsx,
    "xls": _workbooks.read_xls,
    "ods": _workbooks.read_ods,
    "curby": lambda source: Contents(read_curby(source.name, source.read)),
}
_OWN_DECODERS = ("csv", "json", "printout", "transcript", "npy", "curby")
_FIRST_BYTES = {
    MAGIC: "transcript",
    b"\x93NUMPY": "npy",
    b"PK\x03\x04": "zip",
    b"\xd0\xcf\x11\xe0": "xls",
    b"\x89HDF": "hdf5",
    b"MATLAB 7.3 MAT": "mat",
    b"MATLAB 5.0 MAT": "mat",
    b"PAR1": "parquet",
}
_NOT_READ = {
    rb"\x28\xb5\x2f\xfd": "compressed with Zstandard. Decompress it first",
    rb"\x1f\x8b": "compressed twice. Decompress it first",
    rb"\x80[\x02-\x05]": "a pickle, which is never loaded. Save its table as CSV or .npy",
}


@contextmanager
def opened(path: Path | None, name: str, forced: str | None, progress: Progress) -> Iterator[Contents]:
    """Yield what a file holds. A library decodes it as it is read, so may fail anywhere in the block."""
    with open_source(path, name, progress) as source:
        kind = "a workbook or .npz"
        try:
            yield READERS[kind := forced or _format_of(source)](source)
        except Exception as error:
            if kind in _OWN_DECODERS or isinstance(error, InputError | RefusalError):
                raise
            cause = " ".join(str(error).split())[:120] or type(error).__name__
            raise InputError(
                f"{name} cannot be read as {kind}: {cause!r}. If its own program opens it, save it as CSV."
            ) from error


def _format_of(source: Source) -> str:
    for magic, reason in _NOT_READ.items():
        if re.match(magic, source.head):
            raise InputError(f"{source.name} is {reason}.")
    kind = next((kind for magic, kind in _FIRST_BYTES.items() if source.head.startswith(magic)), None)
    if not kind and is_curby(source.head):
        return "curby"
    if kind != "zip":
        # HDF5 may start after a block of the user's own.
        is_hdf5 = not kind and any(source.peek(2**power, 5) == b"\x89HDF\r" for power in range(9, 25))
        return kind or ("hdf5" if is_hdf5 else _texts.format_of(source))
    members = source.archive.namelist()
    for kind, member in (("xlsx", "xl/workbook.xml"), ("ods", "content.xml")):
        if member in members:
            return kind
    if not members or not all(member.endswith(".npy") for member in members):
        raise InputError(f"{source.name} is a zip archive, but no workbook or .npz. Unpack it first.")
    return "npz"
