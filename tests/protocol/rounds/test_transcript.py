import gzip
import io
import re
from pathlib import Path

import numpy as np
import pytest

from zerobell import InputError, simulator
from zerobell.bell import Inputs, Kind
from zerobell.protocol.rounds._play import play
from zerobell.protocol.rounds._schedule import Schedule
from zerobell.protocol.rounds._transcript import TranscriptHeader, TranscriptReader, writing_transcript
from zerobell.protocol.rounds.sampler._sources import BitSource


def write(path, rounds=150, gamma=0.3, batch_rounds=61):
    """Write a run's transcript, and return its rows."""
    schedule = Schedule(rounds, gamma, Inputs(1, 0), Kind.GLOBAL)
    seeds = BitSource.seeded(1), np.random.SeedSequence(2)
    blocks = list(play(schedule, simulator.ideal("chsh"), *seeds, batch_rounds=batch_rounds))
    with writing_transcript(path, schedule, simulated=True) as append:
        for block in blocks:
            append(block)
    return rows_of(blocks)


def rows_of(blocks):
    return np.hstack([block.columns() for block in blocks]).T.tolist()


def read(content):
    return rows_of(TranscriptReader(io.BytesIO(content), "t"))


@pytest.mark.parametrize("gamma", [1e-4, 0.3, 1])
def test_a_transcript_reads_back_here_and_with_the_reference_reader_in_the_manual(tmp_path, gamma):
    rows = write(tmp_path / "t", gamma=gamma)
    content = (tmp_path / "t").read_bytes()
    assert TranscriptReader(io.BytesIO(content), "t").header == TranscriptHeader(
        150, gamma, Inputs(1, 0), True
    )
    assert read(content) == rows

    manual = (Path(__file__).parents[3] / "docs" / "formats.md").read_text(encoding="utf-8")
    (source,) = (
        code for code in re.findall(r"```python\n(.*?)```", manual, re.S) if "def read_transcript" in code
    )
    exec(source, names := {})
    assert list(map(list, names["read_transcript"](tmp_path / "t"))) == rows


@pytest.mark.parametrize(("name", "opener"), [("t.csv", open), ("t.CSV.gz", gzip.open)])
def test_a_name_in_csv_gives_text(tmp_path, name, opener):
    rows = write(tmp_path / name)
    with opener(tmp_path / name, "rt") as stream:
        mark, *lines = stream.read().splitlines()
    assert mark == "# simulated rounds: no secret"
    assert lines == ["test,x,y,a,b", *(",".join(map(str, row)) for row in rows)]


def test_a_transcript_is_private_and_compact(tmp_path):
    write(tmp_path / "t", 10**5, 0.01, 2**18)
    status = (tmp_path / "t").stat()
    assert status.st_mode & 0o777 == 0o600
    assert 8 * status.st_size < 2.2 * 10**5


def test_every_truncation_every_flipped_bit_and_a_trailing_byte_are_detected(tmp_path):
    write(tmp_path / "t")
    content = (tmp_path / "t").read_bytes()
    number = int.from_bytes(content)
    flipped = [(number ^ 1 << bit).to_bytes(len(content)) for bit in range(8 * len(content))]
    for damaged in (*(content[:length] for length in range(len(content))), *flipped, content + b"\0"):
        with pytest.raises(InputError):
            read(damaged)


def test_a_later_version_asks_for_an_upgrade(tmp_path):
    write(tmp_path / "t")
    with pytest.raises(InputError, match="Upgrade zerobell"):
        read((tmp_path / "t").read_bytes().replace(b'"version": 1', b'"version": 3'))
