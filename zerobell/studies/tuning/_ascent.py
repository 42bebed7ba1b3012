"""Ascent on a figure that is costly to evaluate, from several starts at once.

A rate is convex in the table, so the settings that do best on its tangent do no worse on the rate, and
finding them is cheap. Such steps follow the narrow ridges along which a cell stays almost empty. They are
short, so each carries on the last change of the tangent.
"""

import math
from collections.abc import Callable, Iterable

from zerobell._progress import Progress
from zerobell.bell import Floats
from zerobell.studies.tuning._bench import Bench

Goal = Callable[[Floats], tuple[float, Floats]]
"""From a table to the figure that is to be raised, and its slope in each cell."""

_MOST_STEPS = 40


class Ascent:
    """The best point so far from one start."""

    def __init__(self, bench: Bench, goal: Goal, start: Floats) -> None:
        self._bench, self._goal = bench, goal
        self._momentum = self._gain = 0.0
        self.point = start
        self.height, self._slope = goal(bench.table(start))
        self._earlier_slope = self._slope
        self._sure_gain = self._gain_on_tangent()

    def _gain_on_tangent(self) -> float:
        _, reached = self._bench.best(self._slope, self.point[None])
        return reached - float(self._bench.table(self.point) @ self._slope)

    @property
    def hope(self) -> float:
        """A generous guess at the height of the peak."""
        return self.height + 4 * max(self._gain, 2 * self._sure_gain)

    def repeats(self, other: "Ascent") -> bool:
        """Return whether the two are mirror images, as far as their figures tell."""
        heights = math.isclose(self.height, other.height, rel_tol=3e-4)
        return heights and math.isclose(self.hope - self.height, other.hope - other.height, rel_tol=0.02)

    def step(self) -> None:
        """Evaluate one more point."""
        aim = self._slope + self._momentum * (self._slope - self._earlier_slope)
        point, _ = self._bench.best(aim, self.point[None])
        height, slope = self._goal(self._bench.table(point))
        if height > self.height:
            self._gain, self._momentum = height - self.height, min(self._momentum + 0.5, 1.5)
            self.point, self.height, self._earlier_slope, self._slope = point, height, self._slope, slope
            self._sure_gain = self._gain_on_tangent()
        elif self._momentum:
            self._gain = self._momentum = 0.0
        else:
            # A plain step can fail only by the error of the figure itself.
            self._gain = self._sure_gain = 0.0


def highest(
    bench: Bench, goal: Goal, starts: Iterable[Floats], progress: Progress, precision: float = 2e-3
) -> Ascent:
    """Return the best ascent. Only the most hopeful takes a step, so the others cost little.

    They stop once the leader hopes to gain less than a share `precision` of its height.
    """
    progress("Tuning for bits", 0, 0)
    ascents: list[Ascent] = []
    for start in starts:
        ascent = Ascent(bench, goal, start)
        if not any(map(ascent.repeats, ascents)):
            ascents.append(ascent)
    for _ in range(_MOST_STEPS):
        leader = max(ascents, key=lambda ascent: ascent.hope)
        if leader.hope - leader.height < precision * abs(leader.height) + 1e-13:
            break
        leader.step()
    return max(ascents, key=lambda ascent: ascent.height)
