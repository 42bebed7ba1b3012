"""The public files of a beacon: their names, their shapes, and how to read them. See docs/beacon.md."""

import json
import re
from pathlib import Path
from typing import Any, NamedTuple

from zerobell._documents import STAMP, Document, check_shape, check_stamp, parsing, read_json
from zerobell.beacon._pulse import Pulse
from zerobell.protocol.files import HASH_SEED, MARKS, OUTPUT, PLANS, RESULT, checksum
from zerobell.protocol.store import ATTEMPTS, ROUNDS, SEED_REST, block_name

BITS = 512

FILES = "/files"
"""The route under which the public files have the names that they have in the folder."""
CERTIFICATE = "certificate.pem"
PULSE = "pulse.json"
EVIDENCE = "evidence.json"
OPENINGS = "openings"
NEEDED = (RESULT, OUTPUT, HASH_SEED, SEED_REST, ATTEMPTS)
LISTED = (*NEEDED, MARKS, ROUNDS)

_IN_BLOCK = "|".join(map(re.escape, (PULSE, EVIDENCE, *LISTED)))
PUBLIC = re.compile(
    rf"block-(?P<block>[0-9]{{6,18}})/({_IN_BLOCK})|{re.escape(CERTIFICATE)}"
    rf"|{PLANS}/[0-9a-f]{{32}}\.json|{OPENINGS}/block-[0-9]{{6,18}}-[0-9]{{1,18}}\.json"
)
"""All that is ever served or fetched."""


class Announcement(NamedTuple):
    """What is fixed for a block before its rounds."""

    block: int
    plan: str
    plan_sha512: str
    seed: str
    """The seal of the hash seed."""
    most_rounds: int


_ANNOUNCEMENT = {"block": int, "plan": str, "plan_sha512": str, "seed": str, "most_rounds": int}
_SHAPES: dict[str, dict[str, Any]] = {
    "evidence": {
        "files": {name + "?" * (name not in NEEDED): str for name in LISTED},
        "opening": ({"number": int, "sha512": str}, None),
        "announces": [_ANNOUNCEMENT],
        "last_gap": (int, None),
    },
    "opening": {"time": str, "previous": str, "announces": [_ANNOUNCEMENT], "signature": str},
    "attempts": {"abandoned": int, "alarms": int, "live": bool},
}


def read_document(path: Path, kind: str) -> Document:
    """Return a list of evidence, an opening or a block's attempts."""
    stored = read_json(path)
    with parsing(path, f"file of {kind}"):
        check_stamp(stored, kind, 1)
        check_shape(stored, STAMP | _SHAPES[kind])
    return stored


def announcements(document: Document) -> dict[int, Announcement]:
    """Return what an opening or a list of evidence announces, by block."""
    return {entry["block"]: Announcement(**entry) for entry in document["announces"]}


def read_pulse(folder: Path, index: int) -> Pulse:
    """Return a published pulse."""
    return Pulse.from_dict(read_json(path := folder / block_name(index) / PULSE), path)


def read_evidence(folder: Path, index: int) -> Document:
    """Return the list of a published pulse's evidence."""
    return read_document(folder / block_name(index) / EVIDENCE, "evidence")


def opening_name(block: int, number: int) -> str:
    """Return the file of the first, second, … opening before a block."""
    return f"{OPENINGS}/{block_name(block)}-{number}.json"


def opening_message(opening: Document) -> bytes:
    """Return what is signed of an opening. No pulse's message begins as JSON does."""
    fields = {key: value for key, value in opening.items() if key != "signature"}
    return json.dumps(fields, sort_keys=True, separators=(",", ":")).encode()


def file_digest(path: Path) -> str:
    """Return the SHA-512 of a file."""
    return checksum(path, "sha512")
