"""Tables as people type them: delimited text, and the sheets of a workbook."""

from zerobell.lab.importers.text._delimited import Text, read_delimited
from zerobell.lab.importers.text._heading import LONGEST_HEADING, headers_in
from zerobell.lab.importers.text._sheets import Cells, Workbook, read_workbook

__all__ = ["LONGEST_HEADING", "Cells", "Text", "Workbook", "headers_in", "read_delimited", "read_workbook"]
