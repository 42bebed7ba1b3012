"""Where a record lost its violation, as far as the published counts of its stretches show."""

from dataclasses import dataclass, replace
from itertools import accumulate

from zerobell.protocol.planning.learning._recent import CLEAR, FAINT, RecentCounts, Sample


@dataclass(frozen=True)
class Break:
    """A change of the device, from a clear violation to none."""

    round: int
    """The rounds before it. A stretch ends there, so the change itself came a little sooner."""
    before: Sample
    after: Sample

    def __str__(self) -> str:
        return (
            f"The record breaks near round {self.round:,}: the tests before it give {self.before}, and those "
            f"after it {self.after}, which earns nothing. If one station lost a round there, "
            "'zerobell inspect' shows it."
        )


class Breaks:
    """Follows the recent counts, stretch by stretch."""

    def __init__(self) -> None:
        self.found: list[Break] = []
        self._tests, self._rounds_at = 0, {0: 0}
        self._violating: RecentCounts | None = None
        self._open: int | None = None
        """The changes that had been seen at the last break, while no other has followed it."""

    def follow(self, recent: RecentCounts, tests: int, rounds: int) -> None:
        """Take the recent counts after a stretch of so many tests, which ended after so many rounds."""
        self._tests += tests
        self._rounds_at[self._tests] = rounds
        starts = accumulate((-int(part.sum()) for part in reversed(recent.parts)), initial=self._tests)
        self._rounds_at = {start: self._rounds_at[start] for start in starts}
        sample, same = recent.sample, self._open == recent.changes
        if sample.sigmas >= CLEAR:
            # The device did change, but only too few rounds had hidden its violation.
            self.found, self._violating, self._open = self.found[: -1 if same else None], recent, None
        elif same:
            self.found[-1] = replace(self.found[-1], after=sample)
        elif self._violating and recent.changes > self._violating.changes and sample.sigmas < FAINT:
            self.found.append(Break(min(self._rounds_at.values()), self._violating.sample, sample))
            self._violating, self._open = None, recent.changes
