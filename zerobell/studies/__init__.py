"""Studies of many runs, plans or strategies: completeness, sweeps, tuning to noise, and adversaries.

The names load on first use, so that choosing a device does not wait for the rest.
"""

from typing import TYPE_CHECKING

from zerobell._lazy import on_first_use

if TYPE_CHECKING:
    from zerobell.studies._adversaries import adversary
    from zerobell.studies._adversary_audit import audit
    from zerobell.studies._completeness import Completeness, completeness
    from zerobell.studies._journal import fingerprint as fingerprint
    from zerobell.studies._strategy_choice import DeviceChoice as DeviceChoice, choose_device
    from zerobell.studies._sweep import Sweep, asks_for_rates as asks_for_rates, sweep
    from zerobell.studies._sweep_grid import (
        MOST_POINTS as MOST_POINTS,
        SWITCHES as SWITCHES,
        WHOLE_NUMBERS as WHOLE_NUMBERS,
        WORDS as WORDS,
        Row as Row,
        Value as Value,
        check_name as check_name,
    )
    from zerobell.studies._tasks import run_tasks as run_tasks
    from zerobell.studies.tuning import ideal_strategy, optimise_strategy

__all__ = [
    "Completeness",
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
    "run_tasks": "_tasks",
    "DeviceChoice": "_strategy_choice",
    "MOST_POINTS": "_sweep_grid",
    "Row": "_sweep_grid",
    "SWITCHES": "_sweep_grid",
    "Value": "_sweep_grid",
    "asks_for_rates": "_sweep",
    "WHOLE_NUMBERS": "_sweep_grid",
    "WORDS": "_sweep_grid",
    "check_name": "_sweep_grid",
    "fingerprint": "_journal",
    "Completeness": "_completeness",
    "Sweep": "_sweep",
    "adversary": "_adversaries",
    "audit": "_adversary_audit",
    "choose_device": "_strategy_choice",
    "completeness": "_completeness",
    "ideal_strategy": "tuning",
    "optimise_strategy": "tuning",
    "sweep": "_sweep",
}

if not TYPE_CHECKING:
    __getattr__ = on_first_use(__name__, _HOMES)


def __dir__() -> list[str]:
    return __all__
