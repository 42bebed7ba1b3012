"""The search for the best plan. It only proposes: a `Plan` verifies itself."""

from zerobell.protocol.planning._advice import (
    Alternative,
    best_alternative,
    rounds_to_expand,
)
from zerobell.protocol.planning._expectation import Expectation
from zerobell.protocol.planning._forecast import Forecaster
from zerobell.protocol.planning._planner import plan, proved_plan
from zerobell.protocol.planning._refusal import NothingToCertifyError, in_short
from zerobell.protocol.planning._remarks import Advice, advise, verify_plan
from zerobell.protocol.planning._request import CHOSEN, Request, request_of
from zerobell.protocol.planning.learning._calibration import Calibrated, calibration_counts
from zerobell.protocol.planning.learning._fitted import fitted_plan
from zerobell.protocol.planning.learning._learner import Learned, no_violation
from zerobell.protocol.planning.learning._recent import RecentCounts, Sample

__all__ = [
    "CHOSEN",
    "Advice",
    "Alternative",
    "Calibrated",
    "Expectation",
    "Forecaster",
    "Learned",
    "NothingToCertifyError",
    "RecentCounts",
    "Request",
    "Sample",
    "advise",
    "best_alternative",
    "calibration_counts",
    "fitted_plan",
    "in_short",
    "no_violation",
    "plan",
    "proved_plan",
    "request_of",
    "rounds_to_expand",
    "verify_plan",
]
