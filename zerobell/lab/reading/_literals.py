"""JSON, and data as Python prints it. Nothing is ever run."""

import ast
import json
import re
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path

from zerobell._errors import InputError
from zerobell.lab.reading._numbers import shown
from zerobell.lab.reading._source import decoded

LARGEST_LITERAL = 4 * 2**20
DEEPEST_NESTING = 32

_START = re.compile(
    rb"(?m)^[ \t]*+(\w++ *= *)?(\w++\()?(\{\s*+[\"'(]|[\[(]\s*+(\w++\(|[\[{\]]|[-+0-9.e]++ *,))"
)
_STRINGS_AND_BRACKETS = re.compile(r""""(?:[^"\\\n]|\\.)*+"?|'(?:[^'\\\n]|\\.)*+'?|[\[\]{}()]""")
_WRAPPERS = re.compile(r"Counter|Counts|dict|OrderedDict|array|str_|u?int\d*|float\d*")


def literal_start(start: bytes) -> int | None:
    """Return where the first line that opens a list or a dictionary begins, if there is one."""
    found = _START.search(start)
    return found.start() if found else None


def parse_literal(path: Path, pieces: Iterator[bytes]) -> object:
    """Return the value in a file. Several values, one after another, make a list."""
    data = b""
    for piece in pieces:
        data += piece
        if len(data) > LARGEST_LITERAL:
            raise InputError(
                f"{path} is too large: JSON may have at most {LARGEST_LITERAL >> 20} MiB. "
                "Save a long record as CSV or .npy."
            )
    text = re.sub(r"(?m)^(```\w*|[ \t]*//.*)$", "", decoded(data))
    depth = 0
    for token in _STRINGS_AND_BRACKETS.finditer(text):
        depth += (token[0] in "[{(") - (token[0] in "]})")
        if depth > DEEPEST_NESTING:
            raise InputError(f"{path} nests too deeply: the limit is {DEEPEST_NESTING} levels.")
    try:
        return json.loads(text, object_pairs_hook=lambda pairs: _dictionary(path, pairs))
    except InputError:
        raise
    except ValueError:
        pass
    try:
        with warnings.catch_warnings(action="ignore"):
            statements = ast.parse(text.lstrip(" \t")).body
        values = [_value(path, s.value if isinstance(s, ast.Expr | ast.Assign) else s) for s in statements]
    except SyntaxError as error:
        raise InputError(
            f"{path}, line {error.lineno or 1}: not JSON or Python data: {error.msg.rstrip('?')}."
        ) from error
    except InputError:
        raise
    except (ValueError, RecursionError, MemoryError) as error:
        raise InputError(f"{path} is not JSON or Python data.") from error
    return values[0] if len(values) == 1 else values


def _dictionary(path: Path, pairs: Iterable[tuple[str, object]]) -> dict[str, object]:
    found = {}
    for key, value in pairs:
        if key in found:
            raise InputError(f"{path}: a dictionary has the key {shown(key)} twice. Keep one.")
        found[key] = value
    return found


def _value(path: Path, node: ast.expr | ast.stmt) -> object:
    """Unlike `ast.literal_eval`, refuse repeated keys, and see through Counter(...) and np.int64(...)."""
    match node:
        case ast.Constant(value):
            return value
        case ast.Name("true" | "false" | "null" as word):
            return json.loads(word)
        case ast.UnaryOp(ast.USub() | ast.UAdd() as sign, ast.Constant(int() | float() as value)):
            return -value if isinstance(sign, ast.USub) else value
        case ast.List(items) | ast.Tuple(items):
            return [_value(path, item) for item in items]
        case ast.Dict(keys, values) if None not in keys:
            pairs = zip(filter(None, keys), values, strict=True)
            return _dictionary(path, ((str(_value(path, key)), _value(path, item)) for key, item in pairs))
        case ast.Call(ast.Name(name) | ast.Attribute(attr=name), [only], []) if _WRAPPERS.fullmatch(name):
            return _value(path, only)
    raise InputError(f"{path}, line {node.lineno}: only lists, dictionaries, strings and numbers are read.")
