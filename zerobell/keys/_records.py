"""What one party knows of the rounds, and its file: a heading `x,a` or `y,b`, and two digits on each line."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from zerobell._documents import brief, open_stored
from zerobell._errors import InputError
from zerobell._storage import AnyPath, whole_file
from zerobell.bell import Bytes
from zerobell.bell.links import KEY_SETTING, LOST

_HEADINGS = {"alice": b"x,a", "bob": b"y,b"}
_RULES = {"alice": "x and a must be 0 or 1", "bob": "y must be 0, 1 or 2, and b 0 or 1, or 2 (lost) at y = 2"}
_SIMULATED = b"# simulated"
_MARKED = 128
"""A record is known by its settings, up to so many that are not its first."""


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Record:
    """The settings and outputs of one `party`, "alice" or "bob", in every round.

    Bob's setting is 2 in a key round, and there his output is 2 if he has lost the particle.
    """

    party: str
    settings: Bytes
    outputs: Bytes
    simulated: bool
    path: Path | None

    def __init__(
        self,
        party: str,
        settings: ArrayLike,
        outputs: ArrayLike,
        *,
        simulated: bool = False,
        path: Path | None = None,
    ) -> None:
        if party not in _HEADINGS:
            raise InputError(f"`party` must be alice or bob. It is {party!r}.")
        given, got = np.asarray(settings), np.asarray(outputs)
        if given.ndim != 1 or given.shape != got.shape or not given.size:
            raise InputError("a record needs one setting and one output for each of 1 or more rounds.")
        if (wrong := _faults(party, given, got)).any():
            k = int(wrong.argmax())
            raise InputError(f"{_RULES[party]}, and round {k + 1:,} has {given[k]} and {got[k]}.")
        columns = {"settings": given.astype(np.uint8), "outputs": got.astype(np.uint8)}
        vars(self).update(party=party, simulated=simulated, path=path, **columns)

    def __len__(self) -> int:
        return self.settings.size

    def __repr__(self) -> str:
        return f"<Record: {len(self):,} rounds of {self.party.title()}'s>"

    @property
    def name(self) -> str:
        """What a result calls the record."""
        return self.path.name if self.path else f"{self.party.title()}'s station"

    @property
    def mark(self) -> str:
        """A digest by which a copy is known, even a shorter or longer one. It tells nothing of an output."""
        rare = np.flatnonzero(self.settings != np.bincount(self.settings).argmax())[:_MARKED]
        return f"{self.party} {hashlib.sha256(rare.astype('<u8').tobytes()).hexdigest()}"

    def save(self, path: AnyPath) -> None:
        """Write the record, for its owner alone: it is as secret as the key."""
        lines = np.tile(np.frombuffer(b"0,0\n", np.uint8), (len(self), 1))
        lines[:, 0] += self.settings
        lines[:, 2] += self.outputs
        with whole_file(path, private=True) as stream:
            stream.write((_SIMULATED + b"\n") * self.simulated + _HEADINGS[self.party] + b"\n")
            stream.write(lines.data)

    @classmethod
    def load(cls, path: AnyPath) -> "Record":
        """Read a record strictly. Its heading says whose it is. Lines above that may begin with #."""
        with open_stored(path) as stream:
            comments, heading = [], stream.readline(4096).removeprefix(b"\xef\xbb\xbf").strip()
            while heading.startswith(b"#"):
                comments.append(heading)
                heading = stream.readline(4096).strip()
            party = next((name for name, own in _HEADINGS.items() if own == heading), None)
            if party is None:
                raise InputError(
                    f"{path} must have the heading x,a for Alice's record or y,b for Bob's, and has "
                    f"{brief(heading.decode(errors='replace'))}."
                )
            body = stream.read().replace(b"\r\n", b"\n").rstrip(b"\n") + b"\n"
        if len(body) == 1:
            raise InputError(f"{path} holds no rounds.")
        lines = np.frombuffer(body + bytes(-len(body) % 4), np.uint8).reshape(-1, 4)
        settings, outputs = lines[:, 0] - ord("0"), lines[:, 2] - ord("0")
        wrong = (lines[:, 1] != ord(",")) | (lines[:, 3] != ord("\n")) | _faults(party, settings, outputs)
        if wrong.any():
            k = int(wrong.argmax())
            line = body[4 * k : 4 * k + 80].partition(b"\n")[0].decode(errors="replace")
            raise InputError(
                f"{path}, line {len(comments) + k + 2:,}: a round is two digits with a comma between, where "
                f"{_RULES[party]}. It is {brief(line)}."
            )
        return cls(party, settings, outputs, simulated=_SIMULATED in comments, path=Path(path))


def _faults(party: str, settings: np.ndarray, outputs: np.ndarray) -> np.ndarray:
    keyed = (settings == KEY_SETTING) & (party == "bob")
    fine = ((settings == 0) | (settings == 1) | keyed) & ((outputs == 0) | (outputs == 1))
    return np.asarray(~(fine | (keyed & (outputs == LOST))))
