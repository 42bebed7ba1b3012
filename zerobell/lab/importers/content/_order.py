"""Whether rounds come in the order in which they were played."""

import re
from collections.abc import Callable, Sequence
from pathlib import PurePath

import numpy as np
from numpy.typing import NDArray

from zerobell._errors import InputError


def _out_of_order(names: Sequence[str]) -> tuple[str, str] | None:
    """Return two names that differ only in their numbers, of which the higher comes first."""
    latest: dict[tuple[str, ...], tuple[list[int], str]] = {}
    for name in names:
        pieces = re.split(r"([0-9]+)", re.sub(r"(\.[a-z][a-z0-9]*)+$", "", str(PurePath(name)).lower()))
        pattern, numbers = tuple(pieces[::2]), [int(digits) for digits in pieces[1::2]]
        if pattern in latest and numbers < latest[pattern][0]:
            return latest[pattern][1], name
        latest[pattern] = numbers, name
    return None


class RoundOrder:
    """Watches the parts' names and the rounds' numbers. If it is not strict, it only makes a note."""

    def __init__(self, names: Sequence[str], note: Callable[[str], None], *, strict: bool) -> None:
        self._note, self._strict = note, strict
        self._swapped = _out_of_order(names)
        self._first: float | None = None
        self._last = -np.inf
        self._broken = False

    def check_names(self) -> None:
        """Question parts such as run_1, run_10, run_2, which is how a shell sorts them."""
        if self._swapped:
            self._contradict(f"{self._swapped[0]} is given before {self._swapped[1]}, against their numbers")

    def check_numbers(self, numbers: NDArray[np.float64], column: str, name: str) -> None:
        """Question round numbers that go back, other than to the very first, where a count restarts."""
        if not len(numbers):
            return
        self._first = numbers[0] if self._first is None else self._first
        before = np.concatenate([[self._last], numbers[:-1]])
        self._last = numbers[-1]
        for row in np.flatnonzero((numbers < before) & (numbers != self._first))[:1]:
            self._contradict(
                f"in {name}, the column {column} goes back from {before[row]:.15g} to {numbers[row]:.15g}"
            )

    def _contradict(self, evidence: str) -> None:
        if self._strict:
            raise InputError(
                f"the rounds seem out of order: {evidence}. Give them in the order in which they were "
                "played, or insist on this one with `keep_order=True`."
            )
        if not self._broken:
            self._note(f"The rounds are read in the order given, though {evidence}.")
        self._broken = True
