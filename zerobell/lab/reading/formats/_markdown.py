"""Markdown tables, rewritten line for line as text with tabs."""

import re

_DELIMITER_ROW = re.compile(rb"(?m)^(?=.*(?:--|:|^ *\|)) *\|?(?: *:?-+:? *\|)+(?: *:?-+:? *)?$")


def is_markdown(start: bytes) -> bool:
    """Whether a text has the row of dashes that stands below a Markdown table's header."""
    return _DELIMITER_ROW.search(start) is not None


def without_markdown(lines: bytes) -> bytes:
    r"""Drop the frame and any emphasis. The prose around the table becomes comments.

    >>> without_markdown(b"Run 3\n| **x** | y |\n|:-|-:|\n| `0` | 1 |\n")
    b'# Run 3\nx\ty\n\n0\t1\n'
    """
    return b"\n".join(map(_line, lines.split(b"\n")))


def _line(line: bytes) -> bytes:
    if not line.strip() or _DELIMITER_ROW.match(line):
        return b""
    if b"|" not in line:
        return b"# " + line
    cells = re.split(rb"(?<!\\)\|", line.strip().removeprefix(b"|").removesuffix(b"|"))
    return b"\t".join(cell.strip(b" \t*`$") for cell in cells)
