"""A table of text, as Markdown or as a picture."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from zerobell.figures._exhibit import Compute, Exhibit, Row

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Sheet:
    """The cells of a table, with the widths of its columns and the places (line, column) to set in bold."""

    title: str
    head: list[str]
    body: list[list[str]]
    widths: list[float]
    bold: Sequence[tuple[int, int]] = ()

    def markdown(self) -> str:
        lines = [[name.replace("\n", " ") for name in self.head], ["---"] * len(self.head)]
        for line, cells in enumerate(self.body):
            lines.append([f"**{cell}**" if (line, k) in self.bold else cell for k, cell in enumerate(cells)])
        return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)

    def draw(self, figure: "Figure") -> None:
        from matplotlib.transforms import Bbox

        axes = figure.subplots()
        axes.set_axis_off()
        axes.set_title(self.title, loc="left", fontsize=11)
        table = axes.table([self.head, *self.body], colWidths=self.widths, cellLoc="center", bbox=Bbox.unit())
        table.auto_set_font_size(False)
        table.set_fontsize(9.5)
        for (line, place), cell in table.get_celld().items():
            cell.set(linewidth=0, facecolor="#DDE3EA" if line == 0 else "white" if line % 2 else "#F3F5F8")
            cell.set_height(1.7 if line == 0 else 1)
            if (line - 1, place) in self.bold:
                cell.set_text_props(color="#B3400A", weight="bold")


def tabled(
    rows: Callable[[Compute], list[Row]], sheet: Callable[[list[Row]], Sheet], inches: tuple[float, float]
) -> Exhibit:
    """Return the exhibit that lays its rows out as a sheet."""
    return Exhibit(
        rows, lambda figure, found: sheet(found).draw(figure), inches, lambda found: sheet(found).markdown()
    )
