"""Blocks that follow one another: their totals, and the folder that they share."""

import math
import secrets
import shutil
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from zerobell._documents import (
    STAMP,
    Document,
    check_shape,
    check_stamp,
    parsing,
    read_json,
    stamped,
    write_json,
)
from zerobell._errors import InputError, RefusalError
from zerobell._layout import aligned, wrapped
from zerobell.protocol.core import _summary
from zerobell.protocol.core._result import Result, read_result, write_result
from zerobell.protocol.core._shelf import Shelf
from zerobell.protocol.files import RESULT, SERIES


class SavedBlock(NamedTuple):
    """One block of a series. `Result.load(folder)` gives the whole of it."""

    folder: str
    start: int
    """The rounds of its record that came before it."""
    rounds: int
    output_bits: int
    input_bits: int
    soundness: float
    simulated: bool


@dataclass(frozen=True, repr=False)
class Series:
    """Saved blocks of certified bits. Each is secret only up to its own end."""

    blocks: tuple[SavedBlock, ...]
    last: Result
    notes: tuple[str, ...] = ()
    reason: str | None = None
    """Why the series stopped before the rounds ended, if it did."""

    @property
    def rounds(self) -> int:
        """The rounds of all the blocks."""
        return sum(block.rounds for block in self.blocks)

    @property
    def output_bits(self) -> int:
        """The bits of all the blocks."""
        return sum(block.output_bits for block in self.blocks)

    @property
    def input_bits(self) -> int:
        """The bits spent on all the blocks' inputs."""
        return sum(block.input_bits for block in self.blocks)

    @property
    def soundness(self) -> float:
        """The blocks' errors, added."""
        return math.fsum(block.soundness for block in self.blocks)

    @property
    def simulated(self) -> bool:
        """Whether any block's bits come from a pseudorandom generator."""
        return any(block.simulated for block in self.blocks)

    @property
    def warnings(self) -> tuple[str, ...]:
        """What a reader must know before using the bits."""
        found = [*[_summary.NO_SECRET] * self.simulated, *self.last.warnings]
        if self.output_bits <= self.input_bits:
            found.append(_summary.not_expanded(self.input_bits, self.output_bits))
        return tuple(dict.fromkeys(found))

    def to_dict(self) -> Document:
        """Return the totals, and each block's figures."""
        return {
            "accepted": True,
            "blocks": [block._asdict() for block in self.blocks],
            "rounds": self.rounds,
            "output_bits": self.output_bits,
            "input_bits": self.input_bits,
            "net_bits": self.output_bits - self.input_bits,
            "soundness": self.soundness,
            "simulated": self.simulated,
            "notes": [*self.notes],
            "warnings": [*self.warnings],
            "assumptions": [*self.last.assumptions],
        }

    def __repr__(self) -> str:
        return f"Series(blocks={len(self.blocks)}, output_bits={self.output_bits})"

    def __str__(self) -> str:
        return wrapped(series_text(self))


def series_text(series: Series) -> str:
    """Return the summary for a terminal, with its lines unbroken."""
    last, count = series.last, len(series.blocks)
    ends = dict.fromkeys(block.folder for block in (series.blocks[0], series.blocks[-1]))
    rows = [
        *_summary.origin_rows(last),
        (
            "Blocks",
            f"{count:,} of {last.output_bits:,} bits, from {series.rounds / count:,.0f} rounds on average",
        ),
        ("Bits spent", f"{series.input_bits:,} on choosing the inputs"),
        ("Soundness", f"{series.soundness:.3g} in all, at {last.soundness:.3g} for each block"),
        ("Saved in", " to ".join(ends)),
    ]
    lines = [f"Accepted: {series.output_bits:,} random bits from {series.rounds:,} rounds.", aligned(rows)]
    lines += [f"Stopped: {series.reason}"] * bool(series.reason)
    return "\n".join([*lines, *series.notes, *_summary.remarks(last.provenance.notes, series.warnings)])


class SeriesFolder:
    """block-000001, block-000002 and so on, each a result's folder, beside the plans/ that they share.

    blocks.json says how many blocks were saved, so that one that has gone is missed, and not hashed again.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._shelf = Shelf(folder)
        self._blocks: list[SavedBlock] = []
        self._last: Result | None = None
        self._promised = 0
        if (folder / SERIES).exists():
            stored = read_json(folder / SERIES)
            with parsing(folder / SERIES, "list of blocks"):
                check_stamp(stored, "blocks", 1)
                check_shape(stored, {**STAMP, "blocks": int})
            self._promised = stored["blocks"]

    @property
    def count(self) -> int:
        """The blocks loaded or saved so far."""
        return len(self._blocks)

    def block_folder(self, number: int) -> Path:
        """Return the folder of a block, counted from 1."""
        return self.folder / f"block-{number:06}"

    def claim(self) -> None:
        """Refuse a folder that holds a single result, and delete any block that a kill left half written."""
        if (self.folder / RESULT).exists():
            raise InputError(f"`directory` {self.folder} already holds a result. Give a new folder.")
        for unfinished in self.folder.glob(".block-*.partial"):
            shutil.rmtree(unfinished)

    def load(self) -> Iterator[Result]:
        """Yield the saved blocks in order, each verified. No two may share a round."""
        self._blocks, ends = [], Counter[int]()
        while (folder := self.block_folder(self.count + 1)).exists():
            block = read_result(folder, self._shelf)
            course = block.course
            if not (course and course.block == self.count + 1 and course.bits and block.accepted):
                raise RefusalError(f"{folder} does not hold block {self.count + 1:,} of a series.")
            if course.start and not ends[course.start]:
                raise RefusalError(f"{folder} does not begin where an earlier block ends.")
            if (
                self._last
                and self.count
                and (self._last.output_bits, self._last.soundness) != (course.bits, block.soundness)
            ):
                raise RefusalError(f"{folder} differs from the block before in its length or its soundness.")
            ends -= Counter([course.start])
            ends[course.start + block.rounds] += 1
            self._note(block)
            yield block
        if self.count < max(self._promised, sum(map(Path.is_dir, self.folder.glob("block-*")))):
            raise RefusalError(
                f"{folder} is missing. Put it back: its output.bin may go, but the rest shows which rounds "
                "have been hashed."
            )

    def append(self, block: Result) -> None:
        """Save the next block, whole or not at all. Of two writers at once, only one succeeds."""
        hidden, target = (
            self.folder / f".block-{secrets.token_hex(6)}.partial",
            self.block_folder(self.count + 1),
        )
        try:
            hidden.mkdir()
            write_result(block, hidden, self._shelf)
            if not self.count:
                self._write_count()
            hidden.rename(target)
        except OSError as error:
            reason = "another process has saved it" if target.exists() else error.strerror
            raise InputError(f"cannot write {target}: {reason}.") from error
        finally:
            shutil.rmtree(hidden, ignore_errors=True)
        self._note(block)
        self._write_count()

    def series(self, notes: Iterable[str] = (), reason: str | None = None) -> Series:
        """Return the blocks so far, of which there must be one."""
        assert self._last
        return Series(tuple(self._blocks), self._last, tuple(notes), reason)

    def _note(self, block: Result) -> None:
        assert block.course
        figures = block.rounds, block.output_bits, block.input_bits, block.soundness, block.simulated
        self._blocks.append(SavedBlock(str(self.block_folder(self.count + 1)), block.course.start, *figures))
        self._last = block

    def _write_count(self) -> None:
        write_json(self.folder / SERIES, stamped("blocks", 1, {"blocks": self.count}))
