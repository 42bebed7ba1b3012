"""The time that a stage has left. A guess is made only from a pace that has been steady."""

from bisect import bisect_left
from itertools import pairwise

_STEADY = 1.4
"""The most that the pace may differ between thirds of the time so far."""


class TimeLeft:
    """Watches one stage."""

    def __init__(self, now: float, done: int) -> None:
        self._marks = [(now, done)]
        self._done, self._total = done, 0

    def note(self, now: float, done: int, total: int) -> None:
        """Take a report of the steps done, and of the steps in all or 0."""
        (began, _), (last, before) = self._marks[0], self._marks[-1]
        self._done, self._total = done, total
        if done != before and now - last > (now - began) / 50:
            self._marks.append((now, done))

    def seconds(self, now: float) -> float | None:
        """Return the time left, or None if what has happened so far does not tell."""
        marks = [*self._marks, (now, self._done)]
        elapsed, done, left = now - marks[0][0], self._done - marks[0][1], self._total - self._done
        if left <= 0 or elapsed < (5 if left < 20 * done else 120):
            return None
        cuts = [marks[bisect_left(marks, (marks[0][0] + elapsed * third / 3,))] for third in range(3)]
        thirds = [(b[1] - a[1], b[0] - a[0]) for a, b in pairwise([*cuts, marks[-1]])]
        if not all(steps > 0 and time > 0 for steps, time in thirds):
            return None
        paces = [steps / time for steps, time in thirds]
        return elapsed * left / done if max(paces) < _STEADY * min(paces) else None
