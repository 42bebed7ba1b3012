"""The part of a plan that the engine needs."""

import math
from dataclasses import dataclass
from fractions import Fraction

from zerobell._errors import InputError
from zerobell.bell import FAIR_COINS, Inputs, Kind


@dataclass(frozen=True)
class Schedule:
    """The rounds, the chance γ of a test, the generation inputs in the device's labels, and the kind."""

    rounds: int
    gamma: float
    inputs: Inputs
    kind: Kind
    chances: tuple[float, ...] = FAIR_COINS
    """The distribution of a test's setting, as in `Settings`."""
    recycle_inputs: bool = False
    """Whether the flags and the inputs are hashed along with the outputs."""

    def __post_init__(self) -> None:
        if self.rounds < 1:
            raise InputError(f"`rounds` must be 1 or more. It is {self.rounds}.")
        if not 0 < self.gamma <= 1:
            raise InputError(f"`gamma` must be above 0 and at most 1. It is {self.gamma}.")

    @property
    def input_entropy(self) -> float:
        """The entropy n·(2γ + h₂(γ)) of the inputs, below which no sampler's mean cost can lie."""
        chances = (self.gamma, 1 - self.gamma)
        return self.rounds * (2 * self.gamma - sum(p * math.log2(p) for p in chances if p > 0))

    @property
    def most_tests(self) -> int:
        """A number of tests that a run exceeds with probability below 1e-31, by Bernstein's inequality."""
        mean = math.ceil(Fraction(self.gamma) * self.rounds)
        return min(self.rounds, mean + 12 * math.isqrt(mean) + 76)

    @property
    def hashed_bits(self) -> int:
        """The length of the hashed string. It is fixed before the run, so that a hash seed can be too.

        >>> Schedule(10**6, 0.25, Inputs(0, 0), Kind.LOCAL).hashed_bits
        1256076
        """
        if self.kind is Kind.LOCAL:
            return self.rounds + self.most_tests
        return self.rounds * self.kind.most_bits
