"""The two things that a certificate can claim of one round, and what each needs proved."""

import math
from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction
from itertools import product

from zerobell._errors import InputError
from zerobell.bell import CELLS, SETTINGS, Behaviour, Inputs, Kind, sixteen_numbers
from zerobell.certification.proof._blocks import Outcome, outcome_of, outcomes_at
from zerobell.certification.proof._intervals import Interval, interval, iv
from zerobell.certification.proof._verifier import Objective


def setting_distributions(bias: float) -> list[tuple[Fraction, ...]]:
    """Return the extreme distributions μ(x, y) of independent inputs, each within `bias` of fair."""
    if not 0 <= bias < 0.5:
        raise InputError(f"`settings_bias` must be at least 0 and below 0.5. It is {bias}.")
    chances = sorted({Fraction(1, 2) - Fraction(bias), Fraction(1, 2) + Fraction(bias)})
    return [
        tuple((p if x else 1 - p) * (q if y else 1 - q) for x, y in SETTINGS)
        for p, q in product(chances, repeat=2)
    ]


def _check_round(inputs: Inputs | None, bias: float) -> None:
    setting_distributions(bias)
    if bias and inputs is not None:
        raise InputError("`settings_bias` needs `gamma=1`: a spot-checking run draws its own settings.")


@dataclass(frozen=True)
class Tradeoff:
    """The claim that every quantum strategy has H(K | E, inputs) ≥ constant + Σ table[cell]·P(cell).

    Without `inputs` the entropy is averaged over the settings. Under a settings bias the average is by any
    distribution μ within it, and each term of the sum gains a factor 4·μ(x, y).
    """

    kind: Kind
    inputs: Inputs | None
    constant: float
    table: tuple[float, ...]
    settings_bias: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "table", sixteen_numbers(self.table, "a tradeoff's table"))
        if not math.isfinite(self.constant):
            raise InputError(f"a tradeoff's constant must be finite. It is {self.constant}.")
        _check_round(self.inputs, self.settings_bias)

    def __call__(self, behaviour: Behaviour) -> float:
        """Return the bits a round that the claim gives a device with this behaviour."""
        return self.constant + math.fsum(t * p for t, p in zip(self.table, behaviour.table, strict=True))

    @property
    def floor(self) -> float:
        return self.constant

    def objectives(self) -> list[Objective]:
        """Return what must be at least `floor`. The claim is linear in μ, so its extremes suffice."""
        objectives = []
        for shares in setting_distributions(self.settings_bias):
            counted = dict(zip(SETTINGS, shares, strict=True)) if self.inputs is None else {self.inputs: 1}
            weights: dict[Outcome, Interval] = defaultdict(int)
            for inputs, share in counted.items():
                for outcome in outcomes_at(self.kind, inputs):
                    weights[outcome] += interval(share) / iv.log(2)
            table = [interval(4 * shares[k // 4] * Fraction(t)) for k, t in enumerate(self.table)]
            objectives.append(Objective(dict(weights), table, 0.0))
        return objectives


@dataclass(frozen=True)
class Factor:
    """The claim that F = 2^(β·score) is a quantum estimation factor with power β.

    That is, Σ μ(z)·F(k, z)·Q(k, z) ≤ 1 for every quantum strategy, where z is the kind of round with its
    inputs, k its hashed outputs, and Q the Petz power of order 1 + β. The scores are those of the 16 test
    cells, then those of a generation round's hashed outputs: 2a + b for global randomness, a for local.
    """

    kind: Kind
    inputs: Inputs | None
    gamma: float
    beta: float
    scores: tuple[float, ...]
    settings_bias: float = 0.0

    def __post_init__(self) -> None:
        check_estimable(self.kind)
        _check_round(self.inputs, self.settings_bias)
        if not 1e-20 <= self.beta < 1:
            raise InputError(f"a factor's power β must be at least 1e-20 and below 1. It is {self.beta}.")
        if not 0 < self.gamma <= 1 or (self.gamma == 1) != (self.inputs is None):
            raise InputError(
                f"γ must lie in (0, 1], and be 1 just when every round tests. It is {self.gamma}."
            )
        if len(self.scores) != 16 + len(self._generation_outcomes):
            raise InputError(f"this factor needs {16 + len(self._generation_outcomes)} scores.")
        if not all(abs(self.beta * score) < 1000 for score in self.scores):
            raise InputError("a factor must lie between 2^-1000 and 2^1000.")

    @property
    def _generation_outcomes(self) -> list[Outcome]:
        return [] if self.inputs is None else outcomes_at(self.kind, self.inputs)

    @property
    def floor(self) -> float:
        return 0.0

    def objectives(self) -> list[Objective]:
        """Return (1 - Σ μ·F·Q)/β for each extreme μ, written with Q = P - β·h and Σ μ·P = 1."""
        factors = [iv.exp(iv.log(2) * self.beta * score) for score in self.scores]
        gamma, generation = Fraction(self.gamma), self.inputs or (0, 0)
        objectives = []
        for shares in setting_distributions(self.settings_bias):
            # A test round hashes both outputs, whatever the kind.
            results = [(Outcome(Kind.GLOBAL, c), gamma * shares[c.position // 4], c[:2]) for c in CELLS]
            results += [(outcome, 1 - gamma, generation) for outcome in self._generation_outcomes]
            weights: dict[Outcome, Interval] = defaultdict(int)
            table = [iv.mpf(0)] * 16
            for (outcome, share, inputs), factor in zip(results, factors, strict=True):
                weights[outcome] += interval(share) * factor
                for cell in CELLS:
                    if cell[:2] == inputs and outcome_of(outcome.kind, cell) == outcome:
                        table[cell.position] += interval(share) * (factor - 1) / self.beta
            objectives.append(Objective(dict(weights), table, self.beta))
        return objectives


def check_estimable(kind: Kind) -> None:
    """Refuse the kind of randomness that quantum probability estimation does not cover."""
    if kind is Kind.BLIND:
        raise InputError(
            "`analysis='renyi'` does not cover `kind='blind'`: its theorem needs Eve's system to stay fixed, "
            "and here she gains Bob's in every round. Use `analysis='geat'`."
        )
