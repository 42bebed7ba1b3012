"""A concave reward for lowering a problem's costs. With it, one solve chooses a factor and its proof."""

from dataclasses import dataclass

import numpy as np

from zerobell.bell import Floats


@dataclass(frozen=True, eq=False)
class Utility:
    """U(t) = Σ weights·(1 - F^-ρ)/(ρ·β) with F = 1 + β·t, which is Σ weights·ln F/β at ρ = 0.

    The aversion ρ gives up some of a score's mean for a thinner lower tail, as Chernoff's bound does.
    """

    weights: Floats
    beta: float
    aversion: float = 0.0

    def value(self, t: Floats) -> float:
        """Return U."""
        return float(self.weights @ self._of_logarithms(np.log1p(self.beta * t)))

    def slope(self, t: Floats) -> Floats:
        """Return the gradient of U."""
        return np.asarray(self.weights * (1 + self.beta * t) ** -(1 + self.aversion))

    def stiffness(self, t: Floats) -> Floats:
        """Return how fast the logarithm of each slope falls with its t."""
        return (1 + self.aversion) * self.beta / (1 + self.beta * t)

    def conjugate(self, prices: Floats) -> float:
        """Return the most that U(t) - prices·t can be."""
        if prices.min() <= 0:
            return np.inf
        logarithms = -np.log1p((prices - self.weights) / self.weights) / (1 + self.aversion)
        return float(
            self.weights @ self._of_logarithms(logarithms) - prices @ np.expm1(logarithms) / self.beta
        )

    def longest_step(self, t: Floats, change: Floats) -> float:
        """Return the multiple of `change` at which some F would reach 0."""
        return 1 / max(float((-self.beta * change / (1 + self.beta * t)).max()), 1e-30)

    def _of_logarithms(self, logarithms: Floats) -> Floats:
        if not self.aversion:
            return logarithms / self.beta
        return np.asarray(-np.expm1(-self.aversion * logarithms) / (self.aversion * self.beta))
