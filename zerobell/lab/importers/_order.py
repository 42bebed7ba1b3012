"""Whether rounds come in the order in which they were played, and whether any are missing."""

import re
from collections.abc import Sequence
from pathlib import PurePath

import numpy as np
from numpy.typing import NDArray

from zerobell._errors import InputError
from zerobell.lab.importers.content import Findings, Marked, ReadOptions, shown


def stem(name: str) -> str:
    """Return a file's name in small letters, without its extensions."""
    return re.sub(r"(\.[a-z][a-z0-9]*)+$", "", name.lower())


def _out_of_order(names: Sequence[str]) -> str:
    """Question parts such as run_1, run_10, run_2, which is how a shell sorts them."""
    latest: dict[tuple[str, ...], tuple[list[int], str]] = {}
    for name in names:
        pieces = re.split(r"([0-9]+)", stem(str(PurePath(name))))
        pattern, numbers = tuple(pieces[::2]), [int(digits) for digits in pieces[1::2]]
        if pattern in latest and numbers < latest[pattern][0]:
            return f"{latest[pattern][1]} is given before {name}, against their numbers"
        latest[pattern] = numbers, name
    return ""


class _Counter:
    """A column that numbers the rounds. It may restart at its first number, and its first step is its stride.

    A steady stride was fixed before the outcomes were known. A column that opens with a repeat numbers
    groups of rounds, so it may repeat, as any column may whose rows a filter drops.
    """

    def __init__(self, first: float, *, filtered: bool) -> None:
        self._first = self._last = first
        self._stride, self._repeats = 0.0, filtered
        self._opening = True

    def faults(self, numbers: NDArray[np.float64]) -> tuple[str, str]:
        """Return the first step back and the first gap among the next numbers, in words."""
        numbers = numbers if self._opening else np.concatenate([[self._last], numbers])
        steps, self._last, self._opening = np.diff(numbers), numbers[-1], False
        if not self._stride and len(steps):
            self._repeats |= steps[0] == 0
            self._stride = 1 if steps[0] == 0 else steps[0]
        odd = np.arange(len(steps)) if self._stride < 0 else np.flatnonzero(steps != self._stride)
        # Going on from the first number to the first number is no restart.
        odd = odd[(numbers[odd + 1] != self._first) | (steps[odd] == 0)]
        back = odd[steps[odd] < 0]
        odd = odd[~np.isclose(steps[odd], self._stride, 1e-6, 0) & (steps[odd] * self._stride >= 0)]
        gaps = odd[steps[odd] != 0] if self._repeats else odd
        # Of two different strides, the longer one is the gap.
        if len(gaps) and 0 < steps[gaps[0]] < self._stride == steps[0] and gaps[0]:
            gaps = np.array([gaps[0] - 1])
        words = [
            f"from {numbers[at[0]]:.15g} to {numbers[at[0] + 1]:.15g}" if len(at) else ""
            for at in (back, gaps)
        ]
        return words[0], words[1]


class RoundOrder:
    """Watches the parts' names and the rounds' numbers. If it is not strict, a wrong order is only noted."""

    def __init__(self, names: Sequence[str], options: ReadOptions, *, strict: bool) -> None:
        self._options, self._strict = options, strict and not options.keep_order
        self._disorder, self._gap = _out_of_order(names), ""
        self._counters: dict[str, _Counter] = {}

    def check(self, rounds: Marked, part: str) -> Findings:
        """Take the numbers of the next rows, and return what has been found so far."""
        for column, numbers in rounds.numbers.items():
            if not len(numbers := numbers[np.isfinite(numbers)]):
                continue
            counter = _Counter(numbers[0], filtered=bool(self._options.where))
            back, gap = self._counters.setdefault(column, counter).faults(numbers)
            place = f"in {part}, the column {shown(column)}"
            self._disorder = self._disorder or (back and f"{place} goes back {back}")
            if gap and not (self._gap or self._options.allow_gaps):
                self._gap = f"rounds are missing or repeated: {place} goes {gap}"
        if self._disorder and self._strict:
            raise InputError(
                f"the rounds seem out of order: {self._disorder}. Give them in the order in which they were "
                "played, or insist on this one with `keep_order=True`."
            )
        return Findings(
            notes=("The rounds are read in the order given (`keep_order`).",) * self._options.keep_order,
            secret_notes=(f"The rounds are read in the order given, though {self._disorder}.",)
            * bool(self._disorder),
            gap=self._gap,
        )
