"""From a lab's labels to bits.

A 1 is setting 0 among 1 and 2, but setting 1 among 0 and 1, and a stream may show the other label only
much later. So a reader stores the *mark* "this label is 1", and the marks become bits at the end.
"""

import re
from decimal import Decimal

from zerobell._errors import InputError
from zerobell.lab.importers.content._numbers import canonical, number, shown, tidy
from zerobell.lab.importers.content._options import ReadOptions

OTHER_LAYOUTS = "For any other layout, docs/reduce-to-arrays.md shows how to make arrays of it."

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
    "setting": "Settings must be 0/1, 1/2, or a/a' and b/b'. "
    "Mend it, or name other labels with `setting_labels`, or another column with `columns`.",
    "outcome": "Outcomes must be 0/1 or +1/-1, with a lost particle counted as one of the two. "
    "Mend it, or name other labels, as in `outcome_labels='H,V'` or `outcome_labels=\"+1,-1|0\"`. "
    f"{OTHER_LAYOUTS}",
    "test": "It must be 1 in a test round and 0 in a generation round.",
}
_SUFFIX = r"(?:[012]|'|prime|p)"
_LETTERED = {"x": re.compile(f"(?:a|x|alice)({_SUFFIX}?)"), "y": re.compile(f"(?:b|y|bob)({_SUFFIX}?)")}
_PAIR = re.compile(f"[en]?((?:a|alice){_SUFFIX}?|x?[012])((?:b|bob){_SUFFIX}?|y?[012])")


def _bare(text: str) -> str:
    return re.sub(r"[\s_=,;:&/()\[\]{}<>⟨⟩]|(?<=\w)-(?=[a-z])", "", tidy(text[:100]))


def setting_pair(text: str) -> tuple[str, str] | None:
    """Split a setting that is written as one word into Alice's label and Bob's.

    >>> [setting_pair(text) for text in ("A0B1", "(1, 2)", "x=1 y=0", "ab′", "A_primeB", "ZZ")]
    [('a0', 'b1'), ('1', '2'), ('x1', 'y0'), ('a', "b'"), ('aprime', 'b'), None]
    """
    found = _PAIR.fullmatch(_bare(text))
    return (found[1], found[2]) if found else None


class Labels:
    """The labels met so far in the columns x, y, a, b and test."""

    def __init__(self, options: ReadOptions) -> None:
        self._named: dict[str, dict[Decimal | str, int]] = {}
        self._other: dict[str, tuple[int, str]] = {}
        """For each column, its label other than 1, and where that first stood."""
        self._primed: set[str] = set()
        for kind, labels in (("setting", options.setting_labels), ("outcome", options.outcome_labels)):
            if labels is not None:
                zeros, ones = ({canonical(word) for word in label.split("|")} for label in labels)
                if zeros & ones:
                    raise InputError(f"`{kind}_labels` must differ, and are {','.join(labels)!r}.")
                self._named[kind] = dict.fromkeys(zeros, 0) | dict.fromkeys(ones, 1)

    def is_label(self, text: str) -> bool:
        """Whether a field looks like data, as against a title or a name."""
        value = canonical(text)
        words = ("false", "true", "+", "-", *(word for named in self._named.values() for word in named))
        return isinstance(value, Decimal) or value in words or number(text) is not None

    def mark(self, column: str, text: str, where: str) -> int:
        """Return the mark of one field. That of a column xy is twice Alice's, plus Bob's."""
        if column == "xy":
            # A spreadsheet turns 00 and 01 into 0 and 1.
            if not (pair := setting_pair(text.strip().zfill(2) if text.strip().isdigit() else text)):
                raise InputError(f"{where}: a setting must be like 01, A0B1 or ab', and is {shown(text)}.")
            return 2 * self.mark("x", pair[0], where) + self.mark("y", pair[1], where)
        kind, label = _KINDS[column], canonical(text)
        if kind in self._named:
            if label not in self._named[kind] and re.fullmatch("[abxy][012]", str(label)):
                label = canonical(str(label)[1])
            if label not in self._named[kind]:
                raise InputError(f"{where}: {column} is {shown(text)}, which `{kind}_labels` does not list.")
            return self._named[kind][label]
        value = self._word(column, label) if isinstance(label, str) else label
        if value is None or value not in _VALUES[kind]:
            raise InputError(f"{where}: {column} is {shown(text)}. {_RULES[kind]}")
        if value != 1:
            self._meet(column, int(value), where)
        return int(value == 1)

    def _word(self, column: str, word: str) -> int | None:
        """Return the number that a word stands for. The settings a and a' count as 1 and 2."""
        if column not in _LETTERED or not (found := _LETTERED[column].fullmatch(_bare(word))):
            return _WORDS[_KINDS[column]].get(word)
        if found[1].isdigit():
            return int(found[1])
        self._primed.add(column)
        return 2 if found[1] else 1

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

    @property
    def settled(self) -> bool:
        """Whether no later label can change what the marks mean."""
        return all(column in self._other or _KINDS[column] in self._named for column in "xyab")

    def settle(self) -> tuple[list[str], list[str]]:
        """Fix the labels for good. Return the columns whose bits are their marks flipped, and notes."""
        for column in (column for column in "xyab" if _KINDS[column] not in self._named):
            found = self._other.get(column) or self._other.get(_PARTNERS[column])
            if found is None and _KINDS[column] == "outcome":
                raise InputError(
                    "every outcome is 1, which is ambiguous: it may be one of 0/1 or of +1/-1. "
                    "Say which with `outcome_labels='0,1'` or `outcome_labels='+1,-1'`."
                )
            self._other.setdefault(column, (found[0] if found else 0, "the opening, by default,"))
        flipped: dict[str, list[str]] = {}
        for column in (column for column in "xyab" if self._other.get(column, (0,))[0]):
            labels = "settings 1 and 2" if column in "xy" else "outcomes +1 and -1"
            labels = "plain and the primed setting" if column in self._primed else labels
            flipped.setdefault(labels, []).append(column)
        notes = [
            f"In {' and '.join(names)}, the {labels} are read as 0 and 1."
            for labels, names in flipped.items()
        ]
        return [column for names in flipped.values() for column in names], notes
