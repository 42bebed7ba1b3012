"""Stored documents: JSON objects that name their format and its version."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from zerobell._errors import InputError
from zerobell._storage import AnyPath, whole_file

Document = dict[str, Any]

LARGEST_DOCUMENT = 256 * 2**20


def stamped(name: str, version: int, body: Mapping[str, Any]) -> Document:
    """Return `body` under the header that every stored document carries."""
    return {"format": f"zerobell-{name}", "version": version, **body}


def check_stamp(document: object, name: str, version: int) -> None:
    """Refuse a document of another format, or of a version that this release does not know."""
    found = document.get("format") if isinstance(document, dict) else None
    if not isinstance(document, dict) or found != f"zerobell-{name}":
        raise InputError(f"its format must be 'zerobell-{name}', and is {found!r}.")
    if document.get("version") not in range(1, version + 1):
        raise InputError(
            f"its format version is {document.get('version')!r}, and this release reads up to {version}. "
            "Upgrade zerobell."
        )


def write_json(path: AnyPath, document: Mapping[str, Any]) -> None:
    """Store a document with one top-level key a line, which keeps its head readable."""
    lines = (f" {json.dumps(key)}: {json.dumps(value, allow_nan=False)}" for key, value in document.items())
    with whole_file(path) as stream:
        stream.write(("{\n" + ",\n".join(lines) + "\n}\n").encode())


def read_json(path: AnyPath) -> Document:
    """Return the JSON object in a file."""
    try:
        if Path(path).stat().st_size > LARGEST_DOCUMENT:
            raise InputError(f"it is larger than {LARGEST_DOCUMENT >> 20} MiB")
        document = json.loads(Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not a JSON file that zerobell wrote: {error}.") from error
    if not isinstance(document, dict):
        raise InputError(f"{path} must hold one JSON object, and holds a {type(document).__name__}.")
    return document


@contextmanager
def parsing(source: object, what: str) -> Iterator[None]:
    """Turn whatever a malformed document raises into one error that names its source."""
    try:
        yield
    except KeyError as error:
        raise InputError(f"{source} is not a whole {what}: it lacks the key {error}.") from error
    except (ValueError, TypeError, AttributeError, IndexError, OverflowError) as error:
        raise InputError(f"{source} is not a valid {what}: {error}") from error
