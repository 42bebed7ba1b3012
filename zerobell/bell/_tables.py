"""Behaviours and count tables: 16 numbers in the order x, y, a, b."""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from zerobell._errors import InputError
from zerobell._html import html_table
from zerobell.bell._cells import CELLS, SETTINGS, WIN_RATE, Floats, sixteen_numbers


@dataclass(frozen=True, init=False)
class Behaviour:
    """The probabilities P(a, b | x, y).

    >>> Behaviour([0.25] * 16).win
    0.5
    """

    table: tuple[float, ...]

    def __init__(self, table: ArrayLike) -> None:
        rows = np.reshape(sixteen_numbers(table, "a behaviour"), (4, 4))
        if rows.min() < -1e-12:
            raise InputError(
                f"a probability cannot be negative, and {CELLS[rows.argmin()]} is {rows.min():g}."
            )
        rows = rows.clip(0)
        for setting, row in zip(SETTINGS, rows, strict=True):
            if abs(row.sum() - 1) > 1e-5:
                raise InputError(f"the probabilities at inputs {setting} must sum to 1, not {row.sum():.7g}.")
            # A table that is already normalised keeps its bits, so that a stored one reads back unchanged.
            if abs(row.sum() - 1) > 1e-14:
                row /= row.sum()
        object.__setattr__(self, "table", tuple(rows.ravel().tolist()))

    @property
    def array(self) -> Floats:
        """The table as a new flat array."""
        return np.array(self.table)

    @property
    def win(self) -> float:
        """The probability that a test with uniform inputs meets a ⊕ b ⊕ xy = 1, the paper's rule.

        Most other sources ask for 0. A device built for their rule, such as the textbook's, has 1 - `win`.
        """
        return float(self.array @ WIN_RATE)

    @property
    def correlators(self) -> Floats:
        """⟨A_x B_y⟩ for the four settings."""
        return np.asarray(self.array.reshape(4, 4) @ [1.0, -1.0, -1.0, 1.0])

    @property
    def chsh(self) -> float:
        """The CHSH value S, the largest over relabellings."""
        return float(np.abs(self.correlators.sum() - 2 * self.correlators).max())

    @property
    def signalling(self) -> float:
        """The most that one party's marginal moves with the other party's input."""
        table = self.array.reshape(2, 2, 2, 2)
        shifts = np.diff(table.sum(axis=3), axis=1), np.diff(table.sum(axis=2), axis=0)
        return max(float(np.abs(shift).max()) for shift in shifts)

    @property
    def labels_note(self) -> str | None:
        """Why `win` understates the violation, if the labels are not those of the paper's winning rule."""
        if self.chsh <= 2 or self.win > 0.75:
            return None
        return (
            f"Under the paper's rule, a ⊕ b ⊕ xy = 1, these labels win {self.win:.4f} of rounds. Relabelled, "
            f"they win {(self.chsh + 4) / 8:.4f}. A rate or a plan from all 16 cells allows for that."
        )

    def __repr__(self) -> str:
        relabelled = f", or {(self.chsh + 4) / 8:.4f} relabelled" if self.labels_note else ""
        return f"<Behaviour: S = {self.chsh:.4f}, win rate {self.win:.4f}{relabelled}>"

    def _repr_html_(self) -> str:
        title = f"P(a, b | x, y), with S = {self.chsh:.4f} and win rate {self.win:.4f}"
        # Twelve places hide the rounding in a zero cell, and keep a small probability.
        cells = [f"{round(share, 12):.6g}" for share in self.table]
        return _grid(title, cells, filter(None, [self.labels_note]))


@dataclass(frozen=True, init=False)
class CountTable:
    """How often each cell occurred, in the device's own labels."""

    counts: tuple[int, ...]

    def __init__(self, counts: ArrayLike) -> None:
        numbers = sixteen_numbers(counts, "a count table")
        for cell, count in zip(CELLS, numbers, strict=True):
            if not (0 <= count < 2**53 and count.is_integer()):
                raise InputError(f"the count of {cell} must be a whole number from 0 to 2^53, not {count:g}.")
        object.__setattr__(self, "counts", tuple(map(int, numbers)))

    @property
    def trials(self) -> int:
        """The number of rounds counted."""
        return sum(self.counts)

    @property
    def missing_setting(self) -> str | None:
        """The first setting that has no trials, such as "01", if there is one."""
        return next((str(s) for s in SETTINGS if not any(self.counts[4 * s.position :][:4])), None)

    @property
    def frequencies(self) -> Behaviour:
        """The share of each outcome within its setting. Sampling noise makes it signal a little."""
        if setting := self.missing_setting:
            raise InputError(f"a count table needs trials at every setting, and has none at {setting}.")
        rows = np.reshape(self.counts, (4, 4))
        return Behaviour(rows / rows.sum(axis=1, keepdims=True))

    @property
    def digest(self) -> str:
        """SHA-256 of the counts in ascending order, so that relabelled copies share it."""
        return hashlib.sha256(",".join(map(str, sorted(self.counts))).encode()).hexdigest()

    def _headline(self) -> str:
        if self.missing_setting:
            return f"{self.trials:,} trials, and a setting with none"
        return f"{self.trials:,} trials, S = {self.frequencies.chsh:.4f}"

    def __repr__(self) -> str:
        return f"<CountTable: {self._headline()}>"

    def _repr_html_(self) -> str:
        return _grid(f"Counts of {self._headline()}", [f"{count:,}" for count in self.counts])


def _grid(title: str, cells: Sequence[str], notes: Iterable[str] = ()) -> str:
    rows = [(f"xy = {xy}", *cells[4 * xy.position : 4 * xy.position + 4]) for xy in SETTINGS]
    return html_table(title, rows, header=["", *(f"ab = {ab}" for ab in SETTINGS)], notes=notes)
