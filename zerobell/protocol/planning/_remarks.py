"""What a user should be told of a valid plan, whether it was just made or is read from a file."""

import math
from typing import Any, NamedTuple

from zerobell._documents import read_json
from zerobell._progress import Progress, silent
from zerobell._storage import AnyPath
from zerobell.bell import Behaviour, CountTable
from zerobell.certification import beyond_quantum
from zerobell.certification.evidence import fit_remark
from zerobell.certification.proof import FullStatistics
from zerobell.certification.review import misnamed
from zerobell.protocol.core.plans._plan import Plan
from zerobell.protocol.planning._advice import rounds_to_expand
from zerobell.protocol.planning._refusal import cheaper_inputs, in_short
from zerobell.protocol.planning._request import Request, request_of


class Advice(NamedTuple):
    """The warnings for a plan and, if it does not expand randomness, a number of rounds that would."""

    warnings: list[str]
    rounds_to_expand: int | None


def advise(
    made: Plan, expected: Behaviour | CountTable, *, progress: Progress = silent, **arguments: Any
) -> Advice:
    """Return the advice on what `plan(expected, **arguments)` made."""
    warnings, rounds = [], None
    if made.net_rate <= 0 and not made.source_bias:
        longer: dict[str, Any] = arguments | {"rounds": made.rounds, "bits": None}
        rounds = rounds_to_expand(expected, progress=progress, **longer)
        warnings.append(
            "Warning: the inputs cost more bits than the output has, so this plan does not expand "
            f"randomness. {_way_to_expand(request_of(**longer), rounds)}"
        )
    if isinstance(expected, CountTable):
        warnings += _forecast_notes(request_of(**arguments), expected, made.expected)
    return Advice(warnings, rounds)


def _way_to_expand(request: Request, rounds: int | None) -> str:
    if rounds:
        return f"It would with `rounds={in_short(rounds)}`."
    if request.open_settings:
        return "No run of up to 1e15 rounds would."
    return f"With these settings no number of rounds would: {cheaper_inputs(request)}."


def _forecast_notes(request: Request, counts: CountTable, fitted: Behaviour) -> list[str]:
    notes = [
        "This is a forecast: a table certifies nothing. Record fresh rounds, then run 'zerobell certify'."
    ]
    if remark := fit_remark(counts, fitted):
        notes.append(remark)
    if request.margin is None and not request.variable:
        notes.append(
            f"The abort bound is for a device exactly like the fit to {counts.trials:,} trials. The "
            f"thresholds allow for their sampling error, so the real device aborts about "
            f"{request.abort_probability:g} of runs. `margin=0` trusts the table."
        )
    return notes


def verify_plan(path: AnyPath) -> tuple[Plan, list[str]]:
    """Return what `Plan.load` does, and a warning for whatever in the file could mislead."""
    plan, stored = Plan.load(path), read_json(path)
    warnings = misnamed(stored["game"], plan.game)
    if beyond_quantum(FullStatistics(plan.expected)):
        warnings.append("no quantum device behaves as this plan expects.")
    if not math.isclose(stored["abort_probability"], plan.abort_probability, rel_tol=0.01, abs_tol=1e-15):
        warnings.append(
            f"the file states an abort probability of {stored['abort_probability']:.3g}, and this machine "
            f"finds {plan.abort_probability:.3g}."
        )
    return plan, warnings
