"""The folder that the blocks of a series share."""

import hashlib
import math
import re
import secrets
import shutil
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from zerobell._documents import STAMP, check_shape, check_stamp, parsing, read_json, stamped, write_json
from zerobell._errors import InputError, RefusalError
from zerobell.protocol.core import Before
from zerobell.protocol.core.results._caveats import contradictions
from zerobell.protocol.core.results._ends import NO_TESTS, added
from zerobell.protocol.core.results._plan_store import PlanStore
from zerobell.protocol.core.results._result import Result, read_result, write_result
from zerobell.protocol.files import MARKS, RESULT, SERIES
from zerobell.protocol.store._series import SavedBlock, Series

_LOCK = "blocks.lock"
_BLOCK = re.compile(r"block-\d{6,}")


class SeriesFolder:
    """block-000001, block-000002 and so on, each a result's folder, beside the plans/ that they share.

    blocks.json says how many blocks were saved, so that one that has gone is missed, and not hashed again.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._store = PlanStore(folder)
        self._forget()

    def _forget(self) -> None:
        self.next = Before(1, NO_TESTS)
        """What the next block takes over."""
        self.blocks: list[SavedBlock] = []
        """Those loaded or saved so far."""
        self._last: Result | None = None
        self._contradictions: tuple[str, ...] = ()
        self._ends, self._seen = Counter[int](), dict[bytes, int]()

    def block_folder(self, number: int) -> Path:
        """Return the folder of a block, counted from 1."""
        return self.folder / f"block-{number:06}"

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Be the folder's only writer, and delete any block that a kill left half written."""
        from filelock import FileLock, Timeout

        if (self.folder / RESULT).exists():
            raise InputError(f"`directory` {self.folder} already holds a result. Give a new folder.")
        try:
            (lock := FileLock(self.folder / _LOCK)).acquire(blocking=False)
        except Timeout:
            raise InputError(
                f"another process is adding blocks to {self.folder}. Let it finish, or stop it first."
            ) from None
        try:
            for unfinished in self.folder.glob(".block-*.partial"):
                shutil.rmtree(unfinished)
            yield
        finally:
            if not (self.folder / SERIES).exists():
                with suppress(OSError):
                    (self.folder / _LOCK).unlink()
            lock.release()

    def read(self, number: int) -> Result:
        """Return one block, verified."""
        block = read_result(folder := self.block_folder(number), self._store)
        course = block.course
        if not (course and course.block == number and course.bits and block.accepted):
            raise RefusalError(f"{folder} does not hold block {number:,} of a series.")
        return block

    def load(self) -> Iterator[Result]:
        """Yield the saved blocks in order, each verified, and held to those before it."""
        self._forget()
        promised = self._promised()
        while (folder := self.block_folder(number := len(self.blocks) + 1)).exists():
            self._check_next(block := self.read(number), folder)
            self._note(block)
            yield block
        if len(self.blocks) < promised:
            raise RefusalError(
                f"{folder} is missing. Put it back: its output.bin may go, but the rest shows which rounds "
                "have been hashed."
            )

    def marks(self, number: int) -> list[str]:
        """Return the marks of a block's settings, if it has any."""
        if not (path := self.block_folder(number) / MARKS).exists():
            return []
        stored = read_json(path)
        with parsing(path, "list of marks"):
            check_stamp(stored, "marks", 1)
            check_shape(stored, {**STAMP, "marks": [str]})
            if not all(re.fullmatch("[0-9a-f]{32}", mark) for mark in stored["marks"]):
                raise InputError("each mark must be 32 hexadecimal digits.")
        return list(stored["marks"])

    def append(self, block: Result, marks: list[str]) -> None:
        """Save the next block, whole or not at all."""
        hidden = self.folder / f".block-{secrets.token_hex(6)}.partial"
        self._check_next(block, target := self.block_folder(len(self.blocks) + 1))
        try:
            hidden.mkdir()
            write_result(block, hidden, self._store)
            if marks:
                write_json(hidden / MARKS, stamped("marks", 1, {"marks": marks}))
            if not self.blocks:
                self._write_count()
            hidden.rename(target)
        except OSError as error:
            raise InputError(f"cannot write {target}: {error.strerror}.") from error
        finally:
            shutil.rmtree(hidden, ignore_errors=True)
        self._note(block)
        self._write_count()

    def series(self, notes: Iterable[str] = (), reason: str | None = None) -> Series:
        """Return the blocks so far, of which there must be one."""
        assert self._last
        found = contradictions(self.next.earlier or NO_TESTS) or self._contradictions
        return Series(tuple(self.blocks), self._last, tuple(notes), reason, found)

    def _promised(self) -> int:
        there = sum(bool(_BLOCK.fullmatch(path.name)) for path in self.folder.iterdir())
        if not (self.folder / SERIES).exists():
            return there
        stored = read_json(self.folder / SERIES)
        with parsing(self.folder / SERIES, "list of blocks"):
            check_stamp(stored, "blocks", 1)
            check_shape(stored, {**STAMP, "blocks": int})
        return max(there, int(stored["blocks"]))

    def _check_next(self, block: Result, folder: Path) -> None:
        course, last = block.course, self._last
        assert course
        if course.start and not self._ends[course.start]:
            raise RefusalError(f"{folder} does not begin where an earlier block ends.")
        if last and (last.output_bits, last.soundness) != (block.output_bits, block.soundness):
            raise RefusalError(f"{folder} differs from the block before in its length or its soundness.")
        if twin := self._seen.get(_identity(block)):
            raise RefusalError(
                f"{folder} holds the rounds of block {twin:,} again: their counts are the same."
            )
        if course.earlier not in (None, self.next.earlier) or course.steady not in (None, self.next.steady):
            raise RefusalError(f"{folder} does not follow from the counts of the blocks before it.")

    def _note(self, block: Result) -> None:
        course, number = block.course, len(self.blocks) + 1
        assert course
        figures = block.rounds, block.output_bits, block.input_bits, block.soundness, block.simulated
        self.blocks.append(SavedBlock(str(self.block_folder(number)), course.start, *figures))
        self._ends -= Counter([course.start])
        self._ends[course.start + block.rounds] += 1
        self._last, self._seen[_identity(block)] = block, number
        self._contradictions = self._contradictions or block.contradictions
        total = added(self.next.earlier or NO_TESTS, block.public_counts)
        self.next = Before(number + 1, total, course.steady_after or total)

    def _write_count(self) -> None:
        write_json(self.folder / SERIES, stamped("blocks", 1, {"blocks": len(self.blocks)}))


def _identity(block: Result) -> bytes:
    """Return what a block shares only with its copies: its last counts and, if those may recur, its seed."""
    counts = block.stretches[-1].counts
    # Two independent counts near n are equal with a probability of about 1/√(4πn).
    ways = math.prod(sorted(math.sqrt(4 * math.pi * count) for count in counts if count)[:-1])
    seed = b"" if ways > 1e18 else block.hash_seed[:64].tobytes() or secrets.token_bytes()
    return hashlib.sha256(repr(counts).encode() + seed).digest()[:16]
