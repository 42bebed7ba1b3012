"""Reading a lab's data.

`formats/` turns a file or an object into text, arrays or a document. `text/` and `content/` find the counts
or rounds in those. Here they are gathered, all at once (`read_files`) or as they arrive (`RoundStream`).
"""

from zerobell.lab.importers._parts import Data
from zerobell.lab.importers._read import Reading, read_all_settings, read_counts, read_files, read_for_archive
from zerobell.lab.importers._record import Record
from zerobell.lab.importers._stream import RoundStream
from zerobell.lab.importers.content import FAIR_SAMPLING, ReadOptions

__all__ = [
    "FAIR_SAMPLING", "Data", "ReadOptions", "Reading", "Record", "RoundStream",
    "read_all_settings", "read_counts", "read_files", "read_for_archive",
]  # fmt: skip
