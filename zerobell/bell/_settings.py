"""How a round's inputs are drawn, and what they cost."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import product

from zerobell._errors import InputError
from zerobell.bell._cells import SETTINGS, Inputs

FAIR_COINS = (0.5, 0.5)

Shares = tuple[Fraction, ...]
"""The exact probabilities μ(x, y) of the four settings, in the order 00, 01, 10, 11."""

_LEAST_CHANCE = 1e-12


@dataclass(frozen=True)
class Settings:
    """The distribution of a round's inputs. It is declared in advance, never estimated from the rounds.

    A round is a test with probability `gamma`, and otherwise uses `inputs`. A test draws its setting by
    `chances`: two numbers are each party's probability of input 1, and four are the probabilities of 00, 01,
    10 and 11, divided by their exact sum. Each of two coins may be off by up to `bias`. With
    `one_source`, a single source of that bias draws x, then y, and in the end the hash seed.

    >>> Settings((0.25, 0.5)).shares
    (Fraction(3, 8), Fraction(3, 8), Fraction(1, 8), Fraction(1, 8))
    """

    chances: tuple[float, ...] = FAIR_COINS
    bias: float = 0.0
    gamma: float = 1.0
    inputs: Inputs | None = None
    one_source: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "chances", _checked_chances(self.chances))
        if not 0 < self.gamma <= 1 or (self.gamma == 1) != (self.inputs is None):
            raise InputError(
                f"γ must lie in (0, 1], and be 1 just when every round tests. It is {self.gamma}."
            )
        room = min(*self.chances, 1 - max(self.chances))
        if self.bias and len(self.chances) == 4:
            raise InputError("`settings_bias` widens two coins. Give `settings` as two numbers, not four.")
        if not 0 <= self.bias < room:
            raise InputError(f"`settings_bias` must be at least 0 and below {room:g}. It is {self.bias}.")
        if self.bias and not self.all_test:
            raise InputError("`settings_bias` needs `gamma=1`: a spot-checking run draws its own settings.")
        if not (self.fair or self.all_test):
            raise InputError("with `settings` every round is scored, so `gamma` must go.")
        if self.one_source and not (self.bias and self.fair):
            raise InputError("one source for the settings and the seed must have a bias about fair bits.")

    @property
    def all_test(self) -> bool:
        """Whether every round is scored on its 16 cells, so that no round needs a test flag."""
        return self.inputs is None

    @property
    def fair(self) -> bool:
        """Whether a test's inputs are two fair coins, but for any bias."""
        return self.chances == FAIR_COINS

    @property
    def separable(self) -> bool:
        """Whether each station can draw its inputs alone, with a coin of its own."""
        independent = self.shares[0] * self.shares[3] == self.shares[1] * self.shares[2]
        return self.all_test and independent and not self.one_source

    @property
    def needs(self) -> str:
        """What the stations need to draw these inputs, in words."""
        if not self.all_test:
            return "need a shared, secret choice of the rounds that test"
        return "each needs only a coin of its own" if self.separable else "need one source for both inputs"

    @cached_property
    def shares(self) -> Shares:
        """The declared distribution of a test's setting."""
        exact = [Fraction(chance) for chance in self.chances]
        return _of_coins(*exact) if len(exact) == 2 else tuple(share / sum(exact) for share in exact)

    @cached_property
    def extremes(self) -> tuple[Shares, ...]:
        """The corners of all that a test's distribution may be: by Alice's coin, then Bob's, low first.

        From one source, Bob's coin at x = 0 and his coin at x = 1 vary apart.
        """
        if not self.bias:
            return (self.shares,)
        bias = Fraction(self.bias)
        ends = [(Fraction(chance) - bias, Fraction(chance) + bias) for chance in self.chances]
        return tuple(_of_coins(*coins) for coins in product(*ends, *ends[1:] * self.one_source))

    @property
    def source_bias(self) -> float:
        """How far from fair each bit of the hash seed may be."""
        return self.bias * self.one_source

    @property
    def entropy(self) -> float:
        """The bits that one round's inputs and test flag hold, and so about what they cost."""
        chances = [1 - self.gamma, *(self.gamma * float(share) for share in self.shares)]
        return -math.fsum(chance * math.log2(chance) for chance in chances if chance)

    def __str__(self) -> str:
        if not self.all_test:
            return f"γ = {self.gamma:g} of them test, and the rest use inputs {self.inputs}"
        chances = ", ".join(f"{chance:g}" for chance in self.chances)
        words = "all of them tests"
        if len(self.chances) == 4:
            words = f"all scored, with the settings 00, 01, 10, 11 at {chances}"
        elif not self.fair:
            words = f"all scored, with P(x=1), P(y=1) = {chances}"
        if self.one_source:
            return f"{words}, with settings and seed from one source of bias up to {self.bias:g}"
        return f"{words}, with settings biased by up to {self.bias:g}" if self.bias else words


def _of_coins(p: Fraction, *bob: Fraction) -> Shares:
    return tuple((p if x else 1 - p) * (bob[-x] if y else 1 - bob[-x]) for x, y in SETTINGS)


def _checked_chances(given: tuple[float, ...]) -> tuple[float, ...]:
    rule = "`settings` must be two probabilities, of x = 1 and of y = 1, or four, of 00, 01, 10 and 11"
    try:
        chances = () if isinstance(given, str) else tuple(map(float, given))
    except (TypeError, ValueError, OverflowError):
        chances = ()
    if len(chances) not in (2, 4):
        raise InputError(f"{rule}. It is {given!r}.")
    if not all(_LEAST_CHANCE <= chance <= 1 - _LEAST_CHANCE for chance in chances):
        raise InputError(f"{rule}, and a Bell test needs each above 0 and below 1. It is {chances}.")
    if len(chances) == 4 and abs(sum(chances) - 1) > 1e-6:
        raise InputError(f"the four probabilities of `settings` must sum to 1, not {sum(chances):.7g}.")
    return FAIR_COINS if chances == (0.25,) * 4 else chances
