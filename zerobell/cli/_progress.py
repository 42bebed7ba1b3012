"""Progress on standard error: bars on a terminal and lines elsewhere, each with the time left."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta
from typing import TextIO

from zerobell._progress import Progress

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
        self._first: dict[str, tuple[float, int]] = {}
        self._last_line = clock()

    def __call__(self, stage: str, done: int, total: int) -> None:
        now = self._clock()
        if stage not in self._first:
            self._first[stage] = now, done
            self._say(f"{stage}...", now)
            return
        began, done_then = self._first[stage]
        if now - self._last_line >= _QUIET_SECONDS and done_then < done < total:
            left = timedelta(seconds=round((now - began) * (total - done) / (done - done_then)))
            self._say(f"  {stage}: {100 * done // total}% done, about {left} left", now)

    def _say(self, line: str, now: float) -> None:
        self._last_line = now
        # A log that nobody reads any more is no reason to lose a run.
        with suppress(OSError):
            print(line, file=self._stream, flush=True)


@contextmanager
def _bars() -> Iterator[Progress]:
    from rich import console, progress, text

    class TimeLeft(progress.ProgressColumn):
        def render(self, task: progress.Task) -> text.Text:
            left = task.time_remaining
            return text.Text(f"{timedelta(seconds=round(left))} left" if left else "", "progress.remaining")

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        TimeLeft(),
    )
    # The hash holds the rounds up for many seconds at a time, so the speed is a mean over minutes.
    bars = progress.Progress(
        *columns, console=console.Console(stderr=True), transient=True, speed_estimate_period=300
    )
    tasks: dict[str, progress.TaskID] = {}

    def show(stage: str, done: int, total: int) -> None:
        if stage not in tasks:
            for task in bars.tasks:
                if task.total is None:
                    bars.update(task.id, total=1, completed=1)
            tasks[stage] = bars.add_task(stage, total=None)
        bars.update(tasks[stage], completed=done, total=total or None)

    bars.start()
    try:
        yield show
    finally:
        with suppress(OSError):  # The terminal may have hung up.
            bars.stop()
