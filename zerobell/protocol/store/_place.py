"""Where a series without an end has got to. It is private, since it tells of rounds that are not public."""

from dataclasses import asdict, dataclass, field
from pathlib import Path

from zerobell._documents import STAMP, check_shape, check_stamp, parsing, read_json, stamped, write_json
from zerobell.protocol.core.results._ends import added
from zerobell.protocol.core.results._result import Result

_SHAPE = {
    **STAMP,
    **dict.fromkeys(("block", "start", "attempts", "alarms"), int),
    **{name: [int] for name in ("tests", "given_up", "first_blocks")},
    "source": str,
    "marks": [str],
}


@dataclass
class Place:
    """The next block, and the rounds of the present source that lie before its scored ones."""

    block: int = 1
    source: str = ""
    """A digest of the source's first settings."""
    start: int = 0
    """The source's rounds in earlier blocks."""
    tests: list[int] = field(default_factory=lambda: [0] * 16)
    """Their test counts."""
    given_up: list[int] = field(default_factory=lambda: [0] * 20)
    """The counts of the rounds since then."""
    marks: list[str] = field(default_factory=list)
    """Those of rounds that were given up, and that no block holds yet."""
    attempts: int = 0
    alarms: int = 0
    first_blocks: list[int] = field(default_factory=list)
    """The numbers of the blocks with which the latest sources began."""

    def after(self, block: Result) -> "Place":
        """Return the place that follows, once this one's block is saved."""
        tests = list(added(self.tests, block.public_counts))
        start = self.start + block.rounds
        return Place(self.block + 1, self.source, start, tests, first_blocks=self.first_blocks)

    def save(self, path: Path) -> None:
        """Write the place."""
        write_json(path, stamped("place", 1, asdict(self)))

    @classmethod
    def load(cls, path: Path) -> "Place":
        """Read a place."""
        stored = read_json(path)
        with parsing(path, "place in a series"):
            check_stamp(stored, "place", 1)
            check_shape(stored, _SHAPE)
        return cls(**{key: value for key, value in stored.items() if key not in STAMP})
