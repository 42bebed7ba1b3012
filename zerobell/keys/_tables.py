"""A table of counts with rows for y = 2: the columns x, y, a, b and count, and a row for each cell."""

import re
from itertools import dropwhile

import numpy as np

from zerobell._documents import brief, open_stored
from zerobell._errors import InputError
from zerobell._storage import AnyPath
from zerobell.bell import CountTable
from zerobell.bell.links import KEY_SETTING, LOST, Link
from zerobell.certification import nearest_quantum

_LARGEST = 2**16
_COUNTS = ("count", "counts", "n")


def read_link(path: AnyPath, x: int | None = None) -> Link:
    """Return the link of a table, with its tests fitted to a quantum behaviour.

    At y = 2, b = 2 counts Bob's lost particles. The key is made at `x`, by default where he knows most.
    """
    with open_stored(path) as stream:
        text = stream.read(_LARGEST + 1).decode("utf-8-sig", errors="replace")
    lines = enumerate(text.lower().splitlines(), 1)
    cells = (
        (k, [cell.strip(' "') for cell in re.split("[,;\t]", line.rstrip(",;\t "))]) for k, line in lines
    )
    # Only lines above the heading are comments: below it, a spreadsheet's errors begin with # too.
    rows = list(dropwhile(lambda row: row[1][0].startswith("#"), (row for row in cells if any(row[1]))))
    names = ["count" if name in _COUNTS else name for name in rows[0][1]] if rows else []
    if len(text) > _LARGEST or sorted(names) != ["a", "b", "count", "x", "y"]:
        raise InputError(
            f"{path} must be a table with the columns x,y,a,b,count and rows for y = 2. For any other table "
            "of the tests alone, give the key rounds' error rate as `qber`."
        )
    counts, seen = np.zeros((2, 3, 2, 3)), set()
    for line, row in rows[1:]:
        numbers = len(row) == 5 and all(cell.isascii() and cell.isdigit() and len(cell) < 16 for cell in row)
        at, y, a, b, count = (int(row[names.index(name)]) if numbers else 3 for name in (*"xyab", "count"))
        if (
            max(at, a) > 1
            or y > KEY_SETTING
            or b > (LOST if y == KEY_SETTING else 1)
            or (at, y, a, b) in seen
        ):
            raise InputError(
                f"{path}, line {line}: a row needs x and a of 0 or 1, y up to 2, b of 0 or 1 (or 2 for "
                "lost, at y = 2) and a whole count, and no cell may come twice. It is "
                f"{brief(','.join(row))}."
            )
        seen.add((at, y, a, b))
        counts[at, y, a, b] = count
    tests = CountTable(counts[:, :2, :, :2])
    behaviour, inputs = nearest_quantum(tests), (0, 1) if x is None else (x,)
    links = [
        Link(behaviour, counts[k, KEY_SETTING], k, tests) for k in inputs if counts[k, KEY_SETTING].any()
    ]
    if not links:
        where = "y = 2" if x is None else f"x = {x}, y = 2"
        raise InputError(f"{path} has no counts at {where}. Add them, or give their error rate as `qber`.")
    return min(links, key=lambda link: link.unknown_bits()[-1])
