"""Markdown tables, rewritten line for line as text with tabs."""

import re

_DELIMITER_ROW = re.compile(
    rb"(?m)^(?=.*(?:--|:)| *+\|) *+\|?(?: *+:?-++:? *+\|)++(?: *+:?-++:?)? *+(?=\n.*\|)$"
)


def is_markdown(start: bytes) -> bool:
    """Whether a text has the row of dashes that stands below a Markdown table's header."""
    return _DELIMITER_ROW.search(start) is not None


def without_markdown(lines: bytes, *, opening: bool = False) -> bytes:
    r"""Drop the frame and any emphasis. The prose around the table becomes comments.

    >>> without_markdown(b"Run 3\n| **x** | y |\n|:-|-:|\n| `0` | 1 |\n", opening=True)
    b'# Run 3\nx\ty\n\n0\t1\n'
    """
    return b"\n".join(map(_line, (_DELIMITER_ROW.sub(b"", lines, 1) if opening else lines).split(b"\n")))


def _line(line: bytes) -> bytes:
    if b"|" not in line:
        return line.strip() and b"# " + line
    cells = re.split(rb"(?<!\\)\|", line.strip().removeprefix(b"|").removesuffix(b"|"))
    return b"\t".join(cell.strip(b" \t*`$") for cell in cells)
