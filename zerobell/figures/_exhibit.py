"""What every table and figure has: rows of data, and a way to draw them."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Row = dict[str, Any]


class Point(Protocol):
    """One piece of work. Its repr names it in the journal, and calling it gives JSON."""

    def __call__(self) -> Row: ...


Compute = Callable[[Sequence[Point]], list[Row]]
"""Returns each point's answer, from the journal or from the workers."""


class Exhibit(NamedTuple):
    """A table or figure. The picture is drawn from the rows alone, which are also its CSV file."""

    rows: Callable[[Compute], list[Row]]
    draw: Callable[["Figure", list[Row]], None]
    inches: tuple[float, float]
    text: Callable[[list[Row]], str] | None = None
    """A table as Markdown."""


# A game looks the same in every picture. The markers tell games apart where the colours cannot.
_LOOKS = {
    "chsh": ("CHSH", "#000000", "o"),
    "1": ("class 1", "#E69F00", "v"),
    "2a": ("class 2a", "#0072B2", "s"),
    "2b": ("class 2b", "#009E73", "^"),
    "2b_swap": ("class 2b swapped", "#8C8C8C", "<"),
    "2c": ("class 2c", "#56B4E9", "P"),
    "3a": ("class 3a", "#CC79A7", "X"),
    "3b": ("class 3b", "#D55E00", "D"),
    "wbc": ("δ = π/6", "#7B3FA0", "*"),
}

ENTROPIES = {"local": "H(A | E)", "global": "H(AB | E)", "blind": "H(A | BE)"}


def label_of(game: str) -> str:
    """Return a game's name for people."""
    return _LOOKS[game][0]


def line_style(game: str) -> dict[str, Any]:
    """Return a game's colour and marker."""
    _, colour, marker = _LOOKS[game]
    return {"color": colour, "marker": marker, "markersize": 7 if marker == "*" else 4, "linewidth": 1.3}


def dress(axes: "Axes", title: str, across: str, up: str = "") -> None:
    """Label a panel, in the style that all share."""
    axes.set_title(title, loc="left", fontsize=11)
    axes.set(xlabel=across, ylabel=up)
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)


def select(rows: list[Row], **wanted: object) -> list[Row]:
    """Return the rows that have these values."""
    return [row for row in rows if all(row[key] == value for key, value in wanted.items())]


def column(rows: list[Row], key: str) -> list[float]:
    """Return one column, with a gap wherever it is empty."""
    return [float("nan") if row[key] is None else row[key] for row in rows]
