"""Digests of a result's public files. They show an accidental edit, and are no defence against forgery."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path

from zerobell._documents import Document, brief, open_stored
from zerobell._errors import RefusalError
from zerobell.protocol.files._folder import HASH_SEED, PLAN, RESULT

# The output is left out: its digest would publish bits that no plan has paid for.
_PUBLIC_FILES = (PLAN, HASH_SEED)


def checksum(path: Path, algorithm: str = "sha256") -> str:
    """Return the digest of a file."""
    digest = hashlib.new(algorithm)
    with open_stored(path) as stream:
        while piece := stream.read(2**20):
            digest.update(piece)
    return digest.hexdigest()


def with_checksums(document: Document, files: Mapping[str, Path]) -> Document:
    """Return result.json with the SHA-256 of its other keys and of those public `files` that exist."""
    fields = {key: value for key, value in document.items() if key != "checksums"}
    checksums = {RESULT: hashlib.sha256(json.dumps(fields, sort_keys=True).encode()).hexdigest()}
    for name in _PUBLIC_FILES:
        if name in files and files[name].is_file():
            checksums[name] = checksum(files[name])
    return {**fields, "checksums": checksums}


def check_checksums(document: Document, folder: Path) -> None:
    """Refuse a folder whose files are not those that its result.json was saved with."""
    found = with_checksums(document, {name: folder / name for name in _PUBLIC_FILES})["checksums"]
    if unknown := document["checksums"].keys() - {RESULT, *_PUBLIC_FILES}:
        raise RefusalError(
            f"{folder / RESULT} has a checksum of {brief(min(unknown))}, which is no file of it."
        )
    for name, digest in found.items():
        if document["checksums"].get(name) != digest:
            raise RefusalError(
                f"{folder / name} has changed since the result was saved: its checksum differs."
            )
