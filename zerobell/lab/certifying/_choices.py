"""The arguments of `certify`, checked, and the declaration that they make."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from zerobell import bell
from zerobell._errors import InputError
from zerobell._storage import AnyPath
from zerobell.bell import Kind
from zerobell.lab.importers import ReadOptions
from zerobell.protocol import BitSource, Plan
from zerobell.protocol.core import WEAK_SEED_FAMILY, Declaration, terms_of
from zerobell.protocol.planning import request_of
from zerobell.protocol.rounds import Recorded

_WHOLE = "The record is assumed to be whole: it holds every round in order, none dropped for its outcome"
_FIXED_LENGTH = f"{_WHOLE}, and its length was not chosen by looking at the outcomes."
_FREE_LENGTH = f"{_WHOLE}, and it was not cut short by looking at the outcomes that followed."

_DECLARED = ("kind", "soundness", "recycle_inputs", "extractor")
_LEARNING = {*_DECLARED, "settings", "settings_bias", "source_bias", "gamma", "rounds"}
_IMPLIED = {"length": "variable", "analysis": "renyi", "game": bell.game("chsh")}


@dataclass
class Choices:
    """Refuses, before any round is read, arguments that would have to be ignored."""

    plan: Plan | None
    calibrate: float | None
    bits: float | None
    strict: bool
    plan_options: dict[str, Any]

    def __post_init__(self) -> None:
        self.plan_options = {name: value for name, value in self.plan_options.items() if value is not None}
        if isinstance(settings := self.plan_options.get("settings"), str):
            raise InputError(
                "`settings` must be the probabilities with which the record's settings were drawn, such as "
                f"0.3,0.3. It is {settings!r}."
            )
        if self.bits is not None:
            request_of(bits=self.bits)
        if "source_bias" in self.plan_options:
            request_of(**{"rounds": 1, **self.plan_options})
        if self.calibrate is not None:
            self._check_calibration(self.calibrate)
        elif self.plan is None:
            self._check_learning()
        elif not isinstance(self.plan, Plan):
            raise InputError(f"`plan` must be a Plan, such as Plan.load(path) gives. It is {self.plan!r}.")
        elif self.plan_options:
            raise InputError(f"`{min(self.plan_options)}` would shape a plan, and the one given is frozen.")
        else:
            self.plan.check_tries(None)
            if self.bits is not None:
                terms_of(self.plan)

    def _check_calibration(self, share: float) -> None:
        if not 0 < share < 1:
            raise InputError(f"`calibrate` must be a share above 0 and below 1, such as 0.1. It is {share}.")
        for name, value in {
            "plan": self.plan,
            "bits": self.bits,
            "rounds": self.plan_options.get("rounds"),
        }.items():
            if value is not None:
                raise InputError(
                    f"`calibrate` makes a plan for the rounds that the record has left, so `{name}` cannot "
                    "go with it. Leave one of them out."
                )

    def _check_learning(self) -> None:
        advice = "Leave it out" if self.bits else "Leave it out, or add `calibrate=0.1`"
        for name, value in self.plan_options.items():
            if name not in _LEARNING and (bell.game(value) if name == "game" else value) != _IMPLIED.get(
                name
            ):
                raise InputError(
                    f"`{name}` shapes a plan, and without one the factor is learned from all 16 cells, for a "
                    f"variable length. {advice}."
                )
        if (
            request_of(**{"rounds": 1, "gamma": 1, **self.plan_options, "length": "variable"}).kind
            is Kind.BLIND
        ):
            advice = "Give `plan`, or add `calibrate=0.1`"
            if self.bits:
                advice = "So it cannot stop at `bits`, once or again and again. Leave out `kind`"
            raise InputError(
                f"`kind='blind'` needs its factor and its number of rounds fixed in advance. {advice}."
            )

    def seed_source(self, hash_seed: BitSource | AnyPath | None) -> BitSource:
        """Return the source of the hash seed."""
        bias = self.plan.source_bias if self.plan else self.plan_options.get("source_bias", 0.0)
        if bias and hash_seed is None:
            raise InputError(
                "`source_bias` needs `hash_seed`: a file of the source's bits, drawn after the last setting, "
                "two for each round. If you have uniform bits for the seed, `settings_bias` gives more."
            )
        if isinstance(hash_seed, BitSource):
            return hash_seed
        return BitSource.system() if hash_seed is None else BitSource.file(hash_seed, bias=bias)

    def declare(
        self, feed: Recorded, options: ReadOptions | None, facts: Mapping[str, str] | None
    ) -> Declaration:
        """Return the declaration, and tell the feed where it ends and what its results are to say."""
        plan, given, bits = self.plan, self.plan_options, None if self.bits is None else int(self.bits)
        read = {name: getattr(options, name) for name in options.given} if options else {}
        shown = {"calibrate": self.calibrate, "bits": bits, "strict": self.strict, **given, **read}
        feed.describe({name: _text(value) for name, value in shown.items() if value}, facts)
        feed.notes.append(_FREE_LENGTH if bits or (plan and plan.any_rounds) else _FIXED_LENGTH)
        feed.planned = plan is not None
        if plan:
            return Declaration.by(plan, bits=bits, strict=self.strict)
        settings = feed.settings(given.get("settings"), given.get("settings_bias", 0.0), given.get("gamma"))
        feed.stop = int(given["rounds"]) if "rounds" in given else feed.stop
        terms = {name: given[name] for name in _DECLARED if name in given}
        if (bias := given.get("source_bias")) is not None:
            settings, terms["extractor"] = replace(settings, bias=bias, one_source=bias > 0), WEAK_SEED_FAMILY
        return Declaration(
            settings=settings, bits=bits, learned=not self.calibrate, strict=self.strict, **terms
        )


def _text(value: object) -> str:
    if isinstance(value, list | tuple) and not isinstance(value, bell.Inputs):
        return ", ".join(map(str, value))
    return "yes" if value is True else value.name if isinstance(value, bell.Game) else str(value)
