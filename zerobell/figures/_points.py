"""The pieces of work behind the figures. Those that two figures share are done once."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from zerobell import bell, certification, protocol, simulator
from zerobell.bell import Behaviour, Kind, distinct_inputs
from zerobell.certification import usual_inputs
from zerobell.certification.attacks import attack
from zerobell.certification.proof import GameStatistics
from zerobell.certification.relaxation import prove_rate
from zerobell.figures._exhibit import Row
from zerobell.protocol.planning import Forecaster, request_of, rounds_to_expand


@cache
def _ideal(game: str) -> Behaviour:
    return simulator.ideal(game).behaviour


def best_value(game: str) -> float:
    """Return the highest win rate of a class, or the highest value of `wbc`."""
    return round(bell.game(game).value(_ideal(game)), 12)


@dataclass(frozen=True)
class RatePoint:
    """A proved rate with its attack, at the best inputs. No `value` means Table I's point."""

    game: str
    kind: str
    value: float | None = None
    zero_tolerance: float | None = None
    nodes: int = 18

    def __call__(self) -> Row:
        found = certification.rate(
            self.game, self.kind, value=self.value, zero_tolerance=self.zero_tolerance, nodes=self.nodes
        )
        # The table is λ times the expression, except in the zero cells.
        game = bell.game(self.game)
        cell = next(c.position for c in bell.CELLS if game.expression[c.position] and c not in game.zeros)
        return {
            "inputs": str(found.inputs),
            "rate": found.rate,
            "attack": found.attack and found.attack.entropy,
            "slope": found.tradeoff.table[cell] / game.expression[cell],
        }


@dataclass(frozen=True)
class CurvePoint:
    """A proved rate at η = 1e-10, for a third of the work: attacks at η = 0 choose the inputs."""

    game: str
    kind: str
    win: float
    nodes: int = 8

    def __call__(self) -> Row:
        game, kind = bell.game(self.game), Kind(self.kind)
        exact = GameStatistics(game, self.win, 0.0).constraints
        tables = [game.expression, [float(cell in game.zeros) for cell in bell.CELLS]]
        entropies = {
            inputs: found.entropy
            for inputs in distinct_inputs(kind, tables, first=usual_inputs(game, kind))
            if (found := attack(kind, inputs, exact))
        }
        inputs = max(entropies, key=lambda inputs: round(entropies[inputs], 4))
        proved = prove_rate(
            kind, inputs, GameStatistics(game, self.win, 1e-10), self.nodes, "arrow"
        ).corollary
        assert proved is not None
        return {"inputs": str(inputs), "rate": proved.rate, "attack": entropies[inputs]}


@dataclass(frozen=True)
class PlanPoint:
    """The proved plan for a game's ideal device under white noise, at the planner's default errors."""

    game: str
    kind: str
    rounds: int
    visibility: float = 1.0
    analysis: str = "geat"
    """The planner's, or "best" for every option that gives more."""

    @property
    def expected(self) -> Behaviour:
        """The device's table."""
        return Behaviour(self.visibility * _ideal(self.game).array + (1 - self.visibility) / 4)

    @property
    def arguments(self) -> dict[str, Any]:
        """The planner's. Generation inputs are Table I's, as in the paper, which also shortens the search."""
        kind = Kind(self.kind)
        common = {"game": self.game, "kind": self.kind, "rounds": self.rounds}
        spot_checking = {"inputs": usual_inputs(bell.game(self.game), kind)}
        if self.analysis != "best":
            return {**common, **spot_checking, "analysis": self.analysis}
        if kind is Kind.LOCAL:
            # Tests hash both outputs, so options that make tests free would turn local into global.
            return {**common, **spot_checking, "length": "variable"}
        return {**common, "length": "variable", "settings": "best", "recycle_inputs": kind is Kind.GLOBAL}

    def __call__(self) -> Row:
        """Return the plan's figures, which are all None unless it expands."""
        # A refusal goes on to find the rounds needed, which is slow, so a quick search comes first.
        if (
            self.analysis == "best"
            or Forecaster().forecast(self.expected, request_of(**self.arguments))[0] > 0
        ):
            with suppress(protocol.NothingToCertifyError):
                made = protocol.plan(self.expected, **self.arguments)
                if made.net_rate > 0:
                    return {"net_rate": made.net_rate, "gamma": made.gamma}
        return {"net_rate": None, "gamma": None}


@dataclass(frozen=True)
class FewestRounds:
    """The shortest run found, from `start` up and to about 10%, whose proved plan expands."""

    start: PlanPoint

    def __call__(self) -> Row:
        if rounds := rounds_to_expand(self.start.expected, **self.start.arguments):
            return {"rounds": rounds, **replace(self.start, rounds=rounds)()}
        return {"rounds": None, "net_rate": None, "gamma": None}
