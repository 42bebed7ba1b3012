"""Searches for the state, the angles and the pump that suit a device's noise. They prove nothing."""

from zerobell.studies.tuning._game import ideal_strategy, optimise_strategy
from zerobell.studies.tuning._tune import tuned

__all__ = ["ideal_strategy", "optimise_strategy", "tuned"]
