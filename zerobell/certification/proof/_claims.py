"""The two things that a certificate can claim of one round, and what each needs proved."""

import math
from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from zerobell._errors import InputError
from zerobell.bell import (
    CELLS,
    FAIR_COINS,
    SETTINGS,
    Behaviour,
    Inputs,
    Kind,
    Settings,
    Shares,
    sixteen_numbers,
)
from zerobell.bell.links import kept_settings
from zerobell.certification.proof._blocks import Outcome, outcome_of, outcomes_at
from zerobell.certification.proof._intervals import Interval, interval, iv
from zerobell.certification.proof._verifier import Objective


def check_preprocessing(flip: float, kind: Kind = Kind.LOCAL, *, generates: bool = True) -> None:
    """Refuse a probability of flipping that 64 random bits cannot give exactly, or that has no place."""
    if flip and not 0.001 <= flip < 0.5:
        raise InputError(f"`preprocessing` must be 0, or from 0.001 to below 0.5. It is {flip}.")
    if flip and not (kind is Kind.LOCAL and generates):
        raise InputError("preprocessing belongs to Alice's output alone, in the rounds that are no tests.")


@dataclass(frozen=True)
class Tradeoff:
    """The claim that every quantum strategy has H(K | E, inputs) ≥ constant + Σ table[cell]·P(cell).

    Without `inputs` the entropy is averaged over the settings. Under a settings bias the average is by any
    distribution μ within it, and each term of the sum gains a factor 4·μ(x, y). With `preprocessing`, K is
    Alice's output after she has flipped it with that probability.
    """

    kind: Kind
    inputs: Inputs | None
    constant: float
    table: tuple[float, ...]
    settings_bias: float = 0.0
    preprocessing: float = 0.0

    def __post_init__(self) -> None:
        check_preprocessing(self.preprocessing, self.kind, generates=self.inputs is not None)
        object.__setattr__(self, "table", sixteen_numbers(self.table, "a tradeoff's table"))
        if not math.isfinite(self.constant):
            raise InputError(f"a tradeoff's constant must be finite. It is {self.constant}.")
        # The tradeoff does not depend on γ, but a bias is ruled out for every γ below 1.
        self.settings(1.0 if self.inputs is None else 0.5)

    def settings(self, gamma: float) -> Settings:
        """Return how the inputs are drawn when a round tests with this probability."""
        return Settings(FAIR_COINS, self.settings_bias, gamma, self.inputs)

    def __call__(self, behaviour: Behaviour) -> float:
        """Return the bits a round that the claim gives a device with this behaviour."""
        return self.constant + math.fsum(t * p for t, p in zip(self.table, behaviour.table, strict=True))

    @property
    def floor(self) -> float:
        return self.constant

    def objectives(self) -> list[Objective]:
        """Return what must be at least `floor`. The claim is linear in μ, so its extremes suffice."""
        objectives = []
        for shares in Settings(bias=self.settings_bias).extremes:
            counted = dict(zip(SETTINGS, shares, strict=True)) if self.inputs is None else {self.inputs: 1}
            weights: dict[Outcome, Interval] = defaultdict(int)
            for inputs, share in counted.items():
                for outcome in outcomes_at(self.kind, inputs, noisy=bool(self.preprocessing)):
                    weights[outcome] += interval(share) / iv.log(2)
            table = [interval(4 * shares[k // 4] * Fraction(t)) for k, t in enumerate(self.table)]
            objectives.append(Objective(dict(weights), table, 0.0, self.preprocessing))
        return objectives


class RoundResult(NamedTuple):
    """One of the things that a factor scores: a test's cell, or a generation round's outcome."""

    outcome: Outcome
    share: Fraction
    """μ(z): the probability of this kind of round with these inputs."""
    cells: tuple[int, ...]
    """The positions of the cells that make it up."""
    chances: tuple[Fraction, ...] = (Fraction(1),)
    """The probability with which each of them gives it."""


@dataclass(frozen=True)
class Factor:
    """The claim that F = 2^(β·score) is a quantum estimation factor with power β.

    That is, Σ μ(z)·F(k, z)·Q(k, z) ≤ 1 for every quantum strategy, where z is the kind of round with its
    inputs, k its scored outputs, and Q the Petz power of order 1 + β. The scores are those of the 16 test
    cells, then those of a generation round's outputs: a for local randomness, and otherwise 2a + b. For
    blind randomness Q is conditioned on Bob's system and output. With `preprocessing`, a generation round's
    output is flipped with that probability before it is scored. The rest is as in `Settings`.
    """

    kind: Kind
    inputs: Inputs | None
    gamma: float
    beta: float
    scores: tuple[float, ...]
    settings_bias: float = 0.0
    chances: tuple[float, ...] = FAIR_COINS
    one_source: bool = False
    preprocessing: float = 0.0

    def __post_init__(self) -> None:
        check_preprocessing(self.preprocessing, self.kind, generates=self.inputs is not None)
        object.__setattr__(self, "chances", self.settings.chances)
        if not 1e-20 <= self.beta < 1:
            raise InputError(f"a factor's power β must be at least 1e-20 and below 1. It is {self.beta}.")
        if len(self.scores) != (needed := len(self.results(self.settings.shares))):
            raise InputError(f"this factor needs {needed} scores.")
        if not all(abs(self.beta * score) < 1000 for score in self.scores):
            raise InputError("a factor must lie between 2^-1000 and 2^1000.")

    @classmethod
    def neutral(cls, kind: Kind, settings: Settings, beta: float, preprocessing: float = 0.0) -> "Factor":
        """Return F = 1, which is a factor for any round."""
        scores = (0.0,) * (16 + (0 if settings.inputs is None else len(outcomes_at(kind, settings.inputs))))
        drawn = settings.bias, settings.chances, settings.one_source
        return cls(kind, settings.inputs, settings.gamma, beta, scores, *drawn, preprocessing)

    @property
    def settings(self) -> Settings:
        """How the inputs are drawn."""
        if self.kind is Kind.LOCAL and not (self.settings_bias or self.one_source):
            return kept_settings(self.chances, self.gamma, self.inputs)
        return Settings(self.chances, self.settings_bias, self.gamma, self.inputs, self.one_source)

    def results(self, shares: Shares) -> list[RoundResult]:
        """Return what each score belongs to, when a test draws its setting by `shares`."""
        gamma = Fraction(self.gamma)
        # A test round of local randomness hashes both outputs.
        tested = Kind.GLOBAL if self.kind is Kind.LOCAL else self.kind
        results = [RoundResult(Outcome(tested, c), gamma * shares[k // 4], (k,)) for k, c in enumerate(CELLS)]
        flip = Fraction(self.preprocessing)
        for outcome in [] if self.inputs is None else outcomes_at(self.kind, self.inputs, noisy=bool(flip)):
            parts = {
                cell.position: Fraction(chance)
                for _, source, chance in outcome.sources(flip)
                for cell in CELLS
                if cell[:2] == self.inputs and outcome_of(self.kind, cell) == source
            }
            results.append(RoundResult(outcome, 1 - gamma, tuple(parts), tuple(parts.values())))
        return results

    @property
    def floor(self) -> float:
        """What each objective must be at least."""
        return 0.0

    def objectives(self) -> list[Objective]:
        """Return (1 - Σ μ·F·Q)/β for each extreme μ, written with Q = P - β·h and Σ μ·P = 1."""
        factors = [iv.exp(iv.log(2) * self.beta * score) for score in self.scores]
        objectives = []
        for shares in self.settings.extremes:
            weights: dict[Outcome, Interval] = defaultdict(int)
            table = [iv.mpf(0)] * 16
            for (outcome, share, cells, chances), factor in zip(self.results(shares), factors, strict=True):
                weights[outcome] += interval(share) * factor
                for cell, chance in zip(cells, chances, strict=True):
                    table[cell] += interval(share * chance) * (factor - 1) / self.beta
            objectives.append(Objective(dict(weights), table, self.beta, self.preprocessing))
        return objectives
