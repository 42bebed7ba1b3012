"""Blocks that follow one another, and their totals."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from zerobell._documents import Document
from zerobell._layout import aligned, wrapped
from zerobell.protocol.core.results import _summary
from zerobell.protocol.core.results._result import Result


class SavedBlock(NamedTuple):
    """One block of a series. `Result.load(folder)` gives the whole of it."""

    folder: str
    start: int
    """The rounds of its record that came before it."""
    rounds: int
    output_bits: int
    input_bits: int
    soundness: float
    simulated: bool


@dataclass(frozen=True, repr=False)
class Series:
    """Saved blocks of certified bits. Each is secret only up to its own end."""

    blocks: tuple[SavedBlock, ...]
    last: Result
    notes: tuple[str, ...] = ()
    reason: str | None = None
    """Why the series stopped before the rounds ended, if it did."""
    contradictions: tuple[str, ...] = ()
    """What any block's counts, or all together, say against the assumptions."""

    @property
    def rounds(self) -> int:
        """The rounds of all the blocks."""
        return sum(block.rounds for block in self.blocks)

    @property
    def output_bits(self) -> int:
        """The bits of all the blocks."""
        return sum(block.output_bits for block in self.blocks)

    @property
    def input_bits(self) -> int:
        """The bits spent on all the blocks' inputs."""
        return sum(block.input_bits for block in self.blocks)

    @property
    def soundness(self) -> float:
        """The blocks' errors, added."""
        return math.fsum(block.soundness for block in self.blocks)

    @property
    def simulated(self) -> bool:
        """Whether any block's bits come from a pseudorandom generator."""
        return any(block.simulated for block in self.blocks)

    @property
    def warnings(self) -> tuple[str, ...]:
        """What a reader must know before using the bits."""
        others = self.last.warnings[len(self.last.contradictions) :]
        found = [*self.contradictions, *[_summary.NO_SECRET] * self.simulated, *others]
        if self.output_bits <= self.input_bits and not self.last.plan.source_bias:
            found.append(_summary.not_expanded(self.input_bits, self.output_bits))
        return tuple(dict.fromkeys(found))

    def to_dict(self) -> Document:
        """Return the totals, and each block's figures."""
        return {
            "accepted": True,
            "blocks": [block._asdict() for block in self.blocks],
            "rounds": self.rounds,
            "output_bits": self.output_bits,
            "input_bits": self.input_bits,
            "net_bits": self.output_bits - self.input_bits,
            "soundness": self.soundness,
            "simulated": self.simulated,
            "contradicted": bool(self.contradictions),
            "notes": [*self.notes],
            "warnings": [*self.warnings],
            "assumptions": [*self.last.assumptions],
        }

    def __repr__(self) -> str:
        return f"Series(blocks={len(self.blocks)}, output_bits={self.output_bits})"

    def __str__(self) -> str:
        return wrapped(series_text(self))


def series_text(series: Series) -> str:
    """Return the summary for a terminal, with its lines unbroken."""
    last, count = series.last, len(series.blocks)
    ends = dict.fromkeys(block.folder for block in (series.blocks[0], series.blocks[-1]))
    rows = [
        *_summary.origin_rows(last),
        (
            "Blocks",
            f"{count:,} of {last.output_bits:,} bits, from {series.rounds / count:,.0f} rounds on average",
        ),
        ("Bits spent", f"{series.input_bits:,} on choosing the inputs"),
        ("Soundness", f"{series.soundness:.3g} in all, at {last.soundness:.3g} for each block"),
        ("Saved in", " to ".join(ends)),
    ]
    verdict = _summary.verdict(series.output_bits, series.rounds, contradicted=bool(series.contradictions))
    lines = [verdict, aligned(rows)]
    if series.reason:
        lines[:1] = f"Stopped: {series.reason}", f"The blocks before that are kept. {verdict}"
    return "\n".join([*lines, *series.notes, *_summary.remarks(last.provenance.notes, series.warnings)])
