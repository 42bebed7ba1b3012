"""The search for the best plan. It only proposes: a `Plan` verifies itself."""

from zerobell.protocol.planning._forecast import Forecaster
from zerobell.protocol.planning._planner import renyi_gives_more, request_of

__all__ = ["Forecaster", "renyi_gives_more", "request_of"]
