import io

import numpy as np
import pytest

from zerobell.protocol.rounds.stations import Description, StationRecord, read_tags

KEYS = {"tick": 1e-9, "sync": 6, "settings": [2, 4], "detectors": [0], "window": [40, 60]}


@pytest.fixture(scope="session")
def tags_of():
    """One side's tags for some rounds: a sync every 1000 ticks, a setting 10 later, and any click at 50."""

    def tags(settings, outputs, *, missed=(), extra=()):
        events = list(extra)
        for number, (setting, output) in enumerate(zip(settings, outputs, strict=True)):
            start = 5000 + 1000 * number
            events += [(start, 6)] * (number not in missed) + [(start + 10, 2 + 2 * int(setting))]
            events += [(start + 50, 0)] * int(output)
        return np.array(sorted(events), [("time", "<i8"), ("channel", "u1")])

    return tags


@pytest.fixture(scope="session")
def record_of():
    """The record of two sides, each of them bytes, an array, or a list of arrays."""

    def record(alice, bob, /, **keys):
        description = Description.of(KEYS | keys)
        sides = []
        for source, (side, station) in zip((alice, bob), description.sides.items(), strict=True):
            if isinstance(source, bytes):
                source = io.BufferedReader(io.BytesIO(source))
            sides.append(read_tags([(side, [source] if hasattr(source, "shape") else source)], station))
        return StationRecord("the tags", *sides, description)

    return record


@pytest.fixture(scope="session")
def rows_of(record_of):
    """The rows x, y, a, b that two sides give."""

    def rows(alice, bob, /, **keys):
        batches = record_of(alice, bob, **keys)
        return [row for batch in batches for row in np.column_stack(batch.columns()[1:]).tolist()]

    return rows


@pytest.fixture(scope="session")
def truth():
    return np.random.default_rng(0).integers(2, size=(300, 4))


@pytest.fixture
def sides(tags_of, truth):
    return tags_of(*truth.T[::2]), tags_of(*truth.T[1::2])
