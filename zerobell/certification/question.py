"""From what a caller holds to the statistics of a rate, and what the caller may have overlooked."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from zerobell._errors import InputError
from zerobell.bell import DETERMINISTIC, Behaviour, CountTable, Game, Inputs
from zerobell.certification.attacks import best_strategy
from zerobell.certification.proof import FullStatistics, GameStatistics, Statistics
from zerobell.certification.relaxation import check_nodes, nearest_quantum
from zerobell.certification.solvers import check_solver

# The tolerances of the paper's Table I.
WIN_TOLERANCE = 2e-5
ZERO_TOLERANCE = 1e-10

_SMALLEST, _LARGEST = 1e-10, 1e100


class HasBehaviour(Protocol):
    """A simulated device, a strategy or an attack."""

    @property
    def behaviour(self) -> Behaviour: ...


Subject = HasBehaviour | Behaviour | CountTable | ArrayLike
"""Whatever fixes all 16 cells."""


class QuestionWarning(UserWarning):
    """A rate is right for the question that was asked, which may not be the one that was meant."""


@contextmanager
def warnings_as_fields() -> Iterator[None]:
    """Keep a rate's warnings out of Python's, for a caller that shows `Rate.warnings` itself."""
    with warnings.catch_warnings(action="ignore", category=QuestionWarning):
        yield


def check_scale(game: Game) -> None:
    """Refuse an expression that the searches would take for 0, or whose value a file could not hold."""
    largest = max(map(abs, game.expression))
    if largest >= _LARGEST:
        raise InputError(
            f"`expression` needs coefficients below {_LARGEST:g}, and has {largest:.3g}. "
            "Divide it, and any `value`, by a constant."
        )
    if (spread := np.ptp(np.reshape(game.expression, (4, 4)), axis=1).max()) < _SMALLEST:
        raise InputError(
            f"`expression` must vary with the outputs by {_SMALLEST:g} or more, and varies by {spread:.3g}. "
            "Multiply it, and any `value`, so that its coefficients are near 1."
        )


def check_question(
    game: Game,
    *,
    of_device: bool,
    inputs: str | Inputs | None = None,
    entropy: str = "von-neumann",
    nodes: int = 18,
    solver: str = "arrow",
    **point: float | None,
) -> None:
    """Refuse muddled arguments of `rate` at once, before a device is built or anything is solved."""
    check_scale(game)
    if inputs is not None:
        Inputs.of(inputs)
    if entropy not in ("von-neumann", "min"):
        raise InputError(f"`entropy` must be von-neumann or min. It is {entropy!r}.")
    check_nodes(nodes)
    check_solver(solver)
    given = _numbers(point)
    if of_device and given:
        raise InputError(f"a device or a table fixes all 16 cells, so `{next(iter(given))}` must go.")
    tolerance = given.pop("zero_tolerance", ZERO_TOLERANCE)
    GameStatistics(game, _value(game, given) if given else 0.0, tolerance)


def statistics_of(game: Game, subject: Subject | None, point: Mapping[str, float | None]) -> Statistics:
    """Return the statistics of a checked question, with their defaults filled in."""
    if subject is not None:
        return _full_statistics(subject)
    given = _numbers(point)
    tolerance = given.pop("zero_tolerance", ZERO_TOLERANCE)
    if given:
        return GameStatistics(game, _value(game, given), tolerance)
    best = game.value(best_strategy(game).behaviour)
    return GameStatistics(game, round(best - WIN_TOLERANCE, 12), tolerance)


def _numbers(point: Mapping[str, float | None]) -> dict[str, float]:
    return {name: _number(name, number) for name, number in point.items() if number is not None}


def _number(name: str, given: float) -> float:
    try:
        return float(given)
    except (TypeError, ValueError) as error:
        raise InputError(f"`{name}` must be one number. It is a {type(given).__name__}.") from error


def _full_statistics(subject: Subject) -> FullStatistics:
    """Return all 16 cells, in the subject's own labels. Counts are first fitted."""
    table = getattr(subject, "behaviour", subject)
    if isinstance(table, CountTable):
        return FullStatistics(nearest_quantum(table))
    if isinstance(table, list | tuple | np.ndarray):
        return FullStatistics(Behaviour(table))
    if isinstance(table, Behaviour):
        return FullStatistics(table)
    raise InputError(
        "a rate needs a game, a device with a `.behaviour`, a Behaviour, a CountTable or 16 probabilities. "
        f"It was given a {type(subject).__name__}."
    )


def _value(game: Game, given: Mapping[str, float]) -> float:
    """Return the value of the game's expression, from those of `win`, `chsh` and `value` that were named."""
    if len(given) > 1:
        raise InputError(f"{' and '.join(f'`{name}`' for name in given)} say the same thing. Give only one.")
    ((name, number),) = given.items()
    if name != "value" and not game.is_chsh:
        raise InputError(f"`{name}` belongs to the CHSH game. Give this Bell expression's `value` instead.")
    if name == "chsh" and not abs(number) <= 2 * np.sqrt(2):
        raise InputError(f"`chsh` is S, which no quantum device takes beyond 2√2 = 2.828427. It is {number}.")
    if name != "chsh" and game.is_chsh and 1 < number <= 4:
        raise InputError(
            f"`{name}` is a probability here, from 0 to 1. If {number} is S, give `chsh={number}`."
        )
    return (number + 4) / 8 if name == "chsh" else number


def overlooked(statistics: Statistics, *, zeros_assumed: bool) -> tuple[str, ...]:
    """Return a warning for each sign that these are not the statistics of the caller's device."""
    if isinstance(statistics, FullStatistics):
        return ()
    game, value = statistics.game, statistics.value
    classical = np.array(DETERMINISTIC) @ game.expression
    if value < classical.min() and game.is_chsh:
        return (
            f"A win rate of {value:g} violates CHSH with the other sign. Here, as in the paper, a round is "
            "won when a ⊕ b ⊕ xy = 1, and most sources ask for 0. "
            f"Give `win={1 - value:.10g}`, or give the device itself, whose labels do not matter.",
        )
    if value < classical.max() and game.is_chsh:
        return (
            "A classical device wins up to 0.75 of rounds, so a lower rate certifies nothing. If yours "
            "violates CHSH under other labels than a ⊕ b ⊕ xy = 1, give the device itself.",
        )
    if value < classical.min():
        return (
            f"`value` is the least that the device reaches, and every classical device exceeds {value:g}. If "
            "the violation lies downwards, negate both the expression and the value.",
        )
    if zeros_assumed and game.zeros:
        return (
            f"This rate assumes zero cells that are all but empty (at most {ZERO_TOLERANCE:g}), so it is too "
            "high for a noisy device. Give `zero_tolerance`, or give the device itself.",
        )
    return ()
