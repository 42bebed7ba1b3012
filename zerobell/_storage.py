"""Files that are written whole or not at all, and that replace another only where that is wanted."""

import io
import itertools
import os
import secrets
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import IO, Any

from zerobell._errors import InputError

AnyPath = str | os.PathLike[str]

_KEEPING = ContextVar("keeping", default=False)
_NUMBERED: ContextVar[dict[Path, Path] | None] = ContextVar("numbered", default=None)


@contextmanager
def keeping_files(keep: bool = True) -> Iterator[None]:
    """Within this block `whole_file`, and so every `save`, refuses to replace a file."""
    token = _KEEPING.set(keep)
    try:
        yield
    finally:
        _KEEPING.reset(token)


@contextmanager
def numbering_old_files() -> Iterator[dict[Path, Path]]:
    """Within this block `whole_file` first moves an earlier a.json to a.1.json, or a.2.json, and so on.

    It yields the new name of each file that is moved.
    """
    moved: dict[Path, Path] = {}
    token = _NUMBERED.set(moved)
    try:
        yield moved
    finally:
        _NUMBERED.reset(token)


@contextmanager
def whole_file(path: AnyPath, *, private: bool = False) -> Iterator[IO[bytes]]:
    """Open a hidden file that takes the name `path` only if the block ends without an error.

    The stream can also be read. A `private` file is for its owner alone, where the system allows: see
    `privacy_note`.
    """
    target, replace = Path(path), not _KEEPING.get()
    with writing(target):
        if target.exists() and not target.is_file():
            raise InputError(f"cannot write {target}: it is not an ordinary file. Give a file name.")
    if not replace and os.path.lexists(target):
        raise _taken(target)
    hidden = target.with_name(f".{target.name[:50]}.{secrets.token_hex(4)}.partial")
    with writing(target):
        hidden.touch(mode=0o600 if private else 0o666, exist_ok=False)
    try:
        with io.BufferedRandom(_StandIn(hidden, target)) as stream:
            yield stream
            stream.flush()
            with writing(target):
                os.fsync(stream.fileno())
        if (moved := _NUMBERED.get()) is not None:
            replace = False
            if os.path.lexists(target):
                moved[target] = _set_aside(target)
        give_name(hidden, target, replace=replace)
    finally:
        hidden.unlink(missing_ok=True)


def privacy_note(path: AnyPath) -> str | None:
    """Return a warning if a private file did not get its mode, as on Windows and on most memory sticks."""
    if not Path(path).stat().st_mode & 0o077:
        return None
    return f"{path} has its folder's permissions here, so keep it in a folder that only you can read."


def scratch_folder(scratch: AnyPath | None) -> AnyPath:
    """Return the folder for working files: the system's, unless one is given."""
    return tempfile.gettempdir() if scratch is None else scratch


def same_disk(path: AnyPath, scratch: AnyPath | None) -> bool:
    """Return whether a new file would share its room with the working files."""
    with writing_in(scratch):
        return Path(path).parent.stat().st_dev == Path(scratch_folder(scratch)).stat().st_dev


@contextmanager
def writing_in(scratch: AnyPath | None) -> Iterator[None]:
    """Name the folder of a working file that cannot be written, as on a full disk."""
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write in {scratch_folder(scratch)}: {error.strerror}.") from error


def in_bytes(count: int) -> str:
    """Return a size on the disk, as in '25.0 GB'."""
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{count / 1e6:,.1f} MB"


def give_name(hidden: Path, target: Path, *, replace: bool) -> None:
    """Rename a finished file. Without `replace`, only one of several writers at once can succeed."""
    with writing(target):
        if replace:
            hidden.replace(target)
            return
        try:
            _rename_to_free_name(hidden, target)
        except FileExistsError:
            raise _taken(target) from None


def _set_aside(target: Path) -> Path:
    with writing(target):
        for number in itertools.count(1):
            numbered = target.with_name(f"{target.stem}.{number}{target.suffix}")
            with suppress(FileExistsError):
                _move_to_claimed_name(target, numbered)
                break
    return numbered


def _move_to_claimed_name(source: Path, target: Path) -> None:
    """Rename a file, once an empty one has shown that the name is free and holds it."""
    target.touch(exist_ok=False)
    try:
        source.replace(target)
    except OSError:
        target.unlink()
        raise


def _rename_to_free_name(hidden: Path, target: Path) -> None:
    try:
        os.link(hidden, target)
    except FileExistsError:
        raise
    except OSError:
        # Memory sticks and some shared drives have no hard links.
        _move_to_claimed_name(hidden, target)
    else:
        hidden.unlink()


def _taken(target: Path) -> InputError:
    return InputError(f"{target} already exists, and was left as it is. Give a new name, or add `force`.")


@contextmanager
def writing(target: AnyPath) -> Iterator[None]:
    """Name the file in the error of a failed write, which the system does not for a full disk."""
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror or error}.") from error


class _StandIn(io.FileIO):
    """A hidden file whose failed writes, as on a full disk, name the file that it will become."""

    def __init__(self, hidden: Path, target: Path) -> None:
        with writing(target):
            super().__init__(hidden, "r+")
        self._target = target

    def write(self, data: Any, /) -> int:
        with writing(self._target):
            return super().write(data)
