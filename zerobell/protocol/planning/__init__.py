"""The search for the best plan. It only proposes: a `Plan` verifies itself."""

from zerobell.protocol.planning._advice import (
    Alternative,
    NothingToCertifyError,
    best_alternative,
    in_short,
    rounds_to_expand,
)
from zerobell.protocol.planning._calibration import Calibrated, calibration_counts
from zerobell.protocol.planning._expectation import Expectation
from zerobell.protocol.planning._fitted import fitted_plan
from zerobell.protocol.planning._forecast import Forecaster
from zerobell.protocol.planning._learner import Learned, no_violation
from zerobell.protocol.planning._planner import plan, proved_plan
from zerobell.protocol.planning._recent import Sample
from zerobell.protocol.planning._remarks import Advice, advise, verify_plan
from zerobell.protocol.planning._request import Request, request_of

__all__ = [
    "Advice",
    "Alternative",
    "Calibrated",
    "Expectation",
    "Forecaster",
    "Learned",
    "NothingToCertifyError",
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
