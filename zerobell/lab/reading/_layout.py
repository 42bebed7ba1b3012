"""What the columns of a table mean, from their usual names."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from zerobell._errors import InputError
from zerobell.lab.reading._numbers import shown, tidy

_SETTING = "(settings?|inputs?|in|basis|bases|choices?|questions?|measurementsettings?|angles?)"
_OUTCOME = "(outcomes?|outputs?|out|results?|answers?|bits?|clicks?)"
_ALICE, _BOB = "(a|alices?|1)", "(b|bobs?|2)"


def _either_order(party: str, thing: str, letter: str) -> str:
    return f"{letter}|({party}{thing}|{thing}(of)?{party}){letter}?|{thing}{letter}|{letter}{thing}"


_NAMES = {
    "x": _either_order(_ALICE, _SETTING, "x") + "|alicex|xalice|xa|sa",
    "y": _either_order(_BOB, _SETTING, "y") + "|boby|ybob|xb|yb|sb",
    "a": _either_order(_ALICE, _OUTCOME, "a") + "|alicea?|aalice|oa",
    "b": _either_order(_BOB, _OUTCOME, "b") + "|bobb?|bbob|ob",
    "xy": "xy|settings?|inputs?|settingpair",
    "test": "(is)?test(round|flag|ed)?|spotcheck",
    "count": "(n|num|number|numberof)?(counts?|coincidences?|events|trials|shots|occurrences)"
    "|n|num|number|cnt|freq|frequency|nabxy|nxyab",
    "total": "totals?(counts?|trials)?|sum",
}
_OUTCOME_PAIR = re.compile(r"(?:n|c|cc|counts?|p(?=[01+-]))?(?:ab)?a?([01]|[+-]1?|[pm])b?([01]|[+-]1?|[pm])")
_SIGNS = {"p": "+", "m": "-", "+1": "+", "-1": "-"}
_WIDE = ({"00", "01", "10", "11"}, {"++", "+-", "-+", "--"})
_LONGEST_NAME = 100
USAGE = "Name the columns in order with --columns, such as x,y,a,b or skip,x,y,a,b,count."


def meaning(name: str) -> str | None:
    """Return what a column of this name holds. A wide table's columns give their two outcomes.

    >>> [meaning(name) for name in ("Alice's setting", "outcome_B", "N(+,-)", "n01", "time")]
    ['x', 'b', '+-', '01', None]
    """
    name = tidy(name[:_LONGEST_NAME])
    if pair := _OUTCOME_PAIR.fullmatch(re.sub(r"[\s_=,;()\[\]{}']", "", name)):
        return "".join(_SIGNS.get(sign, sign) for sign in pair.groups())
    for candidate in (name, re.sub(r"[(\[].*[)\]]", "", name)):
        letters = re.sub(r"[\W_]", "", candidate)
        for column, pattern in _NAMES.items():
            if re.fullmatch(pattern, letters):
                return column
    return None


@dataclass(frozen=True)
class Layout:
    """The meaning of each column, or None for one that is skipped."""

    columns: tuple[str | None, ...]

    @classmethod
    def named(cls, names: Sequence[str]) -> "Layout":
        """Read a header."""
        columns = [meaning(name) for name in names]
        if cls(tuple(columns)).outcome_pairs:
            # Beside four columns of counts, A and B can only be settings, and N only their sum.
            renamed = {"count": "total"} | ({} if "x" in columns else {"a": "x", "b": "y"})
            columns = [column and renamed.get(column, column) for column in columns]
            if not names[0].strip() and not {"x", "xy"} & set(columns):
                columns[0] = "xy"
        return cls(tuple(columns))

    @classmethod
    def stated(cls, names: Sequence[str]) -> "Layout":
        """Read the option --columns."""
        layout = cls.named(names)
        for name, column in zip(names, layout.columns, strict=True):
            if column is None and name not in ("-", "_", "", "skip"):
                raise InputError(
                    "--columns takes x, y, a, b, test, count, xy, n00 to n11, total and skip. "
                    f"It has {shown(name)}."
                )
        if fault := layout.fault:
            raise InputError(f"--columns {','.join(names)} {fault}.")
        return layout

    @property
    def positions(self) -> dict[str, int]:
        """Where each column that is read stands."""
        return {column: place for place, column in enumerate(self.columns) if column}

    @property
    def outcome_pairs(self) -> list[str]:
        """The four count columns of a wide table, or none."""
        return next((sorted(pairs) for pairs in _WIDE if pairs <= set(self.columns)), [])

    @property
    def has_outcomes(self) -> bool:
        """Whether both parties' outcomes are there, which is what tells a header from a title."""
        return bool(self.outcome_pairs) or {"a", "b"} <= set(self.columns)

    @property
    def has_settings(self) -> bool:
        """Whether the rows say their settings. If not, the whole file has one."""
        return "x" in self.columns or "xy" in self.columns

    @property
    def has_counts(self) -> bool:
        """Whether a row is a count, as against one round."""
        return bool(self.outcome_pairs) or "count" in self.columns or "total" in self.columns

    @property
    def fault(self) -> str | None:
        """What keeps the columns from making a table, if anything."""
        present = [column for column in self.columns if column]
        for column in present:
            if present.count(column) > 1:
                return f"has {present.count(column)} columns for {column}, which is ambiguous"
        if not self.has_outcomes:
            return "lacks the outcomes: a and b, or the counts n00, n01, n10 and n11"
        if ("x" in present) != ("y" in present):
            return f"lacks the setting {'y' if 'x' in present else 'x'}"
        if {"x", "xy"} <= set(present):
            return "has both x and xy for the settings, which is ambiguous"
        if {"count", "total"} <= set(present):
            return "has both a count and a total, which is ambiguous"
        return None
