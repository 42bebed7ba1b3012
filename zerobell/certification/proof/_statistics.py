"""The statistics at which a rate is asked for."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from zerobell._documents import Document, same
from zerobell._errors import InputError
from zerobell.bell import CLASSES, Behaviour, Game
from zerobell.certification.proof._constraints import (
    Constraints,
    Inequality,
    behaviour_inequalities,
    game_inequalities,
    signalling,
)

GAME_SHAPE = {"name": str, "expression": [float], "zeros": [str]}
STATISTICS_SHAPE = {"game?": GAME_SHAPE, "value?": float, "zero_tolerance?": float, "behaviour?": [float]}


@dataclass(frozen=True)
class GameStatistics:
    """At least `value` of a game's expression, and at most `zero_tolerance` in each of its zero cells."""

    game: Game
    value: float
    zero_tolerance: float

    def __post_init__(self) -> None:
        if not 0 <= self.zero_tolerance <= 1:
            raise InputError(f"`zero_tolerance` is a probability, from 0 to 1. It is {self.zero_tolerance}.")
        if self.game.is_chsh and not 0 <= self.value <= 1:
            raise InputError(f"`win` is a probability, from 0 to 1. It is {self.value}.")
        if not abs(self.value) < 1e100:
            raise InputError(f"`value` must be finite. It is {self.value}.")

    @cached_property
    def inequalities(self) -> list[Inequality]:
        """The same, as exact inequalities."""
        return game_inequalities(self.game, self.value, self.zero_tolerance)

    @cached_property
    def constraints(self) -> Constraints:
        """The inequalities in doubles, for a search."""
        return Constraints.of_game(self.game, self.value, self.zero_tolerance)

    def to_json(self) -> Document:
        """Return the statistics as they stand in a certificate."""
        return {"game": game_to_json(self.game), "value": self.value, "zero_tolerance": self.zero_tolerance}

    def __str__(self) -> str:
        words = f"{'win rate' if self.game.is_chsh else 'Bell value'} ≥ {self.value:.10g}"
        cells = ", ".join(map(str, self.game.zeros))
        return f"{words} and {cells} ≤ {self.zero_tolerance:g}" if cells else words


@dataclass(frozen=True)
class FullStatistics:
    """The marginals and correlators of a behaviour."""

    behaviour: Behaviour

    def __post_init__(self) -> None:
        if signalling(self.behaviour) > 1e-4:
            raise InputError(
                f"no quantum device has this behaviour: one party's marginal moves by "
                f"{self.behaviour.signalling:.2g} with the other's input. For measured data, give `counts`."
            )

    @cached_property
    def inequalities(self) -> list[Inequality]:
        """The same, as exact inequalities."""
        return behaviour_inequalities(self.behaviour)

    @cached_property
    def constraints(self) -> Constraints:
        """The inequalities in doubles, for a search."""
        return Constraints.of_behaviour(self.behaviour)

    def to_json(self) -> Document:
        """Return the statistics as they stand in a certificate."""
        return {"behaviour": list(self.behaviour.table)}

    def __str__(self) -> str:
        return f"all 16 cells as given (S = {self.behaviour.chsh:.6f})"


Statistics = GameStatistics | FullStatistics


def statistics_from_json(document: Mapping[str, Any]) -> Statistics:
    """Read what either `to_json` wrote."""
    if ("behaviour" in document) == (len(document) > 1):
        raise TypeError("its statistics must be a behaviour, or a game with its value and zero_tolerance.")
    if "behaviour" in document:
        return FullStatistics(behaviour_from_json(document["behaviour"]))
    game = game_from_json(document["game"])
    return GameStatistics(game, float(document["value"]), float(document["zero_tolerance"]))


def behaviour_from_json(table: list[float]) -> Behaviour:
    """Read a stored table, which must need no tidying."""
    behaviour = Behaviour(table)
    if not same(table, behaviour.table):
        raise InputError("its probabilities must be from 0 up, and sum to 1 at each setting within 1e-14.")
    return behaviour


def game_to_json(game: Game) -> Document:
    """Return a game as it stands in a certificate or a plan."""
    zeros = [cell.paper_digits for cell in game.zeros]
    return {"name": game.name, "expression": list(game.expression), "zeros": zeros}


def game_from_json(document: Mapping[str, Any]) -> Game:
    """Read what `game_to_json` wrote. A name that is untrue, or would not print, gives way to "custom"."""
    name, expression, zeros = document["name"], document["expression"], document["zeros"]
    if not all(abs(coefficient) < 1e100 for coefficient in expression) or len(set(zeros)) < len(zeros):
        raise InputError("its game needs coefficients below 1e100, and zero cells that differ.")
    game = Game(expression=expression, zeros=zeros)
    untrue = name in (*CLASSES, "wbc") and game.title.split()[:2] != ["class", name]
    return game if untrue or not name.isprintable() else Game(expression=expression, zeros=zeros, name=name)
