"""Parquet files, through PyArrow, a batch of rows at a time."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from zerobell.lab.importers.content import Batches, Context, Pieces, Table, read_columns
from zerobell.lab.importers.formats._library import library, parsing
from zerobell.lab.importers.formats._source import Source


def read_parquet(source: Source, context: Context) -> Pieces:
    """Read a file's columns. Those that hold lists or structures are left out."""
    parquet, types = (library(f"pyarrow.{module}", "parquet", source) for module in ("parquet", "types"))
    with source.whole() as file, parsing(source, "a Parquet file"):
        schema = parquet.ParquetFile(file).schema_arrow
        names = [field.name for field in schema if not types.is_nested(field.type)]
        # As a dictionary, a long text that many rows share is held once.
        stored = parquet.ParquetFile(file, read_dictionary=names, pre_buffer=False)
        groups = [stored.metadata.row_group(index) for index in range(stored.num_row_groups)]
        source.unpack(sum(group.total_byte_size for group in groups))
        source.hold(max((group.total_byte_size for group in groups), default=0), "a row group")

        def batches(places: Sequence[int]) -> Batches:
            wanted = [names[place] for place in places]
            source.unpack(sum(group.num_rows for group in groups) * len(wanted))
            for batch in stored.iter_batches(2**16, columns=wanted, use_threads=False):
                yield [_values(batch.column(name), types) for name in wanted]

        yield from read_columns(
            Table(names, len(names), sum(group.num_rows for group in groups), batches), context
        )


def _values(column: Any, types: Any) -> Any:
    if not types.is_dictionary(column.type):
        return column.to_numpy(zero_copy_only=False)
    words = np.array([*(str(word)[:100] for word in column.dictionary.to_pylist()), ""])
    return words[column.indices.fill_null(-1).to_numpy()]
