"""A sum of squares as data, and its exact expansion into moments."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from zerobell._documents import Document
from zerobell._errors import InputError, RefusalError
from zerobell.bell import Cell, Floats, Kind
from zerobell.certification.proof._blocks import GramMatrix, Level, Moment, Outcome

MOST_NODES = 40
_MOST_LETTERS = 5
_NOISY = "noisy"

# Any matrix R gives a positive R·Rᵀ, so rounding R to multiples of 2^-64 needs no allowance.
_BITS = 64
UNIT = Fraction(1, 2 ** (2 * _BITS + 2))
_BASE = 2**16

PROOF_SHAPE = {
    "words": {name: [int] for name in Level._fields},
    "contacts": [float],
    "whole": [[float]],
    "outcomes": [{"kind": str, "cell": str, "nodes": [[[[float]]]]}],
}


class ProofError(RefusalError):
    """A certificate or a plan does not prove what it claims."""


@dataclass(frozen=True, eq=False)
class Proof:
    """For each Gram block a lower-triangular R, which stands for the positive matrix R·Rᵀ."""

    level: Level
    contacts: tuple[float, ...]
    """The tangent points that fix the quadrature rule. A guessing bound has none."""
    whole: Floats
    outcomes: Mapping[Outcome, Sequence[Sequence[Floats]]]
    """For each outcome and node, the roots of its blocks. The last node has only the first."""

    def __post_init__(self) -> None:
        for limits in self.level:
            if (
                any(type(n) is not int for n in limits)
                or not 1 <= limits[0] <= _MOST_LETTERS
                or limits[1] < 1
            ):
                raise InputError(f"monomials must have 1 to {_MOST_LETTERS} letters a party, not {limits}.")
        if not len(set(self.contacts)) == len(self.contacts) < MOST_NODES:
            raise InputError(f"a quadrature takes at most {MOST_NODES - 1} tangent points, all distinct.")
        for contact in self.contacts:
            if not 1e-12 <= contact <= 1e12 or contact == 1:
                raise InputError(f"a tangent point must lie from 1e-12 to 1e12, off 1. It is {contact}.")
        # The verifier remembers its sums for each proof, so the matrices must not change under it.
        for root in (
            self.whole,
            *(root for nodes in self.outcomes.values() for node in nodes for root in node),
        ):
            root.flags.writeable = False

    def to_json(self) -> Document:
        """Return the proof as it stands in a certificate."""
        return {
            "words": self.level._asdict(),
            "contacts": list(self.contacts),
            "whole": _triangle(self.whole),
            "outcomes": [
                {
                    "kind": _NOISY if outcome.noisy else str(outcome.kind),
                    "cell": outcome.cell.paper_digits,
                    "nodes": [[_triangle(root) for root in node] for node in nodes],
                }
                for outcome, nodes in self.outcomes.items()
            ],
        }

    @classmethod
    def from_json(cls, document: Mapping[str, Any]) -> "Proof":
        """Read what `to_json` wrote."""
        limits = [document["words"][name] for name in Level._fields]
        names = [(entry["kind"], entry["cell"]) for entry in document["outcomes"]]
        if len(set(names)) < len(names):
            raise ProofError("it lists an outcome twice.")
        return cls(
            Level(*((per_party, total) for per_party, total in limits)),
            tuple(map(float, document["contacts"])),
            _square(document["whole"]),
            {
                _outcome(entry["kind"], Cell.from_paper(entry["cell"])): [
                    [_square(root) for root in node] for node in entry["nodes"]
                ]
                for entry in document["outcomes"]
            },
        )


def _outcome(kind: str, cell: Cell) -> Outcome:
    return Outcome(Kind.LOCAL, cell, noisy=True) if kind == _NOISY else Outcome(Kind(kind), cell)


def expanded(blocks: Sequence[GramMatrix], roots: Sequence[Floats]) -> Counter[Moment]:
    """Return Σ tr(R·Rᵀ·block) as a whole multiple of `UNIT` for each moment."""
    amounts: Counter[Moment] = Counter()
    for block, root in zip(blocks, roots, strict=True):
        if root.shape != (block.size, block.size):
            raise ProofError(f"a matrix has {len(root)} rows, where its block has {block.size}.")
        if not (np.abs(root) < 2.0**_BITS).all():
            raise ProofError("a matrix is damaged: it holds an entry that is huge or no number.")
        # Long multiplication of R by Rᵀ. With at most 242 rows and 8 digits, every sum here is a whole number
        # below 2^43, which a double holds in whatever order it is added up.
        digits = _digits(np.trunc(np.ldexp(np.tril(root), _BITS)))
        gram = np.zeros((2 * len(digits) - 1, *root.shape))
        for place, digit in enumerate(digits):
            gram[place : place + len(digits)] += digit @ digits.mT
        # A block has under 2^15 terms, each of weight at most 8, so these sums stay below 2^61.
        moments, (rows, columns, which, weights) = block.numbered
        sums = np.zeros((len(gram), len(moments)), dtype=np.int64)
        for total, entries in zip(sums, gram[:, rows, columns].astype(np.int64) * weights, strict=True):
            np.add.at(total, which, entries)
        totals = np.array([_BASE**place for place in range(len(sums))], dtype=object) @ sums.astype(object)
        amounts.update(dict(zip(moments, totals, strict=True)))
    return amounts


def _digits(whole: Floats) -> Floats:
    """Split whole numbers into digits of their own sign, the lowest first. No step rounds."""
    digits: list[Floats] = []
    while whole.any() or not digits:
        higher = np.trunc(whole / _BASE)
        digits.append(whole - _BASE * higher)
        whole = higher
    return np.array(digits)


def _triangle(root: Floats) -> list[list[float]]:
    return [row[: i + 1] for i, row in enumerate(root.tolist())]


def _square(rows: Sequence[Sequence[float]]) -> Floats:
    if [len(row) for row in rows] != list(range(1, len(rows) + 1)):
        raise ProofError("a matrix is damaged: its rows must have 1, 2, 3, ... entries.")
    root = np.zeros((len(rows), len(rows)))
    root[np.tril_indices(len(rows))] = [entry for row in rows for entry in row]
    return root
