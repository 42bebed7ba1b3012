"""JSON, and data as Python prints it. Nothing is ever run."""

import ast
import json
import re
import warnings
from collections.abc import Iterable, Iterator

from zerobell._errors import InputError
from zerobell.lab.importers.content import DEEPEST_NESTING, decoded, shown

LARGEST_LITERAL = 4 * 2**20

_START = re.compile(
    rb"(?m)^[ \t]*+(\w++ *= *)?(\w++\()?"
    rb"(\{\s*+[\"'(]|[\[(]\s*+(\w++\(|[\[{\]]|[-+0-9.e]++ *,|[-+0-9.e ]{31,}+\]))"
)
_STRINGS_AND_BRACKETS = re.compile(r""""(?:[^"\\\n]|\\.)*+"?|'(?:[^'\\\n]|\\.)*+'?|[\[\]{}()]""")
_VALUE = re.compile(r"\S")
_WRAPPERS = re.compile(r"Counter|Counts|QuasiDistribution|dict|OrderedDict|array|str_|u?int\d*|float\d*")


def literal_start(start: bytes) -> int | None:
    """Return where the first line that opens a list or a dictionary begins, if there is one."""
    found = _START.search(start)
    return found.start() if found else None


def whole_text(name: str, pieces: Iterator[bytes]) -> str:
    """Return all of a text that cannot be read line by line."""
    data = b""
    for piece in pieces:
        data += piece
        if len(data) > LARGEST_LITERAL:
            raise InputError(
                f"{name} is too large: JSON and printouts may have at most {LARGEST_LITERAL >> 20} MiB. "
                "Save a long record as CSV or .npy."
            )
    return re.sub(r"(?m)^(```\w*|[ \t]*//.*)$|\x1b\[[0-9;]*m", "", decoded(data).replace("\xa0", " "))


def parse_literal(name: str, text: str) -> object:
    """Return the value in a text. Several values, one after another, make a list."""
    if not re.search(r"[^-+0-9.e\s\[\]]", text):
        # NumPy prints an array without commas.
        text = re.sub(r"(?<=[0-9.\]])(\s++)(?=[-0-9\[])", r",\1", text.strip())
    depth = 0
    for token in _STRINGS_AND_BRACKETS.finditer(text):
        depth += (token[0] in "[{(") - (token[0] in "]})")
        if depth > DEEPEST_NESTING:
            raise InputError(f"{name} nests too deeply: the limit is {DEEPEST_NESTING} levels.")
    try:
        return _json_values(name, text)
    except InputError:
        raise
    except ValueError:
        pass
    try:
        with warnings.catch_warnings(action="ignore"):
            statements = ast.parse(text.lstrip(" \t")).body
        values = [_value(name, s.value if isinstance(s, ast.Expr | ast.Assign) else s) for s in statements]
    except SyntaxError as error:
        raise InputError(
            f"{name}, line {error.lineno or 1}: not JSON or Python data: {error.msg.rstrip('?')}."
        ) from error
    except InputError:
        raise
    except (ValueError, RecursionError, MemoryError) as error:
        raise InputError(f"{name} is not JSON or Python data.") from error
    return values[0] if len(values) == 1 else values


def _json_values(name: str, text: str) -> object:
    decoder = json.JSONDecoder(object_pairs_hook=lambda pairs: _dictionary(name, pairs))
    values: list[object] = []
    end = 0
    while found := _VALUE.search(text, end):
        value, end = decoder.raw_decode(text, found.start())
        values.append(value)
    return values[0] if len(values) == 1 else values


def _dictionary(name: str, pairs: Iterable[tuple[str, object]]) -> dict[str, object]:
    found = {}
    for key, value in pairs:
        if key in found:
            raise InputError(f"{name}: a dictionary has the key {shown(key)} twice. Keep one.")
        found[key] = value
    return found


def _value(name: str, node: ast.expr | ast.stmt) -> object:
    """Unlike `ast.literal_eval`, refuse repeated keys, and see through Counter(...) and np.int64(...)."""
    match node:
        case ast.Constant(value):
            return value
        case ast.Name("true" | "false" | "null" as word):
            return json.loads(word)
        case ast.UnaryOp(ast.USub() | ast.UAdd() as sign, ast.Constant(int() | float() as value)):
            return -value if isinstance(sign, ast.USub) else value
        case ast.List(items) | ast.Tuple(items):
            return [_value(name, item) for item in items]
        case ast.Dict(keys, values) if None not in keys:
            pairs = zip(filter(None, keys), values, strict=True)
            return _dictionary(name, ((str(_value(name, key)), _value(name, item)) for key, item in pairs))
        case ast.Call(ast.Name(call) | ast.Attribute(attr=call), [only], []) if _WRAPPERS.fullmatch(call):
            return _value(name, only)
    raise InputError(f"{name}, line {node.lineno}: only lists, dictionaries, strings and numbers are read.")
