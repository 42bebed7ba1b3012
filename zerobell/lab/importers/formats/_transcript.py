"""The binary transcript that a run writes."""

from typing import IO, cast

from zerobell.lab.importers.content import Context, Marked, Pieces
from zerobell.lab.importers.formats._source import Source
from zerobell.protocol.rounds import TranscriptReader


def read_transcript(source: Source, context: Context) -> Pieces:
    """Read its rounds, and what its header says of them."""
    transcript = TranscriptReader(cast(IO[bytes], source), source.name)
    context.simulated |= transcript.header.simulated
    context.gammas.add(transcript.header.gamma)
    context.chances.add(transcript.header.chances)
    context.labels.expect_bits("xyab", source.name)
    for batch in transcript:
        yield Marked(dict(zip(("test", "x", "y", "a", "b"), batch.columns(), strict=True)))
