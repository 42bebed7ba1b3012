"""Stored documents: JSON objects that name their format and its version.

What a file shows must be what was checked, so reading is strict. `read_json` refuses a repeated key and a
file without an end. `check_shape` refuses an unknown key, a wrong type and a number that is not finite.
"""

import json
import math
import os
import stat
import sys
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from zerobell._errors import InputError
from zerobell._storage import AnyPath, whole_file

Document = dict[str, Any]

LARGEST_DOCUMENT = 256 * 2**20

STAMP = {"format": str, "version": int}
"""The shape of the header that every stored document carries."""

_NAMES = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "a string",
    list: "a list",
    dict: "an object",
    type(None): "null",
}


def stamped(name: str, version: int, body: Mapping[str, Any]) -> Document:
    """Return `body` under the header that every stored document carries."""
    return {"format": f"zerobell-{name}", "version": version, **body}


def check_stamp(document: object, name: str, version: int) -> None:
    """Refuse a document of another format, or of a version that this release does not know."""
    found = document.get("format") if isinstance(document, dict) else None
    if not isinstance(document, dict) or found != f"zerobell-{name}":
        raise InputError(f"its format must be 'zerobell-{name}', and is {brief(found)}.")
    found = document.get("version")
    if type(found) is not int or found < 1:
        raise InputError(f"its format version must be a whole number from 1 up, and is {brief(found)}.")
    if found > version:
        raise InputError(
            f"its format version is {brief(found)}, and this release reads up to {version}. Upgrade zerobell."
        )


def check_shape(value: object, shape: Any, where: str = "") -> None:
    """Refuse a value that is not of the shape, inside `parsing`. A shape is one of these:

    - `bool`, `int`, `str` or `None`; or `float`, for a finite number that a double holds.
    - `[shape]`, for a list of such values.
    - `{key: shape}`, for an object with just those keys. One that ends in "?" may be absent.
    - A tuple of shapes of different types, for any one of them.
    - `dict` or `list`, for one whose content the caller checks.

    >>> check_shape({"tests": [{"price": "1"}]}, {"tests": [{"price": (float, None)}], "note?": str})
    Traceback (most recent call last):
    TypeError: its tests[0].price must be a number or null, and is '1'.
    """
    options = shape if isinstance(shape, tuple) else (shape,)
    types = [option if isinstance(option, type) else type(option) for option in options]
    found = float if type(value) is int and int not in types else type(value)
    subject = f"its {where}" if where else "it"
    if found not in types:
        raise TypeError(f"{subject} must be {' or '.join(_NAMES[t] for t in types)}, and is {brief(value)}.")
    shape = options[types.index(found)]
    if isinstance(value, dict) and isinstance(shape, dict):
        _check_keys(value, shape, where)
    elif isinstance(value, list) and isinstance(shape, list):
        # A proof holds a million numbers, so a row of plain ones is passed at once.
        if not (shape == [float] and set(map(type, value)) == {float} and math.isfinite(sum(value))):
            for k, item in enumerate(value):
                check_shape(item, shape[0], f"{where}[{k}]")
    elif found is float and isinstance(value, int | float) and not _is_double(value):
        raise InputError(f"{subject} must be a finite number that a double holds, and is {brief(value)}.")


def _check_keys(value: Document, shape: Mapping[str, Any], where: str) -> None:
    prefix = f"{where}." if where else ""
    for key in shape:
        if not key.endswith("?") and key not in value:
            raise KeyError(prefix + key)
    shapes = {key.removesuffix("?"): inner for key, inner in shape.items()}
    for key, item in value.items():
        if key not in shapes:
            raise TypeError(f"it has the unknown key {brief(prefix + key)}, which nothing would check.")
        check_shape(item, shapes[key], prefix + key)


def _is_double(number: float) -> bool:
    return abs(number) <= sys.float_info.max and float(number) == number


def same(stored: object, derived: object) -> bool:
    """Return whether a stored value is the derived one, where true is not 1, and a tuple is a list.

    >>> same({"bits": [1.0]}, {"bits": (1,)}), same([True], [1])
    (True, False)
    """
    if isinstance(stored, dict) and isinstance(derived, dict):
        return stored.keys() == derived.keys() and all(same(stored[key], derived[key]) for key in stored)
    if isinstance(stored, list) and isinstance(derived, list | tuple):
        return len(stored) == len(derived) and all(map(same, stored, derived))
    return isinstance(stored, bool) == isinstance(derived, bool) and stored == derived


def printable(text: str) -> str:
    r"""Escape whatever could start a line or steer a terminal, so that a file's text stays in its place.

    >>> print(printable("Tests lost\n  Output"))
    Tests lost\n  Output
    """
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def brief(value: object) -> str:
    """Show a stored value in a message: escaped, and cut short."""
    text = json.dumps(value) if value is None or isinstance(value, bool) else repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


class Written(str):
    """A value that is already JSON text."""


def _text(value: Any) -> str:
    if isinstance(value, dict) and any(isinstance(item, Written) for item in value.values()):
        return "{" + ", ".join(f"{json.dumps(key)}: {_text(item)}" for key, item in value.items()) + "}"
    return value if isinstance(value, Written) else json.dumps(value, allow_nan=False)


def write_json(path: AnyPath, document: Mapping[str, Any]) -> None:
    """Store a document with one top-level key a line, which keeps its head readable."""
    lines = (f" {json.dumps(key)}: {_text(value)}" for key, value in document.items())
    with whole_file(path) as stream:
        stream.write(("{\n" + ",\n".join(lines) + "\n}\n").encode())


def open_stored(path: AnyPath) -> IO[bytes]:
    """Open a stored file to read. A device or a pipe, or a link to one, might never end, and is refused."""
    try:
        if not stat.S_ISREG(Path(path).stat().st_mode):
            raise InputError(f"cannot read {path}: it is not an ordinary file.")
        return Path(path).open("rb")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from error


def parse_json(content: bytes | str) -> Any:
    """Return the value in JSON text, or raise `ValueError`. No object may repeat a key."""
    try:
        return json.loads(content, object_pairs_hook=_without_repeats)
    except RecursionError as error:
        raise ValueError("it is nested too deeply") from error


def _without_repeats(pairs: list[tuple[str, Any]]) -> Document:
    document = dict(pairs)
    if len(document) < len(pairs):
        ((key, _),) = Counter(key for key, _ in pairs).most_common(1)
        raise ValueError(f"it repeats the key {brief(key)}")
    return document


def read_json(path: AnyPath) -> Document:
    """Return the JSON object in a file. Follow it with `check_stamp` and `check_shape`."""
    with open_stored(path) as stream:
        try:
            size = os.fstat(stream.fileno()).st_size
            if size > LARGEST_DOCUMENT:
                raise ValueError(f"it is larger than {LARGEST_DOCUMENT >> 20} MiB")
            content = stream.read(size)
            if stream.read(1):
                raise ValueError("it goes on past its stated size")
            document = parse_json(content)
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}.") from error
        except ValueError as error:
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
    except (ValueError, TypeError, AttributeError, IndexError, OverflowError, RecursionError) as error:
        raise InputError(f"{source} is not a valid {what}: {error}") from error
