"""Bell expressions as people write them. The text is parsed by this grammar, and never run:

    sum     = product {("+" | "-") product}
    product = factor {["*" | "/"] factor}
    factor  = {"+" | "-"} (number | pi | A0 | A1 | B0 | B1 | P(ab|xy) | PA(a|x) | PB(b|y)
                           | [sqrt | sin | cos | tan] "(" sum ")" | "<" sum ">")

An observable is +1 for output 0 and -1 for output 1. A term that leaves out a party is averaged over that
party's two inputs, which changes nothing for a behaviour that does not signal.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple, NoReturn

from zerobell._errors import InputError
from zerobell.bell._cells import CELLS, SETTINGS


class _Measured(NamedTuple):
    """One party's part in a term: an input, and a weight for each output."""

    setting: int
    weights: tuple[int, int]


_Term = tuple[_Measured | None, _Measured | None]
_Sum = dict[_Term, float]

_CONSTANT: _Term = (None, None)
_OBSERVABLE, _PROJECTORS = (1, -1), ((1, 0), (0, 1))
_FUNCTIONS = {"sqrt": math.sqrt, "sin": math.sin, "cos": math.cos, "tan": math.tan}
_BRACKETS = {"(": ")", "<": ">"}
_LONGEST, _DEEPEST = 10_000, 50

_TYPESET = str.maketrans({"√": "sqrt", "π": "pi", **dict(zip("−–·×⟨⟩₀₁", "--**<>01", strict=True))})
_TOKEN = re.compile(
    r"""\s*(?:
    (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
    | (?P<observable>[AB]_?[01])(?![0-9.])
    | (?P<cell>[Pp]\(\s*[01][\s,]*[01]\s*\|\s*[01][\s,]*[01]\s*\))
    | (?P<marginal>[Pp]_?[AB]\(\s*[01]\s*\|\s*[01]\s*\))
    | (?P<sign>sqrt|sin|cos|tan|pi|[-+*/()<>])
    | (?P<end>\Z))""",
    re.VERBOSE,
)


def parse_expression(text: str) -> tuple[float, ...]:
    """Return the coefficient of each P(a, b | x, y), in the order x, y, a, b.

    >>> parse_expression("A0B0 - 2 P(11|00)")[:4]
    (1.0, -1.0, -1.0, -1.0)
    """
    if len(text) > _LONGEST:
        raise InputError(f"`expression` may have {_LONGEST:,} characters. It has {len(text):,}.")
    terms = _Parser(text.translate(_TYPESET)).whole()
    return tuple(
        sum(size * _weight(alice, x, a) * _weight(bob, y, b) for (alice, bob), size in terms.items()) + 0.0
        for x, y, a, b in CELLS
    )


def written(table: Sequence[float]) -> str:
    """Return the shorter text, in correlators or in probabilities, that parses to exactly this table.

    >>> written(parse_expression("A0 (B0 + B1 + 1/2)"))
    'A0B0 + A0B1 + 0.5 A0'
    """
    cells = _joined((size, f"P({a}{b}|{x}{y})") for size, (x, y, a, b) in zip(table, CELLS, strict=True))
    correlators = []
    for name in (*(f"A{x}B{y}" for x, y in SETTINGS), "A0", "A1", "B0", "B1", ""):
        # These nine tables are orthogonal, so each coefficient is a projection.
        basis = parse_expression(name or "1")
        norm = sum(entry**2 for entry in basis)
        correlators.append((sum(e / norm * size for e, size in zip(basis, table, strict=True)), name))
    tidy = [(float(f"{round(size, 14):.14g}"), name) for size, name in correlators]
    exact = (text for text in map(_joined, (tidy, correlators)) if parse_expression(text) == tuple(table))
    return min((*exact, cells), key=len)


def _joined(terms: Iterable[tuple[float, str]]) -> str:
    text = ""
    for size, name in terms:
        if size:
            number = "" if abs(size) == 1 and name else repr(abs(size)).removesuffix(".0")
            text += f" {'-' if size < 0 else '+'} " + f"{number} {name}".strip()
    return re.sub(r"^ - ", "-", text.removeprefix(" + ")) or "0"


def _weight(party: _Measured | None, setting: int, output: int) -> float:
    return 0.5 if party is None else party.weights[output] * (party.setting == setting)


class _Parser:
    """Recursive descent, with one method for each rule of the grammar."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._start = self._end = self._depth = 0
        self._kind = self._token = ""
        self._take()

    def whole(self) -> _Sum:
        terms = self._sum()
        if self._kind != "end":
            self._refuse("needs + or - between terms")
        return terms

    def _take(self) -> str:
        """Return the token in hand, and move on to the next."""
        taken, self._start = self._token, self._end
        found = _TOKEN.match(self._text, self._start)
        if found is None:
            self._refuse("takes numbers, A0, A1, B0, B1 and P(ab|xy), as in 'A0B0 + 0.5 A0 - P(00|11)'")
        self._kind = str(found.lastgroup)
        self._token, self._end = found[self._kind], found.end()
        return taken

    def _refuse(self, rule: str, start: int | None = None) -> NoReturn:
        rest = self._text[self._start if start is None else start :].strip()
        raise InputError(f"`expression` {rule}. See {repr(rest[:20]) if rest else 'its end'}.")

    def _sum(self) -> _Sum:
        terms = self._product()
        while self._token in ("+", "-"):
            for term, size in self._product().items():
                terms[term] = terms.get(term, 0.0) + size
        return terms

    def _product(self) -> _Sum:
        start, terms, divided = self._start, self._factor(), False
        while True:
            if self._token == "/":
                self._take()
                divisor = self._number(self._factor(), start)
                if not divisor:
                    self._refuse("cannot divide by 0", start)
                terms, divided = {term: size / divisor for term, size in terms.items()}, True
            elif self._token == "*":
                self._take()
                terms, divided = self._times(terms, self._factor(), start), False
            elif self._kind in ("end", "number") or self._token in ("+", "-", ")", ">"):
                return terms
            else:
                factor = self._factor()
                if divided and set(factor) == {_CONSTANT}:
                    self._refuse("needs brackets to show all that it divides by", start)
                terms, divided = self._times(terms, factor, start), False

    def _factor(self) -> _Sum:
        sign = 1
        while self._token in ("+", "-"):
            sign *= -1 if self._take() == "-" else 1
        return {term: sign * size for term, size in self._unsigned().items()}

    def _unsigned(self) -> _Sum:
        start, kind, token = self._start, self._kind, self._token
        if token in _BRACKETS:
            return self._bracket()
        if kind in ("sign", "end") and token not in ("pi", *_FUNCTIONS):
            self._refuse("lacks a term")
        self._take()
        if token in _FUNCTIONS:
            bare = token == "sqrt" and self._kind == "number"
            argument = self._number(self._unsigned() if bare else self._bracket(), start)
            try:
                return {_CONSTANT: _FUNCTIONS[token](argument)}
            except ValueError:
                self._refuse(f"cannot take {token} of {argument:g}", start)
        if kind in ("number", "sign"):
            return {_CONSTANT: math.pi if token == "pi" else float(token)}
        bits = [int(digit) for digit in re.findall("[01]", token)]
        if kind == "cell":
            a, b, x, y = bits
            return {(_Measured(x, _PROJECTORS[a]), _Measured(y, _PROJECTORS[b])): 1.0}
        party = _Measured(bits[-1], _OBSERVABLE if kind == "observable" else _PROJECTORS[bits[0]])
        return {(party, None) if "A" in token else (None, party): 1.0}

    def _bracket(self) -> _Sum:
        if self._token not in _BRACKETS:
            self._refuse("needs brackets around a function's argument")
        if self._depth == _DEEPEST:
            self._refuse(f"may nest {_DEEPEST} brackets")
        closing = _BRACKETS[self._take()]
        self._depth += 1
        terms = self._sum()
        self._depth -= 1
        if self._token != closing:
            self._refuse(f"lacks a closing {closing!r}")
        self._take()
        return terms

    def _number(self, terms: _Sum, start: int) -> float:
        if set(terms) != {_CONSTANT}:
            self._refuse("must be linear: a divisor or a function's argument must be a number", start)
        return terms[_CONSTANT]

    def _times(self, left: _Sum, right: _Sum, start: int) -> _Sum:
        terms: _Sum = defaultdict(float)
        for (alice, bob), size in left.items():
            for (other_alice, other_bob), other_size in right.items():
                if (alice and other_alice) or (bob and other_bob):
                    self._refuse("may measure each party only once in a term", start)
                terms[alice or other_alice, bob or other_bob] += size * other_size
        return dict(terms)
