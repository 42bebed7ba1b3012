"""`run --tags`: a simulated run, as two stations would have recorded it."""

import os
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from zerobell._errors import InputError
from zerobell._progress import Progress
from zerobell.bell import Rounds
from zerobell.cli.options._force import check_new
from zerobell.cli.options._values import number
from zerobell.protocol.files import made_folder
from zerobell.protocol.rounds import PlainRecord
from zerobell.simulator import Taggers

FAULTS = {
    "jitter": ("SECONDS", "the standard deviation of each tag's time"),
    "background": ("RATE", "stray clicks per second at each detector"),
    "dead_time": ("SECONDS", "how long a detector is blind after a click"),
    "clock_offset": ("SECONDS", "how much sooner Bob's tagger starts than Alice's"),
    "clock_drift": ("SHARE", "by how much Bob's clock runs fast, such as 1e-6"),
    "missed_syncs": ("CHANCE", "the chance that a side misses a sync"),
}


def add_tag_options(parser: ArgumentParser) -> None:
    """Add --tags, and the taggers' faults."""
    add = parser.add_argument_group("time tags", "The faults touch only the tags, not the run.").add_argument
    add("--tags", metavar="DIR", help="also write the rounds as alice.dat, bob.dat and stations.toml")
    for name, (metavar, meaning) in FAULTS.items():
        add(_flag(name), type=number, metavar=metavar, help=meaning)


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


@contextmanager
def tagged(options: Namespace, transcript: Path | None, progress: Progress) -> Iterator[Path | None]:
    """Yield the transcript that a run is to write, and then turn it into any tags that are wanted."""
    faults = {name: value for name in FAULTS if (value := getattr(options, name)) is not None}
    if options.tags is None:
        if faults:
            raise InputError(f"{_flag(min(faults))} is a fault of the time tags. Add --tags DIR.")
        yield transcript
        return
    taggers = Taggers(**faults)
    if not options.tags or (os.path.lexists(options.tags) and not Path(options.tags).is_dir()):
        raise InputError(f"--tags must name a folder. It is '{options.tags}'.")
    with made_folder(options.tags) as folder, TemporaryDirectory(prefix=".", dir=folder) as scratch:
        for name in Taggers.FILES:
            check_new(options, folder / name, "--tags")
            if options.transcript and os.path.realpath(options.transcript) == os.path.realpath(folder / name):
                raise InputError(
                    f"--transcript {options.transcript} is one of --tags' files. Give another name."
                )
        yield (path := transcript or Path(scratch) / "rounds.zbt")
        if path.exists():
            taggers.write(_rounds(path, progress), folder, seed=options.seed, force=options.force)


def _rounds(path: Path, progress: Progress) -> Iterator[Rounds]:
    done = 0
    with path.open("rb") as stream:
        for batch in PlainRecord(path.name, [(path.name, stream)]):
            progress("Writing the tags", done := done + len(batch), 0)
            yield batch
