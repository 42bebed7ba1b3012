"""No command loses a file without --force."""

import os
from argparse import ArgumentParser, Namespace
from contextlib import AbstractContextManager
from pathlib import Path

from zerobell._errors import InputError
from zerobell._storage import AnyPath, keeping_files


def add_force(parser: ArgumentParser, meaning: str = "replace output files that exist") -> None:
    parser.add_argument("--force", action="store_true", help=meaning)


def check_new(options: Namespace, path: AnyPath | None, flag: str, *, may_exist: bool = False) -> None:
    """Refuse, before any long work, a file that the command could not write at its end."""
    if path is None:
        return
    target = Path(path)
    if not target.parent.is_dir():
        raise InputError(f"{flag} {target}: the folder {target.parent} does not exist.")
    if target.exists() and not target.is_file():
        raise InputError(f"{flag} {target} is not an ordinary file. Give a file name.")
    if os.path.lexists(target) and not (options.force or may_exist):
        raise InputError(f"{flag} {target} already exists. Give a new file name, or add --force.")
    if not os.access(target.parent, os.W_OK | os.X_OK):
        raise InputError(f"{flag} {target}: cannot write in {target.parent}. Give another folder.")


def unless_forced(options: Namespace) -> AbstractContextManager[None]:
    """Return a block in which no save replaces a file, even one that has appeared since `check_new`."""
    return keeping_files(not options.force)
