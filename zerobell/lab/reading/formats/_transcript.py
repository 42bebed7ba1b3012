"""The binary transcript that a run writes."""

from typing import IO, cast

from zerobell.lab.reading.content import Context, Pieces, Rounds
from zerobell.lab.reading.formats._source import Source
from zerobell.protocol.files import TranscriptReader


def read_transcript(source: Source, context: Context) -> Pieces:
    """Read its rounds, and what its header says of them."""
    transcript = TranscriptReader(cast(IO[bytes], source), source.name)
    context.simulated |= transcript.header.simulated
    context.gammas.add(transcript.header.gamma)
    context.chances.add(transcript.header.chances)
    context.labels.expect_bits("xyab", source.name)
    for block in transcript:
        yield Rounds(dict(zip(("test", "x", "y", "a", "b"), block.columns(), strict=True)))
