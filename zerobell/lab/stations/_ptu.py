"""PicoQuant's .ptu files in T2 mode, through the library ptufile."""

import io
import math
from collections.abc import Iterator
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zerobell._errors import InputError
from zerobell.protocol.rounds.stations import Station

_RECORDS = 2**18


def is_ptu(name: str) -> bool:
    """Return whether a file is named as PicoQuant's are."""
    return name.lower().endswith(".ptu")


def read_ptu(stream: io.BufferedReader, name: str, station: Station) -> Iterator[dict[str, NDArray[Any]]]:
    """Yield tags. The sync input is channel 0, the other inputs count from 1, and markers from -1 down."""
    try:
        library = import_module("ptufile")
    except ImportError:
        raise InputError(
            f"{name} needs the library ptufile. Install it: pip install 'zerobell[ptu]'"
        ) from None
    try:
        file = library.PtuFile(stream)
        in_t3, tick, left = file.is_t3, file.global_resolution, file.number_records
        two_inputs = file.tags["TTResultFormat_TTTRRecType"] == library.PtuRecordType.PicoHarpT2
        stream.seek(file.record_offset)
        file.decode_records(np.zeros(1, np.uint32))
    except Exception as error:
        raise InputError(f"{name} cannot be read as a .ptu file: {str(error)[:120]!r}.") from error
    if in_t3:
        raise InputError(f"{name} was recorded in T3 mode, which has no tag for a sync. Record in T2 mode.")
    if not math.isclose(tick, station.tick, rel_tol=1e-6) or station.columns:
        raise InputError(f"{name} needs a description with tick = {tick:g}, and without columns.")
    last, latest, done = np.zeros(1, np.uint32), 0, 0
    while size := min(_RECORDS, left - done):
        if len(content := stream.read(4 * size)) < 4 * size:
            raise InputError(
                f"{name} is cut short, after {done + len(content) // 4:,} of its {left:,} records. "
                "Copy it again."
            )
        # The library counts overflows from the start of each call. A record decoded twice links the calls.
        records = np.append(last, np.frombuffer(content, "<u4"))
        decoded = file.decode_records(records)
        times = decoded["time"].astype(np.int64)
        times += latest - times[0]
        last, latest, done = records[-1:], int(times[-1]), done + size
        # It gives the sync input and the first other input one number, so their records' top bit must tell.
        channels = decoded["channel"] + (0 if two_inputs else 1 - (records >> 31).astype(np.int64))
        yield _tags(times[1:], channels[1:], decoded["channel"][1:] >= 0, decoded["marker"][1:])


def _tags(
    times: NDArray[Any], channels: NDArray[Any], is_input: NDArray[np.bool_], markers: NDArray[Any]
) -> dict[str, NDArray[Any]]:
    marked = (markers[:, None] >> np.arange(4) & 1 != 0) & ~is_input[:, None]
    record, kind = np.nonzero(np.column_stack([is_input, marked]))
    times = times[record]
    # Markers are timed more coarsely than inputs, and may seem to come before the tag that they follow.
    times = np.where(kind, np.maximum.accumulate(times), times)
    return {"time": times, "channel": np.where(kind, -kind, channels[record])}
