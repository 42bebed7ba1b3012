"""What data mean, whatever format they came in. Each `read_` function turns one kind into pieces."""

from zerobell.lab.importers.content._angles import read_angles
from zerobell.lab.importers.content._arrays import Array, Batches, Table
from zerobell.lab.importers.content._circuits import Circuit
from zerobell.lab.importers.content._columns import MOST_COLUMNS, SHORT, read_array, read_chunks, read_columns
from zerobell.lab.importers.content._context import Context, Counts, Marked, Marks, Pieces, Row
from zerobell.lab.importers.content._documents import CORRELATORS, DEEPEST_NESTING, read_document
from zerobell.lab.importers.content._grids import missing_setting, read_grid_in, signals_grossly
from zerobell.lab.importers.content._labels import OTHER_LAYOUTS, Labels, setting_pair
from zerobell.lab.importers.content._numbers import is_number, number, shown, tidy
from zerobell.lab.importers.content._options import MOST_CIRCUITS, ReadOptions
from zerobell.lab.importers.content._roles import USAGE, Roles, role, usual_columns
from zerobell.lab.importers.content._rounds import RoundTable
from zerobell.lab.importers.content._settings import FAIR_SAMPLING
from zerobell.lab.importers.content._tables import read_table

__all__ = [
    "CORRELATORS",
    "DEEPEST_NESTING",
    "FAIR_SAMPLING",
    "MOST_CIRCUITS",
    "MOST_COLUMNS",
    "OTHER_LAYOUTS",
    "SHORT",
    "USAGE",
    "Array",
    "Batches",
    "Circuit",
    "Context",
    "Counts",
    "Labels",
    "Marked",
    "Marks",
    "Pieces",
    "ReadOptions",
    "Roles",
    "RoundTable",
    "Row",
    "Table",
    "is_number",
    "missing_setting",
    "number",
    "read_angles",
    "read_array",
    "read_chunks",
    "read_columns",
    "read_document",
    "read_grid_in",
    "read_table",
    "role",
    "setting_pair",
    "shown",
    "signals_grossly",
    "tidy",
    "usual_columns",
]
