"""What a user asks of the planner, checked once."""

from dataclasses import dataclass

from zerobell._errors import InputError
from zerobell.bell import Game, Inputs, Kind
from zerobell.certification.proof import check_estimable, setting_distributions
from zerobell.certification.relaxation import check_nodes
from zerobell.protocol._limits import check_extractor, check_rounds, check_soundness

LEAST_GAMMA = 1e-9
ANALYSES = ("geat", "renyi")


@dataclass(frozen=True, kw_only=True)
class Request:
    """The arguments of `plan`, apart from the device."""

    game: Game
    kind: Kind
    rounds: int
    soundness: float = 2e-12
    abort_probability: float = 1e-3
    gamma: float | None = None
    inputs: Inputs | None = None
    analysis: str = "geat"
    tests: str | None = None
    all_cells: bool = False
    settings_bias: float = 0.0
    extractor: str = "toeplitz"
    nodes: int | None = None

    def __post_init__(self) -> None:
        check_rounds(self.rounds)
        check_soundness(self.soundness)
        check_extractor(self.extractor)
        setting_distributions(self.settings_bias)
        if self.nodes is not None:
            check_nodes(self.nodes)
        if not 1e-200 <= self.abort_probability <= 0.5:
            raise InputError(
                f"`abort_probability` must lie from 1e-200 to 0.5. It is {self.abort_probability}."
            )
        if self.gamma is not None and not LEAST_GAMMA <= self.gamma <= 1:
            raise InputError(f"`gamma` is the probability of a test, from 1e-9 to 1. It is {self.gamma}.")
        if self.analysis not in ANALYSES:
            raise InputError(f"`analysis` must be geat or renyi. It is {self.analysis!r}.")
        if self.analysis == "renyi":
            check_estimable(self.kind)
        if self.tests not in (None, "counts", "score"):
            raise InputError(f"`tests` must be counts or score. It is {self.tests!r}.")
        if self.tests == "counts" and not self._countable:
            raise InputError(
                "`tests='counts'` fits only CHSH under the GEAT. A Bell expression, `all_cells=True` "
                "and `analysis='renyi'` each test one summed score."
            )
        if self.settings_bias and not self.all_test:
            raise InputError("`settings_bias` needs `gamma=1`: a spot-checking run draws its own settings.")
        if self.inputs is not None and self.all_test:
            raise InputError("`inputs` must go: an all-test plan has no generation rounds.")

    @property
    def _countable(self) -> bool:
        return self.game.is_chsh and self.analysis == "geat" and not self.all_cells

    @property
    def on_counts(self) -> bool:
        """Whether the tests are Protocol 1's, and not one summed score."""
        return self._countable and self.tests != "score"

    @property
    def all_test(self) -> bool:
        """Whether every round is a test."""
        return self.gamma == 1
