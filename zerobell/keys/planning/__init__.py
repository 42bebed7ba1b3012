"""The searches for a key's rate and plan. They only propose: certificates and plans verify themselves."""

from zerobell.keys.planning._planner import check_arguments, plan, station_settings
from zerobell.keys.planning._rate import KeyRate, entropy_near, rate

__all__ = ["KeyRate", "check_arguments", "entropy_near", "plan", "rate", "station_settings"]
