"""Every round of a run, in a file. docs/formats.md specifies the format."""

import gzip
import json
import os
import shutil
import struct
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import MISSING, dataclass, fields, replace
from pathlib import Path
from typing import IO, cast

import numpy as np

from zerobell._documents import STAMP, check_shape, check_stamp, parse_json, parsing, stamped
from zerobell._errors import InputError
from zerobell._storage import AnyPath, in_bytes, whole_file
from zerobell.bell import FAIR_COINS, Bytes, Inputs, Rounds, Settings
from zerobell.extractor.bits import bytes_for
from zerobell.protocol.rounds._schedule import Schedule
from zerobell.protocol.rounds.sampler._packing import pack_pairs, unpack_pairs

MAGIC = b'{"format": "zerobell-transcript"'
"""The bytes with which every transcript starts."""

_VERSION = 2
_SHAPE = {
    **STAMP,
    "rounds": int,
    "gamma": float,
    "inputs": str,
    "simulated": bool,
    "chances?": [float],
    "recycle_inputs?": bool,
    "planned_rounds?": int,
}
_LONGEST_HEADER = 512
_LARGEST_FRAME = 2**20
_WORD = struct.Struct("<I")
_FRAME = struct.Struct("<II")
_CSV_ROWS = np.array([(",".join(f"{code:05b}") + "\n").encode() for code in range(32)])


@dataclass(frozen=True)
class TranscriptHeader:
    """What a transcript says of itself."""

    rounds: int
    gamma: float
    inputs: Inputs
    simulated: bool
    chances: tuple[float, ...] = FAIR_COINS
    """The distribution of a test's setting, as in `Settings`."""
    recycle_inputs: bool = False
    planned_rounds: int | None = None
    """The rounds that a run was to play, if it was cut short."""

    def __post_init__(self) -> None:
        if type(self.rounds) is not int or self.rounds < 1 or not 0 < self.gamma <= 1:
            raise InputError(
                f"it must have rounds from 1 up and γ in (0, 1], not {self.rounds} and {self.gamma}."
            )
        object.__setattr__(self, "chances", Settings(self.chances).chances)

    def line(self) -> bytes:
        """Return a transcript's first line. It has version 1 unless it needs one of the later keys."""
        defaults = {each.name: each.default for each in fields(self)}
        stated = {key: value for key, value in vars(self).items() if value != defaults[key]}
        version = _VERSION if any(defaults[key] is not MISSING for key in stated) else 1
        document = stamped("transcript", version, stated | {"inputs": str(self.inputs)})
        return json.dumps(document).encode() + b"\n"

    @classmethod
    def parse(cls, line: bytes, name: object) -> "TranscriptHeader":
        """Read a transcript's first line."""
        with parsing(name, "transcript"):
            stated = parse_json(line)
            check_stamp(stated, "transcript", _VERSION)
            check_shape(stated, _SHAPE)
            known = {key: value for key, value in stated.items() if key not in STAMP}
            return cls(inputs=Inputs.of(known.pop("inputs")), **known)


def check_unused(path: AnyPath) -> None:
    """Refuse a name for a transcript that is taken, or whose folder is missing."""
    if os.path.lexists(path):
        raise InputError(f"`transcript` {path} already exists. Give a new file name.")
    folder = Path(path).parent
    if not (Path(path).name and folder.is_dir() and os.access(folder, os.W_OK | os.X_OK)):
        raise InputError(f"`transcript` must name a file in a writable folder that exists. It is '{path}'.")


def transcript_bytes(path: AnyPath, schedule: Schedule) -> int:
    """Return about how long a transcript will be. Nobody can tell in advance what gzip makes of it."""
    if _is_gzip(path):
        return 0
    if _is_csv(path):
        return _CSV_ROWS.itemsize * schedule.rounds
    return bytes_for(round(2 * schedule.rounds * (1 + schedule.gamma)))


def check_room(path: AnyPath, schedule: Schedule) -> None:
    """Refuse a transcript that its disk cannot hold."""
    needed, free = transcript_bytes(path, schedule), shutil.disk_usage(Path(path).parent).free
    if needed > free:
        raise InputError(
            f"`transcript` needs {in_bytes(needed)}, and its disk has {in_bytes(free)} free. "
            "Give a file on a larger disk, or do without one."
        )


@contextmanager
def writing_transcript(
    path: AnyPath, schedule: Schedule, *, simulated: bool, kept_after: tuple[type[BaseException], ...] = ()
) -> Iterator[Callable[[Rounds], None]]:
    """Yield a function that appends rounds to a private file. A name in .csv or .csv.gz gives text.

    An error leaves no file, unless it is one of `kept_after`: then the file has the rounds so far.
    """
    header = TranscriptHeader(
        schedule.rounds, schedule.gamma, schedule.inputs, simulated, schedule.chances, schedule.recycle_inputs
    )
    written = 0

    def append(batch: Rounds) -> None:
        nonlocal written
        write(batch)
        written += len(batch)

    with whole_file(path, private=True) as stream:
        try:
            with _writer(stream, path, header) as write:
                yield append
        except kept_after as failure:
            if written:
                _keep(stream, path, replace(header, rounds=written, planned_rounds=header.rounds))
                failure.add_note(f"The {written:,} rounds played so far are kept in {path}.")
            raise


def _keep(unfinished: IO[bytes], path: AnyPath, header: TranscriptHeader) -> None:
    """Write the first rounds as a whole transcript. Its header changes, and so every checksum."""
    unfinished.seek(0)
    with whole_file(path, private=True) as stream:
        if _is_csv(path):
            shutil.copyfileobj(unfinished, stream)
            return
        if _is_gzip(path):
            unfinished = cast(IO[bytes], gzip.GzipFile(fileobj=unfinished, mode="rb"))
        batches, left = iter(TranscriptReader(unfinished, path)), header.rounds
        with _writer(stream, path, header) as write:
            while left:
                write(batch := next(batches))
                left -= len(batch)


def _is_gzip(path: AnyPath) -> bool:
    return Path(path).name.lower().endswith(".gz")


def _is_csv(path: AnyPath) -> bool:
    return Path(path).name.lower().endswith((".csv", ".csv.gz"))


@contextmanager
def _writer(stream: IO[bytes], path: AnyPath, header: TranscriptHeader) -> Iterator[Callable[[Rounds], None]]:
    with gzip.GzipFile("", "wb", 1, stream, mtime=0) if _is_gzip(path) else nullcontext(stream) as target:
        yield (_CsvWriter if _is_csv(path) else _FrameWriter)(target.write, header)


class _CsvWriter:
    def __init__(self, write: Callable[[bytes], int], header: TranscriptHeader) -> None:
        self._write = write
        if header.simulated:
            write(b"# simulated rounds: no secret\n")
        write(b"test,x,y,a,b\n")

    def __call__(self, batch: Rounds) -> None:
        self._write(_CSV_ROWS.take(batch.codes).tobytes())


class _FrameWriter:
    def __init__(self, write: Callable[[bytes], int], header: TranscriptHeader) -> None:
        self._write = write
        self._checksum = 0
        self._seal(header.line())

    def __call__(self, batch: Rounds) -> None:
        # Sparse flags are runs of zero bytes, which this strategy packs best, and fastest.
        deflate = zlib.compressobj(strategy=zlib.Z_RLE)
        flags = deflate.compress(np.packbits(batch.flags).tobytes()) + deflate.flush()
        pairs = pack_pairs(batch.settings).tobytes(), pack_pairs(batch.outputs).tobytes()
        self._seal(b"".join([_FRAME.pack(len(batch), len(flags)), flags, *pairs]))

    def _seal(self, content: bytes) -> None:
        self._checksum = zlib.crc32(content, self._checksum)
        self._write(content + _WORD.pack(self._checksum))


class TranscriptReader:
    """The `header` of a binary transcript, and its batches by iteration. Damage raises `InputError`."""

    def __init__(self, stream: IO[bytes], name: object) -> None:
        self._stream = stream
        self._name = name
        self._done = 0
        line = stream.readline(_LONGEST_HEADER)
        if not line.startswith(MAGIC):
            raise InputError(f"{name} is not a transcript: it does not start with {MAGIC.decode()}.")
        self.header = TranscriptHeader.parse(line, name)
        self._checksum = zlib.crc32(line)
        self._check_seal()

    def __iter__(self) -> Iterator[Rounds]:
        while self._done < self.header.rounds:
            batch = self._frame()
            self._done += len(batch)
            yield batch
        if self._stream.read(1):
            raise self._damaged("more data follows its last round")

    def _frame(self) -> Rounds:
        rounds, packed_size = _FRAME.unpack(self._read(_FRAME.size))
        if not 0 < rounds <= min(_LARGEST_FRAME, self.header.rounds - self._done) or packed_size > 2**20:
            raise self._damaged("a frame has an impossible size")
        inflate = zlib.decompressobj()
        try:
            flags = inflate.decompress(self._read(packed_size), bytes_for(rounds) + 1)
        except zlib.error:
            flags = b""
        if len(flags) != bytes_for(rounds) or not inflate.eof:
            raise self._damaged("a frame's test flags do not decompress")
        tests = np.unpackbits(np.frombuffer(flags, np.uint8), count=rounds).view(np.bool).nonzero()[0]
        settings, outputs = self._pairs(tests.size), self._pairs(rounds)
        self._check_seal()
        return Rounds(outputs, tests, settings, self.header.inputs)

    def _pairs(self, count: int) -> Bytes:
        return unpack_pairs(np.frombuffer(self._read(bytes_for(2 * count)), np.uint8), count)

    def _read(self, size: int) -> bytes:
        content = self._stream.read(size)
        if len(content) < size:
            raise self._damaged("it is cut short")
        self._checksum = zlib.crc32(content, self._checksum)
        return content

    def _check_seal(self) -> None:
        checksum = self._checksum
        if _WORD.unpack(self._read(_WORD.size)) != (checksum,):
            raise self._damaged("a checksum does not match")
        self._checksum = checksum

    def _damaged(self, fault: str) -> InputError:
        return InputError(
            f"{self._name} is a damaged transcript: {fault}, after {self._done:,} sound rounds of "
            f"{self.header.rounds:,}. Use an intact copy."
        )
