"""The series that were given no folder, and so lie side by side under one stem."""

import re
from contextlib import suppress
from pathlib import Path

from zerobell._errors import InputError
from zerobell.protocol.core import Declaration, counted
from zerobell.protocol.files import RESULT
from zerobell.protocol.rounds import Recorded
from zerobell.protocol.store._blocks import check_same_terms
from zerobell.protocol.store._folder import SeriesFolder


def other_series(stem: str, but: Path | None = None) -> list[SeriesFolder]:
    """Return those of stem, stem-2, … in the working folder that hold a block, oldest first.

    One that is being written is refused, since nothing tells which rounds and seed bits it is about to use.
    """
    named = [path for path in Path().glob(f"{stem}*") if re.fullmatch(rf"{stem}(-\d+)?", path.name)]
    named.sort(key=lambda path: (len(path.name), path.name))
    stores = [SeriesFolder(path) for path in named if path != but]
    for store in stores:
        if store.busy:
            raise InputError(
                f"another process is adding blocks to {store.folder}, perhaps from the same rounds. Let it "
                "finish or, for other rounds and another seed, give `directory`."
            )
    return [store for store in stores if (store.block_folder(1) / RESULT).exists()]


def folder_to_resume(stem: str, declared: Declaration, feed: Recorded) -> Path | None:
    """Return the folder whose blocks begin as the feed does or, for a pipe, the newest on the same terms."""
    newest = None
    for store in other_series(stem):
        first = store.read(1)
        if counted(first.stretches[0], feed.ahead(first.stretches[0].rounds)):
            return store.folder
        with suppress(InputError):
            check_same_terms(first, declared, store.folder)
            newest = store.folder
    return newest if feed.live else None
