"""From names of exhibits to their files."""

import csv
import io
import operator
import re
from collections.abc import Iterable, Sequence
from functools import partial
from importlib.metadata import version
from itertools import chain
from pathlib import Path

from zerobell._errors import InputError
from zerobell._progress import Progress, silent
from zerobell._storage import AnyPath, whole_file
from zerobell.bell import Kind
from zerobell.figures import _amplification, _analyses, _asymptotic, _beta_map, _finite, _tables, _winners
from zerobell.figures._exhibit import Exhibit, Point, Row
from zerobell.protocol.files import made_folder
from zerobell.studies.tasks import run_tasks

_EXHIBITS = {
    "table1": _tables.RATES,
    "table2": _tables.STRATEGIES,
    **{f"asymptotic-{kind}": _asymptotic.exhibit(str(kind)) for kind in Kind},
    **{f"finite-{kind}": _finite.exhibit(str(kind)) for kind in Kind},
    "beta-map": _beta_map.EXHIBIT,
    "best-protocol": _winners.EXHIBIT,
    "analyses": _analyses.EXHIBIT,
    "amplification": _amplification.EXHIBIT,
}
_JOURNAL = "journal.jsonl"

NAMES = tuple(_EXHIBITS)
"""The tables and figures that `reproduce` makes."""


def reproduce(
    out: AnyPath,
    *,
    only: str | Iterable[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    progress: Progress = silent,
) -> dict[str, tuple[Path, Path]]:
    """Make each table and figure in the folder `out`, and return its image and its CSV file by name.

    The two tables are written as Markdown too. `only` takes some of `NAMES`, or their first words, such as
    "finite". Every answer is kept in a journal in the folder as it comes, so a second call goes on where an
    interrupted one stopped. A folder with no journal has its files replaced only with `force`.
    """
    names = _chosen(only)
    with made_folder(out) as folder:
        files = {name: (folder / f"{name}.png", folder / f"{name}.csv") for name in names}
        texts = {name: folder / f"{name}.md" for name in names if _EXHIBITS[name].text}
        _check_ours(folder, [*chain(*files.values()), *texts.values()], force)

        def compute(stage: str, points: Sequence[Point]) -> list[Row]:
            answers = run_tasks(
                operator.call,
                {repr(point): point for point in points},
                journal=folder / _JOURNAL,
                study={"reproduce": version("zerobell")},
                workers=workers,
                scheduler=scheduler,
                stage=stage,
                progress=progress,
            )
            return [answers[repr(point)] for point in points]

        for number, (name, (image, data)) in enumerate(files.items(), 1):
            rows = _EXHIBITS[name].rows(partial(compute, f"Making {name} ({number} of {len(files)})"))
            _write_rows(rows, data)
            _write_image(_EXHIBITS[name], rows, image)
            if text := _EXHIBITS[name].text:
                _write_text(text(rows), texts[name])
    return files


def _chosen(only: str | Iterable[str] | None) -> list[str]:
    if only is None:
        return list(NAMES)
    words = re.findall(r"[^\s,]+", only if isinstance(only, str) else " ".join(only)) or [""]
    chosen = set()
    for word in words:
        matches = [name for name in NAMES if word in (name, re.split(r"[-\d]", name)[0])]
        if not matches:
            raise InputError(
                f"`only` takes {', '.join(NAMES)}, or a group: table, asymptotic or finite. It has {word!r}."
            )
        chosen.update(matches)
    return [name for name in NAMES if name in chosen]


def _check_ours(folder: Path, paths: list[Path], force: bool) -> None:
    """Only a folder with a journal holds files that an earlier call made, and that may be redrawn."""
    for path in paths:
        if path.exists() and not path.is_file():
            raise InputError(f"`out` {folder} holds {path.name}, which is no file. Give another folder.")
        if path.exists() and not (force or (folder / _JOURNAL).is_file()):
            raise InputError(
                f"`out` {folder} already holds {path.name}, which would be lost. Give another folder, or add "
                "`force=True`."
            )


def _write_rows(rows: list[Row], path: Path) -> None:
    text = io.StringIO()
    writer = csv.DictWriter(text, rows[0], lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    _write_text(text.getvalue(), path)


def _write_text(text: str, path: Path) -> None:
    with whole_file(path) as stream:
        stream.write(text.encode())


def _write_image(exhibit: Exhibit, rows: list[Row], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=exhibit.inches, dpi=100, layout="constrained")
    exhibit.draw(figure, rows)
    with whole_file(path) as stream:
        figure.savefig(stream, format="png", metadata={"Software": None}, pil_kwargs={"optimize": True})
