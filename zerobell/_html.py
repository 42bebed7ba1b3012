"""Tables for a notebook. Every text is escaped, so a file's name or a device's stays text."""

from collections.abc import Iterable, Sequence
from html import escape


def html_table(
    title: str, rows: Iterable[Sequence[object]], *, header: Sequence[str] = (), notes: Iterable[str] = ()
) -> str:
    """Return a titled table, in which each row starts with its label. The notes follow it.

    Under a `header` the values are taken for numbers, and set flush right.
    """
    side = "right" if header else "left"
    head = "".join(_cell("th", name, side) for name in header)
    body = "".join(
        f"<tr>{_cell('th', label, side)}{''.join(_cell('td', value, side) for value in values)}</tr>"
        for label, *values in rows
    )
    table = f"<table>{head and f'<thead><tr>{head}</tr></thead>'}<tbody>{body}</tbody></table>"
    remarks = "".join(f"<p><em>{escape(note)}</em></p>" for note in notes)
    return f"<div><p><strong>{escape(title)}</strong></p>{table}{remarks}</div>"


def _cell(tag: str, content: object, side: str) -> str:
    return f'<{tag} style="text-align: {side}">{escape(str(content))}</{tag}>'
