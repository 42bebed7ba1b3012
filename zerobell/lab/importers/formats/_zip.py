"""Zip archives: NumPy's .npz, and the workbooks of Excel and LibreOffice."""

import zipfile

from zerobell._errors import InputError
from zerobell.lab.importers.content import Array, Context, Pieces, read_document, shown
from zerobell.lab.importers.formats._library import parsing
from zerobell.lab.importers.formats._npy import npy_array
from zerobell.lab.importers.formats._source import MOST_ENTRIES, Source
from zerobell.lab.importers.formats._workbooks import excel_sheets, open_document_sheets, read_workbook


def read_zip(source: Source, context: Context) -> Pieces:
    """Read an archive as what its members show it to be."""
    with source.whole() as file, parsing(source, "a workbook or .npz"), zipfile.ZipFile(file) as archive:
        # No member yields more than the size that it declares.
        sizes = {member.filename: member.file_size for member in archive.infolist()}
        source.unpack(sum(sizes.values()))
        if len(sizes) > MOST_ENTRIES:
            raise InputError(f"{source.name} has too many members: the limit is {MOST_ENTRIES:,}.")
        if "xl/workbook.xml" in sizes:
            yield from read_workbook(excel_sheets(source, file, sizes), context)
        elif "content.xml" in sizes:
            yield from read_workbook(open_document_sheets(source, file, sizes), context)
        elif sizes and all(name.endswith(".npy") for name in sizes):
            yield from read_document(_arrays(archive, context), context)
        else:
            raise InputError(f"{source.name} is a zip archive, but no workbook or .npz. Unpack it first.")


def _arrays(archive: zipfile.ZipFile, context: Context) -> dict[str, Array]:
    arrays = {}
    for member in archive.namelist():
        name = member.removesuffix(".npy")
        try:
            arrays[name] = npy_array(archive.open(member), f"{context.name}, array {shown(name)}")
        except InputError:
            context.note_here(f"{shown(name)} is no array of numbers, and is passed over.")
    if not arrays:
        raise InputError(f"{context.name} holds no array of numbers. Pickled objects are never loaded.")
    return arrays
