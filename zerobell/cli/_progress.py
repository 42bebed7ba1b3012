"""Progress on standard error: bars on a terminal and lines elsewhere, with the time left if it is known."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta
from typing import TextIO

from zerobell._progress import Progress
from zerobell.cli._time_left import TimeLeft

_QUIET_SECONDS = 30


@contextmanager
def progress_display() -> Iterator[Progress]:
    """Yield the callback that long jobs report to."""
    if sys.stderr.isatty():
        with _bars() as show:
            yield show
        return
    yield Lines(sys.stderr)


class Lines:
    """Progress for a log: a line for each stage, and the time left every so often in a long one."""

    def __init__(self, stream: TextIO, clock: Callable[[], float] = time.monotonic) -> None:
        self._stream, self._clock = stream, clock
        self._stages: dict[str, TimeLeft] = {}
        self._last_line = clock()

    def __call__(self, stage: str, done: int, total: int) -> None:
        now = self._clock()
        if stage not in self._stages:
            self._stages[stage] = TimeLeft(now, done)
            self._say(f"{stage}...", now)
        self._stages[stage].note(now, done, total)
        if now - self._last_line >= _QUIET_SECONDS and 0 < done < total:
            left = _left(self._stages[stage], now)
            self._say(f"  {stage}: {100 * done // total}% done{left and ', about '}{left}", now)

    def _say(self, line: str, now: float) -> None:
        self._last_line = now
        # A log that nobody reads any more is no reason to lose a run.
        with suppress(OSError):
            print(line, file=self._stream, flush=True)


def _left(stage: TimeLeft, now: float) -> str:
    seconds = stage.seconds(now)
    return "" if seconds is None else f"{timedelta(seconds=round(seconds))} left"


@contextmanager
def _bars() -> Iterator[Progress]:
    from rich import console, progress, text

    class Left(progress.ProgressColumn):
        def render(self, task: progress.Task) -> text.Text:
            return text.Text(_left(task.fields["left"], time.monotonic()), "progress.remaining")

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        Left(),
    )
    bars = progress.Progress(*columns, console=console.Console(stderr=True), transient=True)
    tasks: dict[str, tuple[progress.TaskID, TimeLeft]] = {}

    def show(stage: str, done: int, total: int) -> None:
        if stage not in tasks:
            for task in bars.tasks:
                if task.total is None:
                    bars.update(task.id, total=1, completed=1)
            left = TimeLeft(time.monotonic(), done)
            tasks[stage] = bars.add_task(stage, total=None, left=left), left
        number, left = tasks[stage]
        left.note(time.monotonic(), done, total)
        bars.update(number, completed=done, total=total or None)

    bars.start()
    try:
        yield show
    finally:
        with suppress(OSError):  # The terminal may have hung up.
            bars.stop()
