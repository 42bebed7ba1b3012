"""Whether a record's settings were drawn as declared, so that its rounds can be certified at all."""

from zerobell._errors import InputError, RefusalError
from zerobell.bell import Rounds, Settings
from zerobell.protocol.rounds.checks import FALSE_ALARM, ContinuousTests, DrawChecks, Repeats, mark_width

PASSED = (
    "The settings come as often as declared, and follow no pattern that is looked for",
    "No run of settings is stuck, cyclic or lopsided",
    "No marked run of settings comes twice",
)
"""The checks in words. With recycled inputs their figures would tell of a secret, so a result shows none."""

_NEED = "The proof needs each setting drawn afresh at random, in its own round."
_NEEDS_GAMMA = (
    "a spot-checking record needs `gamma`: the exact probability with which each round was made a test. "
    "The bound scales with it, so an estimate will not do."
)


class Admission:
    """Holds rounds to the declared `settings`. With `planned`, a plan has declared them.

    `continuous` is given the rounds as early as can be, and `add` gets them as they are used.
    """

    def __init__(self, settings: Settings, *, planned: bool) -> None:
        self.settings, self._planned = settings, planned
        self.continuous, self.repeats = ContinuousTests(settings), Repeats(mark_width(settings))
        self._draws, self._looks = DrawChecks(), 0

    def check_stated(self, gamma: float | None, chances: tuple[float, ...] | None, has_tests: bool) -> None:
        """Refuse a record that says that it was drawn otherwise."""
        settings = self.settings
        if gamma not in (None, settings.gamma):
            raise self._mismatch(f"it was run with γ = {gamma!r}, and the plan has γ = {settings.gamma!r}")
        if chances and Settings(chances).shares != settings.shares:
            raise self._mismatch(f"its settings were drawn at {chances}, and not at {settings.chances}")
        if not (settings.all_test or has_tests):
            raise self._mismatch(f"it has no test column, and γ is {settings.gamma:g}. Plan with `gamma=1`")

    def check_inputs(self, piece: Rounds) -> None:
        """Refuse generation rounds that were not declared."""
        if piece.all_test or piece.inputs == self.settings.inputs:
            return
        if not self.settings.all_test:
            raise self._mismatch(f"its generation inputs are {piece.inputs}, and not {self.settings.inputs}")
        if self._planned:
            raise self._mismatch("some rounds are not tests, and the plan is all-test")
        raise InputError(_NEEDS_GAMMA)

    def check_before(self, end: float) -> None:
        """Refuse the rounds up to `end`, if the continuous tests have seen a fault that begins among them."""
        alarm = self.continuous.alarm
        if not alarm or alarm.start >= end:
            return
        text = f"the settings are not random: from round {alarm.start + 1:,} on, {alarm.text}. {_NEED}"
        if alarm.start >= self.continuous.delay_tests and not alarm.by_share:
            raise RefusalError(f"{text} Remove the rounds from that one on, and mend the source.")
        raise RefusalError(
            text + f" If the source is meant to be lopsided:{self._advice}." * bool(self._advice)
        )

    def add(self, piece: Rounds) -> RefusalError | None:
        """Take the next rounds, and return the refusal of any that have come before."""
        first = self._draws.rounds
        self._draws.add(piece)
        repeat = self.repeats.add(piece.settings)
        return repeat and _repeated(first + int(piece.tests[repeat.place]), repeat.owner)

    def check_next(self, following: Rounds) -> None:
        """Refuse the rounds so far, if their last ones begin a run that has come before."""
        if repeat := self.repeats.foresee(following.settings[: max(0, self.repeats.width - 1)]):
            raise _repeated(self._draws.rounds, repeat.owner)

    def look(self) -> None:
        """Refuse flags and settings so far that the declared source would almost never give."""
        draws, settings = self._draws, self.settings
        self._looks += 1
        alarm = FALSE_ALARM / (3 * self._looks * (self._looks + 1))
        if not settings.all_test and (flags := draws.flags(settings.gamma)).p_value < alarm:
            raise self._mismatch(flags.text)
        if not draws.tests:
            return
        balance = draws.balance(settings)
        # A bias alone also makes settings repeat, and should not be reported as a pattern.
        lopsided = balance.p_value < alarm
        if (pattern := draws.patterns(None if lopsided else settings)).p_value < alarm:
            raise RefusalError(f"the settings are not random: {pattern.text}. {_NEED}")
        if lopsided:
            raise self._mismatch(balance.text + f". If that is meant:{self._advice}" * bool(self._advice))

    @property
    def _advice(self) -> str:
        if self.settings.one_source:
            return " take a larger `source_bias` from the source's specification"
        return self.settings.all_test * (
            f" {'plan with' if self._planned else 'give'} the probabilities that your source is built to "
            "have as `settings`, and as `settings_bias` a bound on their error in every round. Take both "
            "from the source's specification: a mean over the record bounds neither"
        )

    def _mismatch(self, reason: str) -> RefusalError:
        declarer = "the plan" if self._planned else "what was declared"
        return RefusalError(f"the record does not match {declarer}: {reason}.")


def _repeated(place: int, owner: str | None) -> RefusalError:
    return RefusalError(
        f"the rounds near round {place + 1:,} have come before: their settings are those of "
        f"{owner or 'earlier rounds of this record'}. No round may be hashed twice, so give each only once."
    )
