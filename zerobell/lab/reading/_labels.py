"""From a lab's labels to bits.

A 1 is setting 0 among 1 and 2, but setting 1 among 0 and 1, and a stream may show the other label only
much later. So a reader stores the *mark* "this label is 1", and the marks become bits at the end.
"""

import re
from decimal import Decimal

from zerobell._errors import InputError
from zerobell.lab.reading._numbers import number, shown, tidy
from zerobell.lab.reading._options import ReadOptions

_KINDS = {"x": "setting", "y": "setting", "a": "outcome", "b": "outcome", "test": "test"}
_PARTNERS = {"x": "y", "y": "x", "a": "b", "b": "a"}
_VALUES = {"setting": (0, 1, 2), "outcome": (0, 1, -1), "test": (0, 1)}
_WORDS = {
    "setting": {"false": 0, "true": 1},
    "outcome": {"false": 0, "true": 1, "+": 1, "-": -1},
    "test": dict.fromkeys(("false", "f", "no", "n", "generation", "gen"), 0)
    | dict.fromkeys(("true", "t", "yes", "y", "test"), 1),
}
_RULES = {
    "setting": "Settings must be 0/1 or 1/2. "
    "Mend it, or name other labels with --setting-labels, or another column with --columns.",
    "outcome": "Outcomes must be 0/1 or +1/-1, with a lost particle counted as one of the two. "
    "Mend it, or name other labels with --outcome-labels, such as H,V or '+1,-1|0'.",
    "test": "It must be 1 in a test round and 0 in a generation round.",
}


def _canonical(text: str) -> Decimal | str:
    value = number(text.replace(",", "."))
    return tidy(text) if value is None else value


def setting_pair(text: str) -> tuple[str, str] | None:
    """Read a setting that is written as one word.

    >>> setting_pair("A0B1"), setting_pair("(1, 2)"), setting_pair("x=1 y=0"), setting_pair("ZZ")
    (('0', '1'), ('1', '2'), ('1', '0'), None)
    """
    found = re.fullmatch(r"[ax]?([012])[by]?([012])", re.sub(r"[\s_=,;()\[\]]", "", tidy(text)))
    return (found[1], found[2]) if found else None


class Labels:
    """The labels met so far in the columns x, y, a, b and test."""

    def __init__(self, options: ReadOptions) -> None:
        self._named: dict[str, dict[Decimal | str, int]] = {}
        self._other: dict[str, tuple[int, str]] = {}
        """For each column, its label other than 1, and where that first stood."""
        for kind, labels in (("setting", options.setting_labels), ("outcome", options.outcome_labels)):
            if labels is not None:
                zeros, ones = ({_canonical(word) for word in label.split("|")} for label in labels)
                if zeros & ones:
                    raise InputError(f"--{kind}-labels must differ, and are {','.join(labels)!r}.")
                self._named[kind] = dict.fromkeys(zeros, 0) | dict.fromkeys(ones, 1)

    def is_label(self, text: str) -> bool:
        """Whether a field looks like data, as against a title or a name."""
        value = _canonical(text)
        words = ("false", "true", "+", "-", *(word for named in self._named.values() for word in named))
        return isinstance(value, Decimal) or value in words or number(text) is not None

    def mark(self, column: str, text: str, where: str) -> int:
        """Return the mark of one field."""
        kind, label = _KINDS[column], _canonical(text)
        if kind in self._named:
            if label not in self._named[kind]:
                raise InputError(f"{where}: {column} is {shown(text)}, which --{kind}-labels does not list.")
            return self._named[kind][label]
        value = _WORDS[kind].get(label) if isinstance(label, str) else label
        if value is None or value not in _VALUES[kind]:
            raise InputError(f"{where}: {column} is {shown(text)}. {_RULES[kind]}")
        if value != 1:
            self._meet(column, int(value), where)
        return int(value == 1)

    def expect_bits(self, columns: str, where: str) -> None:
        """Take note of a source whose labels are 0 and 1 by its very format."""
        for column in columns:
            if _KINDS[column] not in self._named:
                self._meet(column, 0, where)

    def _meet(self, column: str, value: int, where: str) -> None:
        other, first = self._other.setdefault(column, (value, where))
        if other != value:
            rule = _RULES[_KINDS[column]]
            raise InputError(f"{where}: {column} is {value}, but {first} has {column} = {other}. {rule}")

    def other_label(self, column: str) -> int:
        """Return the column's label other than 1. Unless that is 0, its bits are its marks flipped."""
        kind = _KINDS[column]
        found = self._other.get(column) or self._other.get(_PARTNERS[column])
        if kind in self._named or (found is None and kind == "setting"):
            return 0
        if found is None:
            raise InputError(
                "every outcome is 1, which is ambiguous: it may be one of 0/1 or of +1/-1. "
                "Say which with --outcome-labels 0,1 or --outcome-labels +1,-1."
            )
        return found[0]
