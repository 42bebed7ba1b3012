"""The folder that holds a result: claimed before the work, and filled only when all is ready."""

import itertools
import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from zerobell._errors import InputError
from zerobell._storage import AnyPath, give_name

OUTPUT = "output.bin"
HASH_SEED = "hash-seed.bin"
PLAN = "plan.json"
PLANS = "plans"
RESULT = "result.json"
REPORT = "report.html"
SERIES = "blocks.json"
MARKS = "marks.json"
FILES = (RESULT, OUTPUT, HASH_SEED, PLAN, REPORT, "key.bin", "alice.key", "bob.key")


def check_free(folder: Path) -> None:
    """Refuse a folder in which a result would replace a file."""
    for name in FILES:
        if os.path.lexists(folder / name):
            held = "a result" if name == RESULT else f"{name}, which a result would overwrite"
            raise InputError(f"`directory` {folder} already holds {held}. Give a new folder, or add `force`.")


@contextmanager
def claimed_folder(
    directory: AnyPath | None, *, stem: str = "zerobell-run", replace: bool = False
) -> Iterator[Path]:
    """Yield a `made_folder` that can take a result, or in which one may `replace` another."""
    with made_folder(directory, stem=stem) as folder:
        if (folder / SERIES).exists():
            raise InputError(f"`directory` {folder} holds the blocks of a series. Give a new folder.")
        if not replace:
            check_free(folder)
        yield folder


@contextmanager
def made_folder(directory: AnyPath | None, *, stem: str = "zerobell") -> Iterator[Path]:
    """Yield a folder to write in: `directory`, or else the first free one of stem, stem-2, ….

    The folders that this makes are removed again if they are left empty.
    """
    if directory is not None and not os.fspath(directory):
        raise InputError("`directory` must name a folder, and is empty.")
    made: list[Path] = []
    try:
        try:
            if directory is None:
                made.append(folder := _fresh_folder(stem))
            else:
                folder = Path(directory)
                made += [path for path in (folder, *folder.parents) if not os.path.lexists(path)]
                folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            fault = "it is a file" if isinstance(error, FileExistsError) else error.strerror
            raise InputError(
                f"cannot make the folder {directory or stem}: {fault}. Give another `directory`."
            ) from error
        if not os.access(folder, os.W_OK | os.X_OK):
            raise InputError(f"cannot write in {folder}: permission denied. Give another `directory`.")
        yield folder
    finally:
        for path in made:
            with suppress(OSError):
                path.rmdir()


def _fresh_folder(stem: str) -> Path:
    for number in itertools.count(1):
        folder = Path(stem if number == 1 else f"{stem}-{number}")
        with suppress(FileExistsError):
            folder.mkdir()
            break
    return folder


@contextmanager
def staged(folder: Path, names: Iterable[str], *, replace: bool = False) -> Iterator[dict[str, Path]]:
    """Yield a hidden path for each name. Only when all are written do they take their names, in order."""
    hidden = {name: folder / f".{secrets.token_hex(6)}.partial" for name in names}
    named: list[Path] = []
    try:
        yield hidden
        if replace:
            # result.json goes first, and no file of the old result may pass for one of the new.
            for name in FILES:
                (folder / name).unlink(missing_ok=True)
        # Another run may have finished in this folder since it was claimed.
        check_free(folder)
        for name, path in hidden.items():
            give_name(path, folder / name, replace=False)
            named.append(folder / name)
        named.clear()
    except InputError as error:
        # A full disk is told by the name that the user knows.
        for name, path in hidden.items():
            error.args = (str(error).replace(str(path), str(folder / name)),)
        raise
    finally:
        for path in (*hidden.values(), *named):
            path.unlink(missing_ok=True)
