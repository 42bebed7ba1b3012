"""The part of a plan that the engine needs."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from zerobell._errors import InputError
from zerobell.bell import FAIR_COINS, Inputs, Kind, Settings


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
        if self.recycle_inputs and self.kind is Kind.BLIND:
            raise InputError("`recycle_inputs` cannot go with `kind='blind'`, where Eve holds Bob's device.")

    @cached_property
    def settings(self) -> Settings:
        """The distribution of a round's inputs."""
        return Settings(self.chances, gamma=self.gamma, inputs=None if self.gamma == 1 else self.inputs)

    @property
    def input_entropy(self) -> float:
        """The entropy of all the inputs and test flags, below which no sampler's mean cost can lie."""
        chances = (self.gamma, 1 - self.gamma)
        setting = Settings(self.chances).entropy
        return self.rounds * (setting * self.gamma - sum(p * math.log2(p) for p in chances if p > 0))

    @cached_property
    def most_tests(self) -> int:
        """A number of tests that a run exceeds with probability below 1e-31, by Bernstein's inequality."""
        mean = math.ceil(Fraction(self.gamma) * self.rounds)
        return min(self.rounds, mean + 12 * math.isqrt(mean) + 76)

    @cached_property
    def sections(self) -> dict[str, int]:
        """The parts of the hashed string in order, each with its length. Zeros fill what the tests leave."""
        rounds, tests = self.rounds, self.most_tests
        sections = {"outputs": 2 * rounds} if self.kind is Kind.GLOBAL else {"alice": rounds}
        if self.kind is Kind.LOCAL:
            sections["bob in tests"] = tests
        if self.recycle_inputs and self.gamma < 1:
            sections["flags"] = rounds
        if self.recycle_inputs:
            sections["settings of tests"] = 2 * tests
        return sections

    @property
    def hashed_bits(self) -> int:
        """The length of the hashed string. It depends on no outcome, so it gives nothing away.

        >>> Schedule(10**6, 0.25, Inputs(0, 0), Kind.LOCAL).hashed_bits
        1256076
        """
        return sum(self.sections.values())
