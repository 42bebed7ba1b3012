"""The files of `extract`: its input, its seed and its output, any of which may be a standard stream."""

import os
import shutil
import stat
import sys
import tempfile
from argparse import Namespace
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import IO

from zerobell._errors import InputError
from zerobell._progress import Progress
from zerobell._storage import whole_file, writing
from zerobell.cli._streams import writing_standard
from zerobell.cli.options._force import check_new
from zerobell.extractor import BitFile, BitReader, Bits, ExtractorError, StoredBits, write_bits
from zerobell.extractor.bits import CHECKED_AT_LEAST, bytes_for, pieces_of
from zerobell.extractor.formats import TEXT_FORMATS, format_of
from zerobell.extractor.sizing import Sizes, shorter_seed

STANDARD, SYSTEM = "-", "os"


def saved_seed(options: Namespace) -> str | None:
    """Return where a seed from the operating system goes."""
    return (options.save_seed or f"{options.out}.seed") if options.hash_seed == SYSTEM else None


def check_files(options: Namespace) -> None:
    """Refuse, before anything is read, names that clash and an output that could not be written."""
    drawn = options.hash_seed == SYSTEM
    if drawn and options.seed_min_entropy is not None:
        raise InputError("--seed-min-entropy is that of a file, and --hash-seed os is uniform. Leave it out.")
    if options.save_seed is not None and not drawn:
        raise InputError("--save-seed keeps the seed of --hash-seed os. Leave it out with a seed file.")
    if options.save_seed == STANDARD or (drawn and options.out == STANDARD and not options.save_seed):
        raise InputError("--hash-seed os needs a file to keep its seed in. Name one with --save-seed.")
    if sys.stdin is None and STANDARD in (options.input, options.hash_seed):
        raise InputError("standard input is closed. Give a file name in place of -.")
    if options.input == options.hash_seed == STANDARD:
        raise InputError("standard input cannot be both the input and the seed. Give one of them as a file.")
    files = {
        "INPUT": options.input,
        "--hash-seed": None if drawn else options.hash_seed,
        "--out": None if options.out == STANDARD else options.out,
        "--save-seed": saved_seed(options),
    }
    named = [(role, name) for role, name in files.items() if name is not None]
    for (earlier, first), (flag, second) in combinations(named, 2):
        if not _same_file(first, second):
            continue
        if flag == "--hash-seed":
            raise InputError(f"--hash-seed {second} is the input itself. Give an independent seed.")
        other = "the output" if earlier == "--out" else "the input or the seed"
        raise InputError(f"{flag} {second} is {other}. Give a new file name.")
    if options.out != STANDARD:
        check_new(options, options.out, "--out")
    elif options.json:
        raise InputError("--json and --out - both need standard output. Give --out a file name.")
    elif sys.stdout.buffer.isatty() and options.out_format not in TEXT_FORMATS:
        raise InputError("--out - would write raw bytes to the terminal. Add --out-format hex, or a pipe.")
    check_new(options, saved_seed(options), "--save-seed")


def _same_file(first: str, second: str) -> bool:
    try:
        return os.path.samestat(_status(first), _status(second)) and stat.S_ISREG(_status(first).st_mode)
    except OSError:
        return STANDARD not in (first, second) and os.path.realpath(first) == os.path.realpath(second)


def _status(name: str) -> os.stat_result:
    return os.fstat(sys.stdin.fileno()) if name == STANDARD else Path(name).stat()


@contextmanager
def _about(role: str) -> Iterator[None]:
    """Name the arguments of a reader as those of the input or of the seed."""
    try:
        yield
    except ExtractorError as error:
        message = str(error).replace("`format=", f"`{role}_format=").replace("`limit`", "`input_bits`")
        raise InputError(message) from error


def _reader(name: str, form: str | None, limit: int | None) -> BitReader:
    return BitReader(sys.stdin.buffer if name == STANDARD else name, format=form, limit=limit)


class Input:
    """The string to hash. Where its length is known, every other check comes before it is read."""

    def __init__(self, options: Namespace, files: ExitStack, progress: Progress) -> None:
        self._asked: int | None = options.input_bits
        with _about("input"):
            reader = files.enter_context(_reader(options.input, options.input_format, self._asked))
            self.name, self.format, self._pieces = reader.name, reader.format, reader.pieces()
            length = self._asked if reader.length is None else reader.length
            if length is None:
                progress("reading", 0, 0)
                stored = reader.stored()
                length, self._pieces = len(stored), pieces_of(stored)
        self.length = length
        self._check(length)

    def pieces(self, progress: Progress) -> Iterator[Bits]:
        done = 0
        with _about("input"):
            for piece in self._pieces:
                progress("hashing", done, self.length)
                yield piece
                done += len(piece)
        self._check(done)

    def _check(self, held: int) -> None:
        if not held:
            raise InputError(f"{self.name} holds no bits.")
        if self._asked is not None and self._asked > held:
            raise InputError(f"--input-bits is {self._asked:,}, and {self.name} holds only {held:,}.")


@dataclass(frozen=True)
class Seed:
    bits: StoredBits
    name: str
    format: str


def read_seed(options: Namespace, sizes: Sizes | None, files: ExitStack, progress: Progress) -> Seed:
    """Open the user's seed, and refuse one that does not suit the `sizes`. Without them, take it all."""
    limit, name = sizes.seed_bits if sizes else None, options.hash_seed
    if name != STANDARD and Path(name).is_file():
        limit = None if limit is None else max(limit, CHECKED_AT_LEAST)
    elif limit is None and Path(name).is_char_device():
        raise InputError(
            f"--seed-min-entropy is that of a whole file, and {name} has no end. Copy a part of it."
        )
    with _about("seed"):
        reader = files.enter_context(_reader(name, options.seed_format, limit))
        if limit and limit > 2**30:
            progress("checking the seed", 0, 0)
        bits = reader.stored()
        advice = reader.advice or "Give another file, or use --hash-seed os."
        if sizes:
            sizes.check_seed(bits, name=f"--hash-seed {name}", format=reader.format, advice=advice)
    return Seed(bits, reader.name, reader.format)


def draw_seed(name: str, options: Namespace, sizes: Sizes, files: ExitStack, progress: Progress) -> Seed:
    """Draw a seed from the operating system into a file, which takes its name as `files` closes."""
    form, needed, folder = format_of(name, options.seed_format), sizes.seed_bits, Path(name).parent
    if bytes_for(needed) > (free := shutil.disk_usage(folder).free):
        raise InputError(
            f"the seed takes {bytes_for(needed):,} bytes, and the disk of {name} has {free:,} free. "
            f"Put it elsewhere with --save-seed.{shorter_seed(sizes, 8 * free)}"
        )
    saved = files.enter_context(whole_file(_behind_links(name)))
    packed = saved if form == "packed" else files.enter_context(tempfile.TemporaryFile(dir=folder))  # noqa: SIM115

    def take(count: int) -> bytes:
        progress("drawing the seed", 8 * packed.tell(), needed)
        return os.urandom(count)

    with writing(name):
        bits = BitFile.drawn(packed, take, needed)
    if packed is not saved:
        write_bits(saved, bits, format=form)
    return Seed(bits, name, form)


def _behind_links(name: str) -> Path:
    """A link, such as /dev/stdout, must stay a link: it is the file behind it that --force replaces."""
    return Path(name).resolve() if Path(name).is_symlink() and Path(name).is_file() else Path(name)


def output_file(name: str) -> AbstractContextManager[IO[bytes]]:
    return whole_file(_behind_links(name), private=True)


def write_standard(bits: Bits, form: str) -> None:
    # A stream of its own, so that bits that cannot be written are not tried again at exit.
    with writing_standard(), open(sys.stdout.buffer.fileno(), "wb", closefd=False) as stream:
        write_bits(stream, bits, format=form)
