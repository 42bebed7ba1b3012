"""Files that are written whole or not at all."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike, fsync
from pathlib import Path
from typing import IO

from zerobell._errors import InputError

AnyPath = str | PathLike[str]


@contextmanager
def whole_file(path: AnyPath, *, private: bool = False) -> Iterator[IO[bytes]]:
    """Open a hidden file that takes the name `path` only if the block ends without an error."""
    target = Path(path)
    if target.exists() and not target.is_file():
        raise InputError(f"cannot write {target}: it is not an ordinary file. Give a file name.")
    partial = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.partial")
    try:
        partial.touch(mode=0o600 if private else 0o666, exist_ok=False)
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror}.") from error
    try:
        with partial.open("wb") as stream:
            yield stream
            stream.flush()
            fsync(stream.fileno())
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def check_replaceable(path: AnyPath, name: str, flag: str) -> None:
    """Refuse, before any long work, a target that cannot be written or that holds something else."""
    target = Path(path)
    if not target.parent.is_dir():
        raise InputError(f"{flag} {target}: the folder {target.parent} does not exist.")
    if not target.exists():
        return
    if not target.is_file():
        raise InputError(f"{flag} {target} is not an ordinary file. Give a file name.")
    with target.open("rb") as stream:
        head = stream.read(100)
    if head and f'"zerobell-{name}"'.encode() not in head:
        raise InputError(f"{flag} {target} already holds something that is not a {name}. Give another name.")
