"""What the user fixes in advance. Every plan is held against it, whoever made the plan."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from functools import wraps
from typing import Any, ParamSpec

from zerobell._errors import RefusalError
from zerobell.bell import Kind, Settings
from zerobell.protocol.core.plans._limits import WEAK_SEED_FAMILY
from zerobell.protocol.core.plans._plan import Plan

_OF_A_PLAN = ("kind", "settings", "soundness", "recycle_inputs", "extractor")

Arguments = ParamSpec("Arguments")


@dataclass(frozen=True, kw_only=True)
class Declaration:
    """The terms of one hash, or of each block of a series."""

    settings: Settings
    kind: Kind = Kind.GLOBAL
    soundness: float = 2e-12
    recycle_inputs: bool = False
    extractor: str = "toeplitz"
    bits: int | None = None
    """Stop at the first round that has earned so many."""
    learned: bool = False
    """Whether each stretch may have a new plan. Otherwise one plan scores all the rounds of a hash."""
    strict: bool = False
    """Whether counts that contradict an assumption are refused, and not only reported."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "kind", Kind(self.kind))

    @classmethod
    def by(cls, plan: Plan, **more: Any) -> "Declaration":
        """Return what a user declares by giving a plan."""
        return cls(**{name: getattr(plan, name) for name in _OF_A_PLAN}, **more)

    @property
    def terms(self) -> dict[str, Any]:
        """What a plan must agree with."""
        return {name: getattr(self, name) for name in _OF_A_PLAN}

    @property
    def in_stretches(self) -> bool:
        """Whether the number of rounds that a plan scores may follow their outcomes."""
        return self.learned or self.bits is not None

    def check(self, plan: Plan) -> None:
        """Refuse a plan for any other terms."""
        _hold(plan, self.terms | ({"length": "variable"} if self.in_stretches else {}))


def held_to_its_arguments(
    planner: Callable[Arguments, Plan], only: Collection[str] = ()
) -> Callable[Arguments, Plan]:
    """Return a planner whose plans are refused without the terms that were asked for, or `only` these."""

    @wraps(planner)
    def checked(*device: Arguments.args, **arguments: Arguments.kwargs) -> Plan:
        plan = planner(*device, **arguments)
        given: dict[str, Any] = {name: value for name, value in arguments.items() if value is not None}
        usual = {name: getattr(Declaration, name) for name in _OF_A_PLAN if name != "settings"}
        usual |= {"settings_bias": given.get("source_bias", 0), "source_bias": 0, "gamma": plan.gamma}
        if "source_bias" in given:
            usual["extractor"] = WEAK_SEED_FAMILY
        asked = {name: given.get(name, default) for name, default in usual.items()}
        if only:
            return _hold(plan, {name: asked[name] for name in only})
        if not isinstance(chances := given.get("settings", Settings.chances), str):
            asked["settings"] = replace(plan.settings, chances=tuple(chances))
        return _hold(plan, asked | {"kind": Kind(asked["kind"])})

    return checked


def _hold(plan: Plan, terms: Mapping[str, Any]) -> Plan:
    if type(plan) is not Plan:
        raise RefusalError(f"the planner proposed a {type(plan).__name__}, which is no plan.")
    for name, declared in terms.items():
        if (found := getattr(plan, name)) != declared:
            raise RefusalError(
                f"the plan does not keep to what was declared: its {name} is '{found}', and not '{declared}'."
            )
    return plan
