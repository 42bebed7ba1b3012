"""The answers of a study so far, one JSON line each, so that it can resume."""

import hashlib
import json
from importlib.metadata import version
from pathlib import Path
from typing import IO, Any

from zerobell._documents import check_stamp, parsing, stamped
from zerobell._errors import InputError
from zerobell._storage import AnyPath, whole_file

_VERSION = 1


def fingerprint(study: object) -> str:
    """Return a digest of a study's description in JSON."""
    return hashlib.sha256(json.dumps(study, sort_keys=True).encode()).hexdigest()


class Journal:
    """Named answers, kept in a file if there is a `path`. A line that a kill cut short is dropped."""

    def __init__(self, path: AnyPath | None, study: object) -> None:
        self.answers: dict[str, Any] = {}
        self._stream: IO[bytes] | None = None
        if path is None:
            return
        file = Path(path)
        # Another release may find other answers, and a study must not mix the two.
        digest = fingerprint([version("zerobell"), study])
        length = self._read(file, digest) if file.is_file() else 0
        if not self.answers:
            with whole_file(file) as stream:
                length = stream.write(_line(stamped("journal", _VERSION, {"study": digest})))
        self._stream = file.open("ab")
        self._stream.truncate(length)

    def add(self, name: str, answer: Any) -> None:
        """Keep one more answer."""
        self.answers[name] = answer
        if self._stream:
            self._stream.write(_line([name, answer]))
            self._stream.flush()

    def close(self) -> None:
        """Let go of the file, and remove it if there is nothing to resume from."""
        if self._stream:
            self._stream.close()
            if not self.answers:
                Path(self._stream.name).unlink(missing_ok=True)

    def _read(self, file: Path, study: str) -> int:
        """Take in the file's answers, and return the length of its whole lines."""
        with file.open("rb") as stream, parsing(file, "journal"):
            header = json.loads(stream.readline(256))
            check_stamp(header, "journal", _VERSION)
            same_study = header["study"] == study
            length = stream.tell()
            for line in stream:
                if line.endswith(b"\n"):
                    name, self.answers[name] = json.loads(line)
                    length += len(line)
        if self.answers and not same_study:
            raise InputError(
                f"{file} holds the progress of a study with other options, or of another release. Give those "
                "options again, choose another place, or delete the file to start afresh."
            )
        return length


def _line(value: object) -> bytes:
    return json.dumps(value).encode() + b"\n"
