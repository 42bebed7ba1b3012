"""A point of a sweep for a key: its plan, or its asymptotic rate."""

from dataclasses import dataclass
from typing import Any, Self

from zerobell import keys
from zerobell._errors import InputError, RefusalError
from zerobell.bell.links import Link
from zerobell.certification.proof import check_preprocessing
from zerobell.keys.planning import check_arguments
from zerobell.simulator import Setup
from zerobell.studies._journal import spelled
from zerobell.studies.links import choose_link, link_dials, with_chsh
from zerobell.studies.sweeps._grid import Row
from zerobell.studies.sweeps._points import Point, RatePoint


@dataclass(frozen=True, kw_only=True)
class _KeyPoint(Point):
    def identity(self) -> list[str | None]:
        return [spelled(self)]

    @property
    def _arguments(self) -> dict[str, Any]:
        return {name: value for name, value in self.options.items() if name != "chsh"}

    @property
    def _setup(self) -> Setup:
        if self.setup.adversary:
            raise InputError("a sweep of keys plays no rounds, so `adversary` must go.")
        return with_chsh(self.setup, self.options["chsh"]) if "chsh" in self.options else self.setup

    def _link(self, *, at_limit: bool) -> tuple[Link, Row]:
        flip = self.options.get("preprocessing")
        choice, link = choose_link(self._setup, self.game, preprocessing=flip, at_limit=at_limit)
        return link, {
            "tuned_to": "; ".join(f"{label}: {words}" for label, words in link_dials(choice)) or None
        }

    def varied(self, name: str, value: Any) -> Self:
        if name == "kind":
            raise InputError("a key is swept by itself, so `kind` cannot vary.")
        return super().varied(name, value)


@dataclass(frozen=True, kw_only=True)
class KeyPlanPoint(_KeyPoint):
    """A link under the plan that the options give it."""

    columns = (
        *("rounds", "gamma", "preprocessing", "net_rate", "output_bits", "output_spread"),
        *("rounds_needed", "reason", "tuned_to"),
    )

    def check(self) -> None:
        _ = check_arguments(**self._arguments), self._setup

    def measure(self) -> Row:
        link, row = self._link(at_limit=False)
        try:
            plan = keys.plan(link, **check_arguments(**self._arguments))
        except RefusalError as refusal:
            nothing = {"rounds": self.options.get("rounds"), "net_rate": 0.0, "output_bits": 0}
            return (
                row
                | nothing
                | {"rounds_needed": getattr(refusal, "rounds_needed", None), "reason": str(refusal)}
            )
        return row | {name: getattr(plan, name) for name in self.columns[:6]}


@dataclass(frozen=True, kw_only=True)
class KeyRatePoint(_KeyPoint):
    """A link's asymptotic key rate. No attack is searched for."""

    columns = (*RatePoint.columns, "preprocessing", "entropy", "correction")

    def check(self) -> None:
        for name in sorted(self._arguments.keys() - {"preprocessing", "nodes", "solver"}):
            raise InputError(f"`{name}` does not go with a key's asymptotic rate. Leave it out.")
        _ = self._setup
        check_preprocessing(self.options.get("preprocessing", 0.0))

    def measure(self) -> Row:
        link, row = self._link(at_limit=True)
        found = keys.rate(link, **self._arguments)
        figures = {name: getattr(found, name) for name in ("rate", "preprocessing", "entropy", "correction")}
        return row | figures | {"inputs": f"{link.x}2"}
