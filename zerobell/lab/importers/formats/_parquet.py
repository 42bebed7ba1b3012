"""Parquet files, through PyArrow, a batch of rows at a time."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from zerobell.lab.importers.content import Batches, Table
from zerobell.lab.importers.formats._source import Contents, Source


def read(source: Source) -> Contents:
    """Return a file's columns. Those that hold lists or structures are left out."""
    parquet, types = (
        source.library(f"pyarrow.{part}", "'zerobell[parquet]'") for part in ("parquet", "types")
    )
    outline = parquet.ParquetFile(source.file)
    names = [field.name for field in outline.schema_arrow if not types.is_nested(field.type)]
    groups = [outline.metadata.row_group(index) for index in range(outline.num_row_groups)]
    chunks = [group.column(index) for group in groups for index in range(group.num_columns)]
    # As a dictionary, a long text that many rows share is held once. PyArrow cannot make one of deltas.
    deltas = {chunk.path_in_schema for chunk in chunks if "DELTA" in "".join(chunk.encodings)}
    stored = parquet.ParquetFile(source.file, read_dictionary=list(set(names) - deltas), pre_buffer=False)
    rows = sum(group.num_rows for group in groups)
    source.unpack(sum(group.total_byte_size for group in groups))
    source.hold(max((group.total_byte_size for group in groups), default=0), "a row group")

    def values(column: Any) -> Any:
        if not types.is_dictionary(column.type):
            return column.to_numpy(zero_copy_only=False)
        words = np.array([*(str(word)[:100] for word in column.dictionary.to_pylist()), ""])
        return words[column.indices.fill_null(-1).to_numpy()]

    def batches(places: Sequence[int]) -> Batches:
        wanted = [names[place] for place in places]
        source.unpack(rows * len(wanted))
        for batch in stored.iter_batches(2**16, columns=wanted, use_threads=False):
            yield [values(batch.column(name)) for name in wanted]

    return Contents(Table(names, len(names), rows, batches))
