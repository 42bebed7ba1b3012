"""What the columns of a table mean, from their usual names."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from zerobell._errors import InputError
from zerobell.lab.importers.content._labels import OTHER_LAYOUTS
from zerobell.lab.importers.content._numbers import number, shown, tidy
from zerobell.lab.importers.content._options import ReadOptions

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
_SINGLES = "n?singles?(counts?)?{party}|{party}(singles?(counts?)?|clicks|counts)|(n|counts?|clicks)({name})"
_OF_SINGLES = {
    "singles_a": _SINGLES.format(party=_ALICE, name="a|alice"),
    "singles_b": _SINGLES.format(party=_BOB, name="b|bob"),
    "coincidences": "(n|num)?(coinc(s|idences?)?(counts?)?|both)|cc?|nc|[nc]ab",
    "trials": "(n|num|total)?(trials|pulses|rounds|shots)|totals?",
    "neither": "n?(neither|none|noclicks?)",
}
_OUTCOME_PAIR = re.compile(
    r"(?:n|c|cc|counts?|p(?=[01+-]))?(?:ab)?a?([01]|[+-]1?|[pmhv])b?([01]|[+-]1?|[pmhv])"
)
BOTH_OUTCOMES = re.compile(r"outcomes?|outputs?|results?|bitstrings?|ab")
_SIGNS = {"p": "+", "m": "-", "h": "0", "v": "1", "+1": "+", "-1": "-"}
_WIDE = ({"00", "01", "10", "11"}, {"++", "+-", "-+", "--"})
_LONGEST_NAME = 100
_COUNTER = re.compile(
    r"(round|trial|shot|seq|sequence|index|idx)(no|nr|num|number|id|index)?|event(no|number|id)"
)
_RATE = re.compile(r"(?<![a-z])(rates?|cps|k?hz)\b|(/|per[ _])s(ec|econd)?\b")
_PROBABILITY = re.compile(r"p|p ?\(.*\)|prob.*|fraction|percent.*")

USAGE = f"Name each column in turn with `columns`, as x, y, a, b, count or skip, with commas. {OTHER_LAYOUTS}"


def scale_of(name: str) -> str | None:
    """Return the argument that turns a column of this name into counts, if it needs one.

    >>> [scale_of(name) for name in ("Coincidences (1/s)", "probability", "count")]
    ['seconds', 'shots', None]
    """
    name = tidy(name[:_LONGEST_NAME])
    return "seconds" if _RATE.search(name) else "shots" if _PROBABILITY.fullmatch(name) else None


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", tidy(name[:_LONGEST_NAME]))


def role(name: str) -> str | None:
    """Return what a column of this name holds. A wide table's columns give their two outcomes.

    >>> [role(name) for name in ("Alice's setting", "outcome_B", "N(+,-)", "n01", "time")]
    ['x', 'b', '+-', '01', None]
    """
    name = tidy(name[:_LONGEST_NAME])
    if pair := _OUTCOME_PAIR.fullmatch(re.sub(r"[\s_=,;()\[\]{}'\\|⟩>]", "", name)):
        return "".join(_SIGNS.get(sign, sign) for sign in pair.groups())
    for candidate in (name, re.sub(r"[(\[].*[)\]]", "", name)):
        if column := _known(candidate, _NAMES):
            return column
    return None


def _known(name: str, patterns: Mapping[str, str]) -> str | None:
    letters = _letters(name)
    return next((column for column, pattern in patterns.items() if re.fullmatch(pattern, letters)), None)


def _with_singles(names: Sequence[str], columns: list[str | None]) -> list[str | None]:
    """Return the columns as those of a table of singles and coincidences, if it is one or is meant as one."""
    found = [_known(name, _OF_SINGLES) for name in names]
    kinds, plain = set(found) - {None}, Roles(tuple(columns), ())
    # Beside a whole set of singles, A and B can only be settings.
    if len(kinds) < (4 if plain.has_outcomes else 2) or (plain.has_outcomes and plain.has_settings):
        return columns
    settings = {"x": "x", "y": "y", "xy": "xy", "a": "x", "b": "y"}
    return [new or settings.get(old or "") for new, old in zip(found, columns, strict=True)]


@dataclass(frozen=True)
class Roles:
    """The meaning of each column, or None for one that is skipped."""

    columns: tuple[str | None, ...]
    names: tuple[str, ...]
    """What the file calls the columns, or else the user."""
    stated: bool = False

    @classmethod
    def named(cls, names: Sequence[str]) -> "Roles":
        """Read a header."""
        columns = [role(name) for name in names]
        # A spreadsheet turns the names 00 and 01 into the numbers 0 and 1.
        numbers = [number(name[:_LONGEST_NAME]) for name in names]
        if numbers[:1] == [None] and sorted(n for n in numbers if n is not None) == [0, 1, 10, 11]:
            columns = [
                column if n is None else f"{int(n):02}" for column, n in zip(columns, numbers, strict=True)
            ]
        if cls(tuple(columns), ()).outcome_pairs:
            # Beside four columns of counts, A and B can only be settings, and N only their sum.
            renamed = {"count": "total"} | ({} if "x" in columns else {"a": "x", "b": "y"})
            columns = [column and renamed.get(column, column) for column in columns]
            if not names[0].strip() and not {"x", "xy"} & set(columns):
                columns[0] = "xy"
        elif (
            "count" in columns
            and {"x", "xy"} & set(columns)
            and not {"a", "b"} & set(columns)
            and any(BOTH_OUTCOMES.fullmatch(tidy(name)) for name in names)
        ):
            columns = [
                "ab" if BOTH_OUTCOMES.fullmatch(tidy(n)) else c for n, c in zip(names, columns, strict=True)
            ]
        else:
            columns = _with_singles(names, columns)
        return cls(tuple(columns), tuple(names))

    @classmethod
    def chosen(cls, names: Sequence[str], options: ReadOptions) -> "Roles":
        """Read a header, which may be empty, unless the argument `columns` overrides it."""
        if not options.columns:
            roles = cls.named(names)
            scaled = [place for place, name in enumerate(names) if scale_of(name)]
            if (options.shots or options.seconds) and len(scaled) == 1 and not roles.has_counts:
                columns = [
                    "count" if place in scaled else column for place, column in enumerate(roles.columns)
                ]
                return replace(roles, columns=tuple(columns))
            return roles
        roles = cls.named(options.columns)
        filtered = [condition.partition("=")[0].strip() for condition in options.where]
        for name, column in zip(options.columns, roles.columns, strict=True):
            if column is None and name not in ("-", "_", "", "skip", "round", *filtered):
                raise InputError(
                    "`columns` takes x, y, a, b, test, count, xy, n00 to n11, total, round and skip; alpha "
                    "and beta for coincidences at 16 pairs of angles; or trials, neither, singles_a, "
                    f"singles_b and coincidences. It has {shown(name)}."
                )
        if fault := roles.fault:
            raise InputError(f"`columns` {','.join(options.columns)} {fault}.")
        # A column that the file calls a count of the rounds stays one, even if it is skipped.
        own = names if len(names) == len(roles.names) else roles.names
        kept = (
            "round" if given == "round" and not _COUNTER.fullmatch(_letters(name)) else name
            for given, name in zip(roles.names, own, strict=True)
        )
        return replace(roles, names=tuple(kept), stated=True)

    @property
    def counters(self) -> list[int]:
        """The places of the columns that number the rounds."""
        return [
            i
            for i, name in enumerate(self.names)
            if not self.columns[i] and _COUNTER.fullmatch(_letters(name))
        ]

    @property
    def unused(self) -> dict[int, str]:
        """The places and names of the columns that mean nothing to the reader."""
        pairs = enumerate(zip(self.names, self.columns, strict=True))
        return {place: name for place, (name, column) in pairs if not column and not self.stated}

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
        """Whether both parties' outcomes are there."""
        return bool(self.outcome_pairs) or {"a", "b"} <= set(self.columns) or "ab" in self.columns

    @property
    def has_singles(self) -> bool:
        """Whether the table counts clicks on each side and on both."""
        return not set(self.columns).isdisjoint(_OF_SINGLES)

    @property
    def is_header(self) -> bool:
        """Whether these are a table's names, and not a title's words."""
        return self.has_outcomes or self.has_singles

    @property
    def has_settings(self) -> bool:
        """Whether the rows say their settings. If not, the whole file has one."""
        return "x" in self.columns or "xy" in self.columns

    @property
    def has_counts(self) -> bool:
        """Whether a row is a count, as against one round."""
        return bool(self.outcome_pairs) or self.has_singles or not {"count", "total"}.isdisjoint(self.columns)

    @property
    def fault(self) -> str | None:
        """What keeps the columns from making a table, if anything."""
        present = [column for column in self.columns if column]
        for column in present:
            if present.count(column) > 1:
                return f"has {present.count(column)} columns for {column}, which is ambiguous"
        if self.has_singles:
            needed = [("singles_a",), ("singles_b",), ("coincidences",), ("trials", "neither")]
            if lacking := [" or ".join(kinds) for kinds in needed if set(kinds).isdisjoint(present)]:
                return f"lacks {' and '.join(lacking)}, without which the four outcomes cannot be counted"
        elif not self.has_outcomes:
            return "lacks the outcomes: a and b, or the counts n00, n01, n10 and n11"
        if ("x" in present) != ("y" in present):
            return f"lacks the setting {'y' if 'x' in present else 'x'}"
        if {"x", "xy"} <= set(present):
            return "has both x and xy for the settings, which is ambiguous"
        if {"count", "total"} <= set(present):
            return "has both a count and a total, which is ambiguous"
        return None

    @property
    def advice(self) -> str:
        """What to do about a fault. No other naming can make up for counts that are missing."""
        if not self.has_singles:
            return USAGE
        return "A table of singles needs the columns x, y, trials, singles_a, singles_b and coincidences."


def usual_columns(rows: int, large: Sequence[bool]) -> str | None:
    """Return what unnamed columns usually are, given which of them hold numbers too large to be labels."""
    if len(large) == 2:
        return "a,b"
    if len(large) == 4 and rows > 4:
        return "x,y,a,b"
    if list(large) == [False] * 4 + [True] and rows <= 16:
        return "x,y,a,b,count"
    if len(large) == 6 and rows == 4 and not any(large[:2]):
        return "x,y,n00,n01,n10,n11"
    return None
