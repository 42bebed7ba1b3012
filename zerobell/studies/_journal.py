"""The answers of a study so far, one JSON line each, so that it can resume."""

import hashlib
import json
from dataclasses import fields, is_dataclass
from importlib.metadata import version
from pathlib import Path
from typing import IO, Any

from zerobell._documents import check_stamp, parsing, stamped
from zerobell._errors import InputError
from zerobell._storage import AnyPath, whole_file, writing

_VERSION = 1
# A study's digest covers this, and not the package's version. Change it only if stored answers become wrong.
_ANSWERS = "0.1.0"

# The fields that a class had in the first journals. A later one is spelled only when it is set.
_FIRST_FIELDS = {
    "Setup": "table strategy no_click optimise_strategy visibility depolarising dephasing damping "
    "misalignment readout_error efficiency dark_counts drift final_visibility final_efficiency adversary "
    "cheat_share",
}


def spelled(value: object) -> str:
    """Return a value in full, as a dataclass's default `repr` would: a short one cannot tell studies apart.

    Stored journals hold a digest of this text, so it must not change for what they could describe.
    """
    if is_dataclass(value) and not isinstance(value, type):
        name = type(value).__qualname__
        shown = {field.name: field for field in fields(value) if field.repr}
        first = _FIRST_FIELDS.get(name, " ".join(shown)).split()
        later = [key for key in shown if key not in first and getattr(value, key) != shown[key].default]
        return f"{name}({', '.join(f'{key}={spelled(getattr(value, key))}' for key in first + later)})"
    if type(value) is tuple:
        return f"({', '.join(map(spelled, value))}{',' * (len(value) == 1)})"
    if type(value) is list:
        return f"[{', '.join(map(spelled, value))}]"
    return repr(value)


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
        digest = fingerprint([_ANSWERS, study])
        length = self._read(file, digest) if file.is_file() else 0
        if not self.answers:
            with whole_file(file) as stream:
                header = {"study": digest, "begun_by": version("zerobell")}
                length = stream.write(_line(stamped("journal", _VERSION, header)))
        self._stream = file.open("ab")
        self._stream.truncate(length)

    def add(self, name: str, answer: Any) -> None:
        """Keep one more answer."""
        self.answers[name] = answer
        if self._stream:
            with writing(self._stream.name):
                self._stream.write(_line([name, answer]))
                self._stream.flush()

    def close(self) -> None:
        """Let go of the file, and remove it if there is nothing to resume from."""
        if self._stream:
            # After a failed write, closing tries it again.
            with writing(self._stream.name):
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
                f"{file} holds the progress of a study with other options. Give those options again, "
                "choose another place, or delete the file to start afresh."
            )
        return length


def _line(value: object) -> bytes:
    return json.dumps(value).encode() + b"\n"
