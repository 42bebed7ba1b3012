"""Studies of many runs, plans or strategies: completeness, sweeps, tuning to noise, and adversaries.

The names load on first use, so that choosing a device does not wait for the rest.
"""

from typing import TYPE_CHECKING

from zerobell._lazy import on_first_use

if TYPE_CHECKING:
    from zerobell.studies._strategy_choice import DeviceChoice, choose_device
    from zerobell.studies.aborts._completeness import Completeness, completeness
    from zerobell.studies.adversaries._audit import audit
    from zerobell.studies.adversaries._cheats import adversary
    from zerobell.studies.sweeps._sweep import Sweep, sweep
    from zerobell.studies.tuning import ideal_strategy, optimise_strategy

__all__ = [
    "Completeness",
    "DeviceChoice",
    "Sweep",
    "adversary",
    "audit",
    "choose_device",
    "completeness",
    "ideal_strategy",
    "optimise_strategy",
    "sweep",
]

_HOMES = {
    "DeviceChoice": "_strategy_choice",
    "Completeness": "aborts._completeness",
    "Sweep": "sweeps._sweep",
    "adversary": "adversaries._cheats",
    "audit": "adversaries._audit",
    "choose_device": "_strategy_choice",
    "completeness": "aborts._completeness",
    "ideal_strategy": "tuning",
    "optimise_strategy": "tuning",
    "sweep": "sweeps._sweep",
}

if not TYPE_CHECKING:
    __getattr__ = on_first_use(__name__, _HOMES)


def __dir__() -> list[str]:
    return __all__
