"""What a command has to say."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Answer:
    """A command's JSON keys and its summary for people. A `reason` makes it an honest no, exit 1."""

    fields: Mapping[str, Any]
    text: str
    reason: str | None = None
