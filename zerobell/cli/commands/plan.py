"""Choose the protocol that gives a device the most net bits, and prove its output length.

With no options: class 2a, global randomness, 1e7 rounds, visibility 0.999.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from zerobell._errors import InputError
from zerobell._progress import Progress
from zerobell.bell import Behaviour, CountTable
from zerobell.certification.evidence import fit_remark
from zerobell.cli.answers._answer import Answer
from zerobell.cli.answers._plan import plan_fields, plan_rows
from zerobell.cli.options._device import (
    add_device_options,
    device_fields,
    device_from,
    device_rows,
    is_measured,
)
from zerobell.cli.options._force import add_force, check_new, unless_forced
from zerobell.cli.options._game import add_game_options, game_from, kind_from
from zerobell.cli.options._plan import add_plan_options, plan_from, renyi_hint, sized_arguments
from zerobell.protocol import NothingToCertifyError, Plan
from zerobell.protocol.files import PLAN, RESULT
from zerobell.protocol.planning import Request, in_short, request_of, rounds_to_expand

EXAMPLE = """
zerobell plan --class 2a --visibility 0.995 --rounds 1e8 --out plan.json
zerobell plan --class chsh --all-test --length variable --bits 512
"""


def configure(parser: ArgumentParser) -> None:
    """Add the command's options."""
    parser.add_argument("--out", metavar="FILE", help="save the plan with its certificate")
    add_force(parser)
    add_game_options(parser)
    add_plan_options(parser)
    add_device_options(parser)


def execute(options: Namespace, progress: Progress) -> Answer:
    """Make one plan."""
    game, kind = game_from(options, measured=is_measured(options)), kind_from(options)
    arguments = {"game": game, "kind": kind, **sized_arguments(options)}
    request = request_of(**arguments)
    _check_target(options)
    choice = device_from(options, game, kind, progress=progress)
    try:
        plan = plan_from(options, choice.expected, game, kind, progress)
    except NothingToCertifyError as refusal:
        return Answer(_refused(request, refusal), str(refusal), str(refusal))
    if options.out is not None:
        with unless_forced(options):
            plan.save(options.out)
    warnings, expanding = [], None
    if plan.net_rate <= 0:
        warning, expanding = _expansion(plan, choice.expected, arguments, progress)
        warnings.append(warning)
    forecast = isinstance(choice.expected, CountTable)
    if isinstance(choice.expected, CountTable):
        warnings += _forecast_notes(request, choice.expected, plan.expected)
    lines = [
        f"{'Forecast' if forecast else 'Plan'} ({choice.description}):",
        plan_rows(plan, *device_rows(choice)),
        *warnings,
        None if options.json else renyi_hint(plan),
        "Give --out FILE to keep the plan." if options.out is None else f"Saved as {options.out}.",
    ]
    fields = plan_fields(plan) | device_fields(choice)
    fields |= {"forecast": forecast, "rounds_to_expand": expanding, "warnings": warnings}
    return Answer(fields, "\n".join(filter(None, lines)))


def _refused(request: Request, refusal: NothingToCertifyError) -> dict[str, Any]:
    return {
        "net_rate": 0.0,
        "output_bits": 0,
        **{name: getattr(request, name) for name in ("gamma", "abort_probability", "soundness")},
        "rounds": None if request.bits else request.rounds,
        "rounds_needed": refusal.rounds_needed,
    }


def _expansion(
    plan: Plan, expected: Behaviour | CountTable, arguments: dict[str, Any], progress: Progress
) -> tuple[str, int | None]:
    """Return the warning for a plan that does not expand, and a number of rounds that would."""
    longer: dict[str, Any] = arguments | {"rounds": plan.rounds, "bits": None}
    warning = (
        "Warning: the inputs cost more bits than the output has, so this plan does not expand randomness."
    )
    if rounds := rounds_to_expand(expected, progress=progress, **longer):
        return f"{warning} It would with --rounds {in_short(rounds)}.", rounds
    if request_of(**longer).open_settings:
        return f"{warning} No run of up to 1e15 rounds would.", None
    cheaper = "--settings best" + " --analysis renyi" * (plan.analysis == "geat")
    advice = f"{cheaper} spends fewer bits" if plan.gamma == 1 else "leave out --gamma, to test less often"
    return f"{warning} With these settings no number of rounds would: {advice}.", None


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
            f"{request.abort_probability:g} of runs. --margin 0 trusts the table."
        )
    return notes


def _check_target(options: Namespace) -> None:
    if options.out is None:
        return
    path = Path(options.out)
    if path.name == PLAN and path.exists() and path.with_name(RESULT).exists():
        raise InputError(f"--out {path} is the plan of a stored result. Give another name.")
    check_new(options, path, "--out")
