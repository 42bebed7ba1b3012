"""What is worked out at one point of a sweep: a plan with its aborts, or an asymptotic rate."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

from zerobell import bell, certification, protocol
from zerobell._errors import InputError, RefusalError
from zerobell.certification.question import check_question, warnings_as_fields
from zerobell.protocol.planning import request_of
from zerobell.simulator import Setup
from zerobell.simulator.changing import SimulatedDevice
from zerobell.studies._journal import spelled
from zerobell.studies._strategy_choice import DeviceChoice, choose_device
from zerobell.studies.aborts._completeness import abort_bound, completeness, default_runs, identity
from zerobell.studies.sweeps._grid import OF_DEVICE, OF_GAME, OF_RATE, WORDS, Row, Value, argument

_MOST_UNASKED_RUNS = 10**5


@dataclass(frozen=True, kw_only=True)
class Point(ABC):
    """A device, a game, and the other arguments of a plan or a rate."""

    columns: ClassVar[tuple[str, ...]]

    setup: Setup
    game: bell.Game
    kind: bell.Kind
    options: Mapping[str, Any]

    def at(self, values: Mapping[str, Value]) -> Self:
        """Return the point with these parameters changed."""
        point = self
        # An adversary comes before its share, and a class before its δ.
        for name in sorted(values, key=lambda name: name not in WORDS):
            point = point.varied(name, values[name])
        return point

    def varied(self, name: str, value: Any) -> Self:
        """Return the point with one parameter changed."""
        match name:
            case "class":
                return replace(self, game=self.game if value == self.game.name else bell.game(value))
            case "delta" if self.game.name != "wbc":
                raise InputError(f"`delta` belongs to `game='wbc'`, and the class is {self.game.name}.")
            case "delta":
                return replace(self, game=bell.wbc(value))
            case "kind":
                return replace(self, kind=bell.Kind(value))
            case _ if name in OF_DEVICE and name in WORDS:
                return replace(self, setup=replace(self.setup, **{name: value}))
            case _ if name in OF_DEVICE:
                return replace(self, setup=self.setup.varied(name, value))
        return replace(self, options={**self.options, name: argument(name, value)})

    @abstractmethod
    def check(self) -> None:
        """Refuse now what `measure` would refuse later."""

    @abstractmethod
    def measure(self) -> Row:
        """Return those of the `columns` that apply here."""

    @abstractmethod
    def identity(self) -> list[str | None]:
        """Return words that change whenever the answers could, for a journal."""


@dataclass(frozen=True, kw_only=True)
class PlanPoint(Point):
    """A device under a frozen `plan`, or else under the plan that the options give it."""

    columns = (
        "rounds",
        "gamma",
        "net_rate",
        "output_bits",
        "bound",
        "runs",
        "aborts",
        "abort_low",
        "abort_high",
        "rounds_needed",
        "reason",
        "output_spread",
        "tuned_to",
    )

    plan: protocol.Plan | None
    runs: int | None
    seed: int

    def check(self) -> None:
        if not self.plan:
            request_of(game=self.game, kind=self.kind, **self.options)

    def identity(self) -> list[str | None]:
        # Stored journals know this class as Point.
        words = spelled(replace(self, plan=None)).removeprefix("Plan")
        return [words, identity(self.plan) if self.plan else None]

    def measure(self) -> Row:
        try:
            choice = choose_device(self.setup, self.game, self.kind, plan=self.plan, tuned_for=self.options)
            plan = self.plan or protocol.plan(choice.expected, game=self.game, kind=self.kind, **self.options)
            device = choice.facing(plan).device
        except RefusalError as refusal:
            return {
                "rounds": self.plan.rounds if self.plan else self.options.get("rounds"),
                "net_rate": 0.0,
                "output_bits": 0,
                "rounds_needed": getattr(refusal, "rounds_needed", None),
                "reason": str(refusal),
            }
        row = {"rounds": plan.rounds, "gamma": plan.gamma, "tuned_to": _dials(choice)}
        return row | _output(plan, device) | self._aborts(plan, device)

    def _aborts(self, plan: protocol.Plan, device: SimulatedDevice) -> Row:
        runs = min(default_runs(plan, device), _MOST_UNASKED_RUNS) if self.runs is None else self.runs
        row: Row = {"bound": abort_bound(plan, device), "runs": runs}
        if runs:
            found = completeness(plan, device, runs=runs, seed=self.seed, workers=1)
            row["aborts"], (row["abort_low"], row["abort_high"]) = found.aborts, found.interval
        return row


def _output(plan: protocol.Plan, device: SimulatedDevice) -> Row:
    """Return what a run that passes gives. At a variable length that depends on the device's mean table."""
    if plan.length == "variable":
        if (behaviour := getattr(device, "behaviour", None)) is None:
            return {}
        plan = plan if behaviour == plan.expected else replace(plan, expected=behaviour)
    return {name: getattr(plan, name) for name in ("net_rate", "output_bits", "output_spread")}


@dataclass(frozen=True, kw_only=True)
class RatePoint(Point):
    """An asymptotic rate: from all 16 cells if the set-up describes a device, or else at a game's point."""

    columns = ("rate", "attack", "inputs", "guessing_probability", "reason", "warning", "tuned_to")

    def check(self) -> None:
        for name in self.options:
            if name not in (*OF_GAME, *OF_RATE, "solver"):
                raise InputError(f"`{name}` shapes a plan, and an asymptotic rate has none. Leave it out.")
        if self.setup.adversary:
            raise InputError("`adversary` cheats a plan, and a rate has none: it finds its own attack.")
        check_question(self.game, of_device=self._of_device, **self.options)

    def identity(self) -> list[str | None]:
        return [spelled(self)]

    @property
    def _of_device(self) -> bool:
        return self.setup != Setup()

    def measure(self) -> Row:
        question = {name: self.options.get(name) for name in ("inputs", "entropy")}
        choice = (
            choose_device(self.setup, self.game, self.kind, tuned_for=question) if self._of_device else None
        )
        table = choice.expected if choice else None
        try:
            with warnings_as_fields():
                found = certification.rate(self.game, self.kind, behaviour=table, **self.options)
        except InputError as error:
            # The question passed `check`, so only the game's quantum bound is left to refuse it.
            return {"reason": f"Out of reach: {error}"}
        return {
            "rate": found.rate,
            "attack": found.attack and found.attack.entropy,
            "inputs": str(found.inputs),
            "guessing_probability": found.guessing_probability,
            "warning": " ".join(found.warnings) or None,
            "tuned_to": choice and _dials(choice),
        }


def _dials(choice: DeviceChoice) -> str | None:
    return "; ".join(f"{label}: {words}" for label, words in choice.dials) or None
