"""The folder that the blocks of a series share."""

import hashlib
import math
import re
import secrets
import shutil
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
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

PRIVATE = "private"
"""The folder in which a beacon keeps all that is not yet public."""

_LOCK = "blocks.lock"
_BLOCK = re.compile(r"block-\d{6,}")


class SeriesFolder:
    """block-000001, block-000002 and so on, each a result's folder, beside the plans/ that they share.

    blocks.json says how many blocks were saved, so that one that has gone is missed, and not hashed again.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = self.scratch = folder
        self.plans = PlanStore(folder)
        self._forget()

    def _forget(self) -> None:
        self.next = Before(1, NO_TESTS)
        """What the next block takes over."""
        self.blocks: list[SavedBlock] = []
        """Those loaded or saved so far."""
        self.last: Result | None = None
        self._contradictions: tuple[str, ...] = ()
        self._ends, self._seen = Counter[int](), dict[bytes, int]()

    @property
    def count(self) -> int:
        """The number of the last block that was loaded or saved."""
        return (self.next.block or 1) - 1

    def block_folder(self, number: int) -> Path:
        """Return the folder of a block, counted from 1."""
        return self.folder / block_name(number)

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Be the folder's only writer, and delete any block that a kill left half written."""
        from filelock import FileLock, Timeout

        if (self.folder / RESULT).exists():
            raise InputError(f"`directory` {self.folder} already holds a result. Give a new folder.")
        if self.scratch == self.folder and (self.folder / PRIVATE).is_dir():
            raise InputError(f"`directory` {self.folder} holds a beacon. Give a new folder.")
        try:
            (lock := FileLock(self.folder / _LOCK)).acquire(blocking=False)
        except Timeout:
            raise InputError(
                f"another process is adding blocks to {self.folder}. Let it finish, or stop it first."
            ) from None
        try:
            for unfinished in self.scratch.glob(".block-*.partial"):
                shutil.rmtree(unfinished)
            yield
        finally:
            if not (self.folder / SERIES).exists():
                with suppress(OSError):
                    (self.folder / _LOCK).unlink()
            lock.release()

    @property
    def busy(self) -> bool:
        """Whether a writer holds the lock."""
        from filelock import FileLock, Timeout

        try:
            if (self.folder / _LOCK).exists():
                with FileLock(self.folder / _LOCK, blocking=False):
                    pass
        except Timeout:
            return True
        except OSError:
            pass  # No writer could open it either.
        return False

    def read(self, number: int) -> Result:
        """Return one block, verified."""
        block = read_result(folder := self.block_folder(number), self.plans)
        course = block.course
        if not (course and course.block == number and course.bits and block.accepted):
            raise RefusalError(f"{folder} does not hold block {number:,} of a series.")
        return block

    def load(self) -> Iterator[Result]:
        """Yield the saved blocks in order, each verified, and held to those before it."""
        self._forget()
        promised = self.promised()
        while (folder := self.block_folder(self.count + 1)).exists():
            yield self.follow(self.count + 1)
        if self.count < promised:
            raise missing(folder)

    def follow(self, number: int) -> Result:
        """Return a block, verified and held to those before it. After a jump, its word is taken for those."""
        block = self.read(number)
        assert block.course
        if number != self.count + 1:
            self._forget()
            self.next = Before(number, block.course.earlier, block.course.steady or NO_TESTS)
            self._ends[block.course.start] += 1
        self._check_next(block, self.block_folder(number))
        self._note(block)
        return block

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

    def append(self, block: Result, marks: list[str], more: Callable[[Path], None] | None = None) -> None:
        """Save the next block, whole or not at all, with any `more` files that are written in its folder."""
        hidden = self.scratch / f".block-{secrets.token_hex(6)}.partial"
        self._check_next(block, target := self.block_folder(self.count + 1))
        try:
            hidden.mkdir()
            write_result(block, hidden, self.plans)
            if marks:
                write_json(hidden / MARKS, stamped("marks", 1, {"marks": marks}))
            if more:
                more(hidden)
            if not self.count:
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
        assert self.last
        found = contradictions(self.next.earlier or NO_TESTS) or self._contradictions
        return Series(tuple(self.blocks), self.last, tuple(notes), reason, found)

    def promised(self) -> int:
        """Return how many blocks there must be, by the folders that are there and by the stored count."""
        there = sum(bool(_BLOCK.fullmatch(path.name)) for path in self.folder.iterdir())
        return max(there, saved_count(self.folder))

    def _check_next(self, block: Result, folder: Path) -> None:
        course, last = block.course, self.last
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
        course, number = block.course, self.count + 1
        assert course
        figures = block.rounds, block.output_bits, block.input_bits, block.soundness, block.simulated
        self.blocks.append(SavedBlock(str(self.block_folder(number)), course.start, *figures))
        self._ends -= Counter([course.start])
        self._ends[course.start + block.rounds] += 1
        self.last, self._seen[_identity(block)] = block, number
        self._contradictions = self._contradictions or block.contradictions
        total = added(self.next.earlier or NO_TESTS, block.public_counts)
        self.next = Before(number + 1, total, course.steady_after or total)

    def _write_count(self) -> None:
        write_count(self.folder, self.count)


def block_name(number: int) -> str:
    """Return the name of a block's folder."""
    return f"block-{number:06}"


def write_count(folder: Path, count: int) -> None:
    """Store the number of a series' blocks."""
    write_json(folder / SERIES, stamped("blocks", 1, {"blocks": count}))


def saved_count(folder: Path) -> int:
    """Return the number of a series' blocks, without listing them. A kill may leave the stored one behind."""
    count = 0
    if (folder / SERIES).exists():
        stored = read_json(folder / SERIES)
        with parsing(folder / SERIES, "list of blocks"):
            check_stamp(stored, "blocks", 1)
            check_shape(stored, {**STAMP, "blocks": int})
        count = max(0, stored["blocks"])
    while (folder / block_name(count + 1)).exists():
        count += 1
    return count


def missing(folder: Path) -> RefusalError:
    """Return the refusal to go on without a block."""
    return RefusalError(
        f"{folder} is missing. Put it back: its output.bin may go, but the rest shows which rounds have been "
        "hashed."
    )


def _identity(block: Result) -> bytes:
    """Return what a block shares only with its copies: its last counts and, if those may recur, its seed."""
    counts = block.stretches[-1].counts
    # Two independent counts near n are equal with a probability of about 1/√(4πn).
    ways = math.prod(sorted(math.sqrt(4 * math.pi * count) for count in counts if count)[:-1])
    seed = b"" if ways > 1e18 else block.hash_seed[:64].tobytes() or secrets.token_bytes()
    return hashlib.sha256(repr(counts).encode() + seed).digest()[:16]
