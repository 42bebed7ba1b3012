"""Rounds in order, a block at a time."""

from collections.abc import Iterator
from typing import Self

from zerobell._errors import RefusalError
from zerobell._progress import Progress, silent
from zerobell.lab.reading._options import ReadOptions
from zerobell.lab.reading._read import Data, as_paths, read_files
from zerobell.lab.reading._record import Block


class RoundStream:
    """The rounds of a record, by iteration."""

    def __init__(self, data: Data, options: ReadOptions | None = None, progress: Progress = silent) -> None:
        paths = as_paths(data)
        reading = read_files(paths, options, progress)
        if reading.record is None:
            raise RefusalError("a count table cannot be certified. Give the round-by-round record.")
        if reading.batched:
            raise RefusalError("the settings ran in batches, one file for each, so are not random.")
        self.name = ", ".join(path.name for path in paths)
        self.gamma, self.simulated, self.notes = reading.gamma, reading.simulated, reading.notes
        self.has_tests = "test" in reading.record.columns
        self._blocks = reading.record.blocks()

    def __iter__(self) -> Iterator[Block]:
        return self._blocks

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._blocks = iter(())
