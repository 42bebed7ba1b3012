"""The asymptotic key rate, H(A | E) - H(A | B), and the preprocessing that gives the most."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

import numpy as np

from zerobell._errors import InputError
from zerobell._html import html_table
from zerobell._layout import Row, aligned, rounded_down, rounded_up
from zerobell._progress import Progress, silent
from zerobell.bell import Behaviour, Floats, Inputs, Kind
from zerobell.bell.links import Link
from zerobell.certification import Certificate, relaxation
from zerobell.certification.proof import (
    FullStatistics,
    Level,
    check_preprocessing,
    float_below,
    unknown_to_bob,
)
from zerobell.certification.solvers import check_solver, solve_by_arrow

_LEVELS = relaxation.LEVELS[Kind.LOCAL]
_FLIPS = (0.0, 0.002, 0.01, 0.03, 0.06, 0.1, 0.15, 0.22, 0.3, 0.38, 0.45)
_SEARCH_NODES = 8


@dataclass(frozen=True, repr=False)
class KeyRate:
    """A proved key rate, for error correction at Shannon's limit. All figures are in bits per round."""

    link: Link
    preprocessing: float
    certificate: Certificate
    """It proves the `entropy`."""

    @property
    def entropy(self) -> float:
        """A lower bound on H(A | E)."""
        assert self.certificate.corollary
        return self.certificate.corollary.rate

    @property
    def correction(self) -> float:
        """H(A | B), rounded up."""
        return -float_below(-unknown_to_bob(self.link.table, self.preprocessing))

    @property
    def rate(self) -> float:
        """Their difference, or 0."""
        return float_below(max(Fraction(self.entropy) - Fraction(self.correction), Fraction(0)))

    def rows(self) -> list[Row]:
        """Return the figures as labels and words."""
        flips = f"Alice flips her bit with probability {self.preprocessing:g}"
        return [
            ("Link", str(self.link)),
            ("Preprocessing", flips if self.preprocessing else "none"),
            ("H(A | E)", f"at least {rounded_down(self.entropy)}"),
            ("H(A | B)", f"{rounded_up(self.correction)}, for error correction at Shannon's limit"),
        ]

    @property
    def headline(self) -> str:
        """The rate in a sentence."""
        return f"The key rate is at least {rounded_down(self.rate)} bits per round."

    def __str__(self) -> str:
        return f"{self.headline}\n{aligned(self.rows())}"

    def __repr__(self) -> str:
        return f"KeyRate(rate={rounded_down(self.rate)}, preprocessing={self.preprocessing:g})"

    def _repr_html_(self) -> str:
        return html_table(self.headline, self.rows())


def entropy_near(
    behaviour: Behaviour, x: int, flip: float, level: Level = _LEVELS[0]
) -> tuple[float, Floats]:
    """Return H(A | E) by a quick relaxation, unproved, and its slope in each of the 16 cells."""
    statistics = FullStatistics(behaviour)
    problem = relaxation.rate_problem(Kind.LOCAL, Inputs(x, 0), statistics, _SEARCH_NODES, level, flip)
    solution = solve_by_arrow(problem, tolerance=1e-7)
    return solution.value, relaxation.multipliers(
        solution, statistics.constraints
    ) @ statistics.constraints.rows


def check_link(link: Link) -> None:
    """Refuse anything but a link that quantum devices can have."""
    if not isinstance(link, Link):
        raise InputError(f"a key needs a Link, which knows Bob's outputs at y = 2. It was given {link!r}.")
    if link.counts is None:
        relaxation.check_reachable(FullStatistics(link.behaviour))


def best_choices(
    link: Link, preprocessing: float | None, cost: Callable[[float], float] = float
) -> tuple[float, Level, float]:
    """Return the best flip unless one is given, the smallest relaxation that serves, and about their rate.

    `cost` gives the syndrome that is sent for each value of Shannon's limit.
    """

    @cache
    def value(flip: float, level: Level = _LEVELS[0]) -> float:
        return entropy_near(link.behaviour, link.x, flip, level)[0] - cost(link.unknown_bits(flip)[-1])

    flip = _best_flip(value) if preprocessing is None else preprocessing
    best, level = value(flip), _LEVELS[0]
    for larger in _LEVELS[1:]:
        if value(flip, larger) - best < 1e-3 * abs(best):
            break
        best, level = value(flip, larger), larger
    return flip, level, best


def _best_flip(value: Callable[[float], float]) -> float:
    """Climb the list of flips, and end at the top of a parabola. A gain below 0.1% is not worth any."""
    k = 0
    while k + 1 < len(_FLIPS) and value(_FLIPS[k + 1]) > value(_FLIPS[k]):
        k += 1
    flip = _FLIPS[k]
    if 1 < k < len(_FLIPS) - 1:
        near = _FLIPS[k - 1 : k + 2]
        curve = np.polyfit(np.sqrt(near), list(map(value, near)), 2)
        flip = max(flip, float(f"{(curve[1] / curve[0] / 2) ** 2:.2g}"), key=value)
    return flip if value(flip) > max(1.001 * value(0.0), 0) else 0.0


def rate(
    link: Link,
    *,
    preprocessing: float | None = None,
    nodes: int = 18,
    solver: str = "arrow",
    progress: Progress = silent,
) -> KeyRate:
    """Prove the key rate of a long run on a link, from all its 16 cells.

    `preprocessing` is the probability with which Alice flips her bit, by default the best.
    """
    relaxation.check_nodes(nodes)
    check_solver(solver)
    check_preprocessing(preprocessing or 0.0)
    check_link(link)
    statistics, inputs = FullStatistics(link.behaviour), Inputs(link.x, 0)
    if relaxation.is_classical(statistics.constraints):
        return KeyRate(link, 0.0, relaxation.prove_nothing(Kind.LOCAL, inputs, statistics))
    progress("Choosing the preprocessing", 0, 0)
    flip, level, _ = best_choices(link, preprocessing)
    progress("Proving the lower bound", 0, 0)
    certificate = relaxation.prove_rate(Kind.LOCAL, inputs, statistics, nodes, solver, level, float(flip))
    return KeyRate(link, certificate.preprocessing, certificate)
