"""From a lab's labels to bits.

A 1 is setting 0 among 1 and 2, but setting 1 among 0 and 1, and a stream may show the other label only
much later. So a reader stores the *mark* "this label is 1", and the marks become bits at the end.
"""

import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import NamedTuple

from zerobell._errors import InputError
from zerobell.lab.importers.content._numbers import canonical, number, shown, tidy
from zerobell.lab.importers.content._options import ReadOptions

OTHER_LAYOUTS = "For any other layout, docs/reduce-to-arrays.md shows how to make arrays of it."
UNCHOSEN = 4
"""The mark of a setting that `choose_settings` leaves out. That of a pair with such a one is no less."""

_MOST_UNCHOSEN = 64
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
    "Mend it, name other labels with `setting_labels` or another column with `columns`, or take two settings "
    "out of more with `choose_settings`.",
    "outcome": "Outcomes must be 0/1 or +1/-1, with a lost particle counted as one of the two. "
    "Mend it, or name other labels, as in `outcome_labels='1,2'` or `outcome_labels=\"+1,-1|0\"`. "
    f"{OTHER_LAYOUTS}",
    "test": "It must be 1 in a test round and 0 in a generation round.",
}
_SUFFIX = r"(?:[0-9]|'|prime|p)"
_LETTERED = {"x": re.compile(f"(?:a|x|alice)({_SUFFIX}?)"), "y": re.compile(f"(?:b|y|bob)({_SUFFIX}?)")}
_PAIR = re.compile(f"(?!a[0-9]$)[en]?((?:a|alice){_SUFFIX}?|x[0-9]|[012])((?:b|bob){_SUFFIX}?|y[0-9]|[012])")

_BEFORE_DIGITS = ("setting", "settings", "xy", "basis", "bases", "input", "inputs")


def _bare(text: str) -> str:
    return re.sub(r"[\s_=,;:&/()\[\]{}<>⟨⟩]|(?<=\w)-(?=[a-z])", "", tidy(text[:100]))


def setting_pair(text: str) -> tuple[str, str] | None:
    """Split a setting that is written as one word into Alice's label and Bob's.

    >>> [setting_pair(text) for text in ("A0B1", "(1, 2)", "x=1 y=0", "ab′", "A_primeB", "ZZ")]
    [('a0', 'b1'), ('1', '2'), ('x1', 'y0'), ('a', "b'"), ('aprime', 'b'), None]
    """
    found = _PAIR.fullmatch(_bare(text))
    return (found[1], found[2]) if found else None


def setting_in(lines: Sequence[str]) -> tuple[str, str] | None:
    """Return the setting in the first of some lines to name one.

    >>> [setting_in([line]) for line in ("Counts for a' b:", "x=1, y=0", "setting 01", "Circuit 10")]
    [("a'", 'b'), ('x1', 'y0'), ('0', '1'), None]
    """
    for line in lines[:8]:
        words = re.findall(r"[^\W_]+'?", tidy(line[-200:]))
        spans = [(start, size) for size in range(6, 0, -1) for start in range(len(words) - size + 1)]
        for start, size in spans:
            label = " ".join(words[start : start + size])
            announced = size == len(words) or (start > 0 and words[start - 1] in _BEFORE_DIGITS)
            if (pair := setting_pair(label)) and (announced or not (pair[0].isdigit() or pair[1].isdigit())):
                return pair
    return None


class Seen(NamedTuple):
    """A column's label other than 1, and where that first stood."""

    column: str
    value: int
    where: str
    primed: bool = False


class Labels:
    """The labels met so far in the columns x, y, a, b and test."""

    def __init__(self, options: ReadOptions) -> None:
        self.seen: dict[str, Seen] = {}
        self.used: set[str] = set()
        """The options that have named a label."""
        self.advice = ""
        """What to add to the message about a bad label."""
        self._named: dict[str, dict[Decimal | str, int]] = {}
        self._option: dict[str, str] = {}
        self._primed: set[str] = set()
        self._unchosen: set[Decimal | str] = set()
        for option, columns in (
            ("setting_labels", "xy"),
            ("choose_settings", "xy"),
            ("outcome_labels", "ab"),
        ):
            labels = getattr(options, option) or ()
            for column, pair in zip(columns, (labels[:2], labels[-2:]) if labels else (), strict=False):
                zeros, ones = ({canonical(word) for word in label.split("|")} for label in pair)
                if zeros & ones:
                    raise InputError(f"`{option}` must differ, and are {','.join(labels)!r}.")
                self._named[column] = dict.fromkeys(zeros, 0) | dict.fromkeys(ones, 1)
                self._option[column] = option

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
        if column in self._named:
            return self._named_mark(column, label, where, text)
        value = self._word(column, label) if isinstance(label, str) else label
        if value is None or value not in _VALUES[kind]:
            raise InputError(f"{where}: {column} is {shown(text)}. {self.advice}{_RULES[kind]}")
        if value != 1:
            self.meet([Seen(column, int(value), where, column in self._primed)])
        return int(value == 1)

    def _named_mark(self, column: str, label: Decimal | str, where: str, text: str) -> int:
        named, option = self._named[column], self._option[column]
        self.used.add(option)
        if label not in named and re.fullmatch("[abxy][0-9]", str(label)):
            label = canonical(str(label)[1])
        if label in named:
            return named[label]
        self._unchosen.add(label)
        if option != "choose_settings" or label in ("", "nan") or len(self._unchosen) > _MOST_UNCHOSEN:
            raise InputError(f"{where}: {column} is {shown(text)}, which `{option}` does not list.")
        return UNCHOSEN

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
        self.meet(Seen(column, 0, where) for column in columns if column not in self._named)

    def meet(self, labels: Iterable[Seen]) -> None:
        """Take note of labels, unless a column then has three."""
        for new in labels:
            if (old := self.seen.setdefault(new.column, new)).value != new.value:
                raise InputError(
                    f"{new.where}: {new.column} is {new.value}, but {old.where} has {new.column} = "
                    f"{old.value}. {self.advice}{_RULES[_KINDS[new.column]]}"
                )

    @property
    def settled(self) -> bool:
        """Whether no later label can change what the marks mean."""
        return all(column in self.seen or column in self._named for column in "xyab")

    def settle(self) -> tuple[list[str], list[str]]:
        """Fix the labels for good. Return the columns whose bits are their marks flipped, and notes."""
        flipped: dict[str, list[str]] = {}
        for column in (column for column in "xyab" if column not in self._named):
            found = self.seen.get(column) or self.seen.get(_PARTNERS[column])
            if found is None and _KINDS[column] == "outcome":
                raise InputError(
                    "every outcome is 1, which is ambiguous: it may be one of 0/1 or of +1/-1. "
                    "Say which with `outcome_labels='0,1'` or `outcome_labels='+1,-1'`."
                )
            self.seen.setdefault(
                column, Seen(column, found.value if found else 0, "the opening, by default,")
            )
            if found and found.value:
                labels = "settings 1 and 2" if column in "xy" else "outcomes +1 and -1"
                flipped.setdefault("plain and the primed setting" if found.primed else labels, []).append(
                    column
                )
        notes = [
            f"In {' and '.join(names)}, the {old} are read as 0 and 1." for old, names in flipped.items()
        ]
        return [column for names in flipped.values() for column in names], notes
