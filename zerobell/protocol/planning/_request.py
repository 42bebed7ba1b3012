"""What a user asks of the planner, checked once."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from zerobell import bell, extractor
from zerobell._errors import InputError
from zerobell.bell import FAIR_COINS, Game, Inputs, Kind, Settings
from zerobell.certification.proof import check_recyclable
from zerobell.certification.relaxation import check_nodes
from zerobell.protocol.core.plans._limits import (
    WEAK_SEED_FAMILY,
    check_extractor,
    check_length,
    check_rounds,
    check_soundness,
)

LEAST_GAMMA = 1e-9
BEST = "best"
CHOSEN = (BEST, "best-coins")
"""The values of `settings` that leave them to the planner: any four probabilities, or two coins."""


@dataclass(frozen=True, kw_only=True)
class Request:
    """The arguments of `plan`, apart from the device."""

    game: Game
    kind: Kind
    rounds: int
    """With `bits` or `until_expansion`, only where the search for the fewest begins."""
    bits: int | None = None
    until_expansion: bool = False
    soundness: float = 2e-12
    abort_probability: float = 1e-3
    margin: float | None = None
    gamma: float | None = None
    inputs: Inputs | None = None
    settings: tuple[float, ...] | str = FAIR_COINS
    settings_bias: float = 0.0
    one_source: bool = False
    """Whether one source of that bias draws the settings and the hash seed."""
    analysis: str = "geat"
    length: str = "fixed"
    recycle_inputs: bool = False
    tests: str | None = None
    all_cells: bool = False
    extractor: str = "toeplitz"
    nodes: int | None = None

    def __post_init__(self) -> None:
        check_rounds(self.rounds)
        check_soundness(self.soundness)
        check_extractor(self.extractor)
        if self.nodes is not None:
            check_nodes(self.nodes)
        self._check_inputs()
        self._check_analysis()
        self._check_length()

    def _check_inputs(self) -> None:
        if self.gamma is not None and not LEAST_GAMMA <= self.gamma <= 1:
            raise InputError(f"`gamma` is the probability of a test, from 1e-9 to 1. It is {self.gamma}.")
        Settings(FAIR_COINS if isinstance(self.settings, str) else self.settings, self.settings_bias)
        if self.settings != FAIR_COINS and not self.all_test:
            raise InputError("with `settings` every round is scored, so `gamma` must go.")
        if self.settings_bias and not self.all_test:
            raise InputError("`settings_bias` needs `gamma=1`: a spot-checking run draws its own settings.")
        if self.inputs is not None and self.all_test:
            raise InputError("`inputs` must go: an all-test plan has no generation rounds.")
        if self.recycle_inputs:
            check_recyclable(self.kind)

    def _check_analysis(self) -> None:
        if self.analysis not in ("geat", "renyi"):
            raise InputError(f"`analysis` must be geat or renyi. It is {self.analysis!r}.")
        if self.analysis == "geat" and (option := _needing_renyi(vars(self))):
            raise InputError(f"{option} needs the Rényi analysis. Leave out `analysis='geat'`.")
        if self.tests not in (None, "counts", "score"):
            raise InputError(f"`tests` must be counts or score. It is {self.tests!r}.")
        if self.tests == "counts" and not self._countable:
            raise InputError(
                "`tests='counts'` fits only CHSH under the GEAT. A Bell expression, `all_cells=True` and the "
                "Rényi analysis each use one summed score."
            )

    def _check_length(self) -> None:
        check_length(self.length)
        if not 1e-200 <= self.abort_probability <= 0.5:
            raise InputError(
                f"`abort_probability` must lie from 1e-200 to 0.5. It is {self.abort_probability}."
            )
        if self.margin is not None and not 0 <= self.margin < 1:
            raise InputError(f"`margin` is a share of S − 2, from 0 to below 1. It is {self.margin}.")
        if self.margin and self.variable:
            raise InputError("a variable length has no threshold to miss, so `margin` must go.")
        if self.variable and self.smooths:
            raise InputError(
                f"`length='variable'` is proved only for toeplitz and modified-toeplitz, and `extractor` is "
                f"{self.extractor}. Leave one of them out."
            )

    @property
    def _countable(self) -> bool:
        return self.game.is_chsh and self.analysis == "geat" and not self.all_cells

    @property
    def on_counts(self) -> bool:
        """Whether the tests are Protocol 1's, and not one summed score."""
        return self._countable and self.tests != "score"

    @property
    def all_test(self) -> bool:
        """Whether every round is scored on its 16 cells."""
        return self.gamma == 1

    @property
    def variable(self) -> bool:
        """Whether the observed score sets the length."""
        return self.length == "variable"

    @property
    def smooths(self) -> bool:
        """Whether the length goes through the smooth min-entropy, and not a hash at order α."""
        return self.analysis == "geat" or not extractor.family(self.extractor).two_universal

    @property
    def open_settings(self) -> bool:
        """Whether the planner chooses how often each setting occurs, and so what the inputs cost."""
        return self.gamma is None or self.settings in CHOSEN

    @property
    def seeks_rounds(self) -> bool:
        """Whether the planner is to find the fewest rounds."""
        return self.bits is not None or self.until_expansion

    @property
    def cannot_expand(self) -> bool:
        """Whether the inputs cost 2 bits a round, which is the most that the outputs hold."""
        return self.all_test and self.settings == FAIR_COINS and not self.recycle_inputs


def _needing_renyi(arguments: dict[str, Any]) -> str | None:
    """Name an argument that the GEAT cannot serve."""
    asked = {
        "`length='variable'`": arguments.get("length") == "variable",
        "`settings`": arguments.get("settings", FAIR_COINS) != FAIR_COINS,
        "`recycle_inputs=True`": arguments.get("recycle_inputs"),
    }
    return next((name for name, given in asked.items() if given), None)


def request_of(
    *,
    game: str | Game = "chsh",
    kind: str | Kind = "global",
    rounds: float | None = None,
    bits: float | None = None,
    settings: Sequence[float] | str | None = None,
    **rest: Any,
) -> Request:
    """Check the arguments of `plan`, without planning."""
    rest = {name: value for name, value in rest.items() if value is not None}
    if rest.get("until_expansion"):
        if rounds is not None or bits is not None:
            given = "bits" if rounds is None else "rounds"
            raise InputError(f"`until_expansion=True` finds the rounds itself, so `{given}` must go.")
    elif (rounds is None) == (bits is None):
        raise InputError("give either `rounds`, or `bits` to find the fewest rounds that give so many.")
    if (source_bias := rest.pop("source_bias", None)) is not None:
        rest |= _of_one_source(source_bias, rest | {"settings": settings})
    if bits is not None:
        rest["bits"] = _whole("bits", bits)
    if "inputs" in rest:
        rest["inputs"] = Inputs.of(rest["inputs"])
    if "gamma" in rest:
        rest["gamma"] = float(rest["gamma"])
    if settings is not None:
        chosen = isinstance(settings, str) and settings in CHOSEN
        rest["settings"] = settings if chosen else Settings(settings).chances  # type: ignore[arg-type]
        rest.setdefault("gamma", 1.0)
    rest.setdefault("analysis", "renyi" if _needing_renyi(rest) else "geat")
    start = min(max(10**5, rest.get("bits", 0)), 10**15) if rounds is None else _whole("rounds", rounds)
    return Request(game=bell.game(game), kind=Kind(kind), rounds=start, **rest)


def _of_one_source(bias: float, given: dict[str, Any]) -> dict[str, Any]:
    """Return the arguments that a source bias implies, or refuse those that cannot go with it."""
    if not 0 <= bias < 0.5:
        raise InputError(f"`source_bias` must be at least 0 and below 0.5. It is {bias}.")
    every_round = "its bits are the settings themselves, so every round is scored, by coins near fair"
    implied = {
        "gamma": (1, every_round),
        "settings": (None, every_round),
        "inputs": (None, every_round),
        "settings_bias": (bias, "the settings have the source's own bias"),
        "length": ("variable", "a weak seed is paid for only at a variable length"),
        "analysis": ("renyi", "a weak seed is paid for only in the Rényi analysis"),
        "extractor": (WEAK_SEED_FAMILY, f"each seed bit costs output, and {WEAK_SEED_FAMILY} takes fewest"),
        "until_expansion": (False, "such a run gives better bits than it spends, and never more"),
        "recycle_inputs": (False, "the seed depends on the settings, so they cannot be hashed with it"),
    }
    for name, (value, reason) in implied.items():
        if given.get(name) not in (None, value):
            raise InputError(f"`{name}` cannot go with `source_bias`: {reason}. Leave one of them out.")
    return {name: value for name, (value, _) in implied.items() if value} | {"one_source": bias > 0}


def _whole(name: str, number: float) -> int:
    if not (1 <= number <= 1e15 and number == int(number)):
        raise InputError(f"`{name}` must be a whole number from 1 to 1e15. It is {number}.")
    return int(number)
