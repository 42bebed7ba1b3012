"""Calling another library on a file that may be damaged, and that library may not be installed."""

import importlib
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

from zerobell._errors import InputError, RefusalError
from zerobell.lab.importers.formats._source import Source


def library(module: str, extra: str, source: Source) -> Any:
    """Import a module that one of zerobell's extras installs."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"reading {source.name} needs the package {module.partition('.')[0]}. Install it with: "
            f"pip install 'zerobell[{extra}]'"
        ) from error


@contextmanager
def parsing(source: Source, what: str) -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into one error."""
    try:
        yield
    except (InputError, RefusalError):
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:120] or type(error).__name__
        raise InputError(f"{source.name} is damaged, or is not {what}: {cause!r}. Copy it again.") from error


def quietly() -> AbstractContextManager[None]:
    """Silence a library's remarks on styles and other parts of a file that hold no data."""
    return warnings.catch_warnings(action="ignore")
