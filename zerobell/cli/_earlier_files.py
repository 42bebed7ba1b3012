"""A certificate, a relaxation or a plan may be saved over another, which then gets a numbered name."""

from argparse import Namespace
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from pathlib import Path

from zerobell._errors import InputError
from zerobell._storage import numbering_old_files
from zerobell.cli.answers._answer import Answer
from zerobell.cli.options._force import check_new
from zerobell.protocol.files import FILES, RESULT


def check_document(options: Namespace, name: str | None, flag: str) -> None:
    """Refuse, before any long work, a name that cannot be written or that a stored result needs."""
    if (
        name is not None
        and (path := Path(name)).name in FILES
        and path.exists()
        and path.with_name(RESULT).exists()
    ):
        raise InputError(f"{flag} {path} is a file of a stored result. Give another name.")
    check_new(options, name, flag, may_exist=True)


def setting_aside(options: Namespace) -> AbstractContextManager[dict[Path, Path]]:
    """Return a block in which a save keeps the earlier file, unless --force was given."""
    return nullcontext({}) if options.force else numbering_old_files()


def with_kept(answer: Answer, kept: dict[Path, Path]) -> Answer:
    """Add where the earlier files have gone."""
    lines = (f"The earlier {old} is kept as {new}." for old, new in kept.items())
    listed = [{"file": str(old), "kept_as": str(new)} for old, new in kept.items()]
    return replace(
        answer, fields={**answer.fields, "earlier_files": listed}, text="\n".join([answer.text, *lines])
    )
