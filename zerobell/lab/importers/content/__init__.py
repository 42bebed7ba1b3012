"""What data mean, whatever format they came in. Each `read_` function turns one kind into pieces."""

from zerobell.lab.importers.content._amounts import signals_grossly
from zerobell.lab.importers.content._angles import read_angles
from zerobell.lab.importers.content._arrays import Array, Batches, Table, Values
from zerobell.lab.importers.content._circuits import Circuit
from zerobell.lab.importers.content._columns import MOST_COLUMNS, SHORT, read_array, read_chunks, read_columns
from zerobell.lab.importers.content._context import Context, Counts, Findings, Marked, Marks, Pieces, Row
from zerobell.lab.importers.content._documents import CORRELATORS, DEEPEST_NESTING, read_document
from zerobell.lab.importers.content._grids import read_grid_in, read_labelled
from zerobell.lab.importers.content._labels import OTHER_LAYOUTS, Labels, setting_in
from zerobell.lab.importers.content._numbers import UNCALCULATED, decoded, is_number, number, shown, tidy
from zerobell.lab.importers.content._options import MOST_CIRCUITS, ReadOptions
from zerobell.lab.importers.content._roles import USAGE, Roles, role, usual_columns
from zerobell.lab.importers.content._rounds import Numbered, read_rounds
from zerobell.lab.importers.content._settings import FAIR_SAMPLING
from zerobell.lab.importers.content._tables import read_table

__all__ = [
    "CORRELATORS", "DEEPEST_NESTING", "FAIR_SAMPLING", "MOST_CIRCUITS", "MOST_COLUMNS", "OTHER_LAYOUTS",
    "SHORT", "UNCALCULATED", "USAGE", "Array", "Batches", "Circuit", "Context", "Counts", "Findings",
    "Labels", "Marked", "Marks", "Numbered", "Pieces", "ReadOptions", "Roles", "Row", "Table", "Values",
    "decoded", "is_number", "number", "read_angles", "read_array", "read_chunks",
    "read_columns", "read_document", "read_grid_in", "read_labelled", "read_rounds", "read_table", "role",
    "setting_in", "shown", "signals_grossly", "tidy", "usual_columns",
]  # fmt: skip
