"""Whether rounds were drawn as declared, and so can be certified at all. The score judges the device."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from zerobell._errors import InputError, RefusalError
from zerobell.bell import FAIR_COINS, CountTable, Inputs, Rounds, Settings
from zerobell.lab.certifying._feed import Feed
from zerobell.lab.importers import missing_setting
from zerobell.protocol import Plan
from zerobell.protocol.rounds.checks import FALSE_ALARM, DrawChecks, signalling

_NEED = "The proof needs each setting drawn afresh at random, in its own round."
_NEEDS_GAMMA = (
    "a spot-checking record needs `gamma`: the exact probability with which each round was made a test. "
    "The bound scales with it, so an estimate will not do."
)


class Admission:
    """A feed's rounds, held to the declared `settings`. With `planned`, a plan has declared them."""

    def __init__(self, feed: Feed, settings: Settings, *, planned: bool) -> None:
        self.feed, self.settings = feed, settings
        self._declarer = "the plan" if planned else "what was declared"
        self._checks, self._looks = DrawChecks(), 0
        self._planned = planned
        gamma, recorded = settings.gamma, feed.stream.gamma
        if recorded not in (None, gamma):
            raise self._mismatch(f"it was run with γ = {recorded!r}, and the plan has γ = {gamma!r}")
        if (chances := feed.stream.chances) and Settings(chances).shares != settings.shares:
            raise self._mismatch(f"its settings were drawn at {chances}, and not at {settings.chances}")
        if gamma < 1 and not feed.stream.has_tests:
            raise self._mismatch(f"it has no test column, and γ is {gamma:g}. Plan with `gamma=1`")

    def take(self, rounds: float) -> Iterator[Rounds]:
        """Yield the next so many rounds, or all that are left. Stray generation rounds are refused."""
        for columns in self.feed.take(rounds):
            if self.settings.all_test and not columns.all_test:
                if not self._planned:
                    raise InputError(_NEEDS_GAMMA)
                raise self._mismatch("some rounds are not tests, and the plan is all-test")
            self._checks.add(columns)
            if not columns.all_test and columns.inputs != self.settings.inputs:
                raise self._mismatch(
                    f"its generation inputs are {columns.inputs}, and not {self.settings.inputs}"
                )
            yield columns

    def look(self) -> None:
        """Refuse flags and settings so far that the declared source would almost never give."""
        checks, settings = self._checks, self.settings
        self._looks += 1
        alarm = FALSE_ALARM / (3 * self._looks * (self._looks + 1))
        if not settings.all_test and (flags := checks.flags(settings.gamma)).p_value < alarm:
            raise self._mismatch(flags.text)
        if not checks.tests:
            return
        balance = checks.balance(settings)
        # A bias alone also makes settings repeat, and should not be reported as a pattern.
        lopsided = balance.p_value < alarm
        if (pattern := checks.patterns(None if lopsided else settings)).p_value < alarm:
            raise RefusalError(f"the settings are not random: {pattern.text}. {_NEED}")
        if lopsided:
            advice = (
                f". {'Plan with' if self._planned else 'Give'} the probabilities that your source is built "
                "to have as `settings`, and as `settings_bias` a bound on their error in every round. Take "
                "both from the source's specification: a mean over the record bounds neither"
            )
            raise self._mismatch(f"{balance.text}{advice * settings.all_test}")

    def _mismatch(self, reason: str) -> RefusalError:
        return RefusalError(f"the record does not match {self._declarer}: {reason}.")


def declared_settings(feed: Feed, choices: Mapping[str, Any]) -> Settings:
    """Return how the inputs were drawn, as `choices` or a transcript say. Failing both, by fair coins."""
    stated, recorded = choices.get("gamma"), feed.stream.gamma
    if None not in (recorded, stated) and recorded != stated:
        raise InputError(
            f"`gamma` is {stated}, but the transcript was run with γ = {recorded}. Leave it out."
        )
    gamma = float(next(gamma for gamma in (stated, recorded, 1) if gamma is not None))
    chances = choices.get("settings", feed.stream.chances or FAIR_COINS)
    inputs = _generation_inputs(feed, gamma) if gamma < 1 else None
    return Settings(chances, choices.get("settings_bias", 0.0), gamma, inputs)


def _generation_inputs(feed: Feed, gamma: float) -> Inputs:
    """Return the inputs of the record's first generation round."""
    enough = math.ceil(40 / (1 - gamma))
    opening = feed.peek(enough, least=enough)
    if opening.all_test or opening.inputs is None:
        raise InputError(
            f"`gamma` is {gamma}, and the first {len(opening):,} rounds are all tests. Leave it out."
        )
    return opening.inputs


def check_fresh(test_counts: np.ndarray, plan: Plan) -> None:
    """Refuse the data that a plan was fitted to."""
    if plan.fitted_digest and CountTable(test_counts).digest == plan.fitted_digest:
        raise RefusalError(
            "the plan was fitted to this very data, and a bound tuned on the rounds that it certifies is "
            "unsound. Record fresh rounds, or leave out `plan`."
        )


def doubts(counts: CountTable) -> list[str]:
    """Say where the published counts speak against the assumptions. No verdict depends on it."""
    if missing_setting(counts):
        return []
    found = []
    if (seen := signalling(counts)).p_value < FALSE_ALARM:
        found.append(
            f"Warning: the tests signal, by {seen.sigmas:.0f} standard deviations, which isolated devices do "
            "not. If they are not isolated, the guarantee is void."
        )
    # Correlators of ±1 have a standard error of 0, so take the largest that S can have.
    spread = math.sqrt((1 / np.reshape(counts.counts, (4, 4)).sum(axis=1)).sum())
    if (chsh := counts.frequencies.chsh) > math.sqrt(8) + 6 * spread:
        found.append(
            f"Warning: S = {chsh:.3f} is beyond what isolated quantum devices reach. If rounds were dropped, "
            "or a device knew the other's setting, the guarantee is void."
        )
    return found
