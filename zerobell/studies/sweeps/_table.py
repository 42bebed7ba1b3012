"""A sweep's rows as a table for people."""

from collections.abc import Callable, Sequence

from zerobell._layout import duration, rounded_down, three_figures
from zerobell.studies.sweeps._grid import Row, Value

_MOST_SHOWN = 40
_ABSENT = "-"

_FIGURES: dict[str, tuple[str, Callable[[Row], str]]] = {
    "rate": ("proved rate", lambda row: rounded_down(row["rate"])),
    "attack": ("attack", lambda row: f"{row['attack']:.6f}"),
    "inputs": ("inputs", lambda row: row["inputs"]),
    "rounds": ("rounds", lambda row: f"{row['rounds']:,}"),
    "net_rate": ("net rate", lambda row: "nothing" if row["reason"] else _net_rate(row["net_rate"])),
    "output_bits": ("output bits", lambda row: f"{row['output_bits']:,}"),
    "aborts": ("aborts", lambda row: f"{row['aborts']:,} of {row['runs']:,}"),
    "bound": ("bound", lambda row: f"{row['bound']:.3g}"),
    "seconds": ("time", lambda row: duration(row["seconds"])),
    "bits_per_second": ("bits/s", lambda row: three_figures(row["bits_per_second"])),
}
_SHOWN = {
    "rate": ("rate", "attack", "inputs"),
    "rounds": ("rounds", "net_rate", "aborts", "bound"),
    "net_rate": ("net_rate", "output_bits", "aborts", "bound"),
    "aborts": ("aborts", "bound"),
}


def _net_rate(rate: float) -> str:
    return f"{rate:.4f}" if abs(rate) >= 0.01 else f"{rate:.3g}"


def in_words(value: Value) -> str:
    """Return a parameter's value as a user would have typed it.

    >>> in_words(512), in_words(15_000_000), in_words(3_162_278), in_words(0.25)
    ('512', '1.5e7', '3,162,278', '0.25')
    """
    if not isinstance(value, int):
        return value if isinstance(value, str) else f"{value:.10g}"
    short = f"{value:.3g}".replace("e+0", "e").replace("e+", "e")
    return short if value >= 1e5 and float(short) == value else f"{value:,}"


def cells(parameters: Sequence[str], rows: Sequence[Row], headline: str) -> list[list[str]]:
    """Return a header, and then the first rows."""
    shown = [*_SHOWN[headline], *(name for name in ("seconds", "bits_per_second") if name in rows[0])]
    figures = {name: _FIGURES[name] for name in shown if name in rows[0] and name not in parameters}

    def line(row: Row) -> list[str]:
        found = (_ABSENT if row[name] is None else show(row) for name, (_, show) in figures.items())
        return [*(in_words(row[name]) for name in parameters), *found]

    return [[*parameters, *(title for title, _ in figures.values())], *map(line, rows[:_MOST_SHOWN])]


def notes(rows: Sequence[Row]) -> list[str]:
    """Return what a reader of the table must also know."""
    said = [f"... and {len(rows) - _MOST_SHOWN:,} more"] if len(rows) > _MOST_SHOWN else []
    if reasons := [row["reason"] for row in rows if row["reason"]]:
        first = "One point has" if len(reasons) == 1 else f"{len(reasons):,} points have"
        said.append(f"{first} no rate.{' The first:' * (len(reasons) > 1)} {reasons[0]}")
    warnings = dict.fromkeys(filter(None, (row.get("warning") for row in rows)))
    return [*said, *(f"Warning: {warning}" for warning in list(warnings)[:3])]


def in_columns(lines: Sequence[Sequence[str]]) -> str:
    """Return the cells flush right, and indented so that no line is wrapped."""
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("    " + "  ".join(map(str.rjust, line, widths)) for line in lines)
