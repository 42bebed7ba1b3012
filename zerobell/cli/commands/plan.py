"""Choose the protocol that gives a device the most net bits, and prove its output length.

With no options: class 2a, global randomness, 1e7 rounds, visibility 0.999.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from zerobell._errors import InputError
from zerobell._progress import Progress
from zerobell._storage import check_replaceable
from zerobell.bell import CountTable
from zerobell.cli._answer import Answer
from zerobell.cli._device_options import add_device_options, device_from, is_measured
from zerobell.cli._game_options import add_game_options, game_from, kind_from
from zerobell.cli._plan_answer import plan_fields, plan_rows
from zerobell.cli._plan_options import DEFAULT_ROUNDS, add_plan_options, plan_arguments, plan_from, renyi_hint
from zerobell.lab.certifying import widened
from zerobell.protocol import NothingToCertifyError, Plan
from zerobell.protocol.files import PLAN, RESULT
from zerobell.protocol.planning import request_of

_LOSS = "Warning: the inputs cost more bits than the output has, so this plan does not expand randomness."


def configure(parser: ArgumentParser) -> None:
    """Add the command's options."""
    parser.add_argument("--out", metavar="FILE", help="save the plan with its certificate")
    add_game_options(parser)
    add_plan_options(parser)
    add_device_options(parser)


def execute(options: Namespace, progress: Progress) -> Answer:
    """Make one plan."""
    game, kind = game_from(options, measured=is_measured(options)), kind_from(options)
    request = request_of(game=game, kind=kind, **{"rounds": DEFAULT_ROUNDS, **plan_arguments(options)})
    if options.out is not None:
        _check_target(Path(options.out))
    choice = device_from(options, game, kind, progress=progress)
    try:
        plan = plan_from(options, choice.expected, game, kind, progress)
    except NothingToCertifyError as refusal:
        nothing = {"net_rate": 0.0, "output_bits": 0, "gamma": request.gamma}
        asked = {name: getattr(request, name) for name in ("abort_probability", "soundness", "rounds")}
        return Answer(
            {**nothing, **asked, "rounds_needed": refusal.rounds_needed}, str(refusal), str(refusal)
        )
    if options.out is not None:
        plan.save(options.out)
    forecast = isinstance(choice.expected, CountTable)
    warnings = [_LOSS] * (plan.net_rate < 0)
    if isinstance(choice.expected, CountTable):
        warnings += _forecast_notes(plan, choice.expected.trials)
    hint = None if options.json else renyi_hint(plan)
    lines = [
        f"{'Forecast' if forecast else 'Plan'} ({choice.description}):",
        plan_rows(plan),
        *warnings,
        hint,
        "Give --out FILE to keep the plan." if options.out is None else f"Saved as {options.out}.",
    ]
    return Answer(
        {**plan_fields(plan), "forecast": forecast, "warnings": warnings}, "\n".join(filter(None, lines))
    )


def _forecast_notes(plan: Plan, trials: int) -> list[str]:
    allowance = widened(max(plan.abort_probability, 1e-200), round(plan.gamma * plan.rounds), trials)
    remedy = f"--abort-probability {allowance:.0e} allows" if allowance > 1e-200 else "only more trials allow"
    notes = [
        "This is a forecast: a table certifies nothing. Record fresh rounds, then run 'zerobell certify'.",
        f"The abort bound is for a device exactly like the fit to {trials:,} trials. A real one differs by "
        f"their sampling error, which {remedy} for.",
    ]
    # Someone who has asked for so small a probability has made that allowance already.
    return notes if plan.abort_probability > 1e-6 else notes[:1]


def _check_target(path: Path) -> None:
    check_replaceable(path, "plan", "--out")
    if path.name == PLAN and path.exists() and path.with_name(RESULT).exists():
        raise InputError(f"--out {path} is the plan of a stored result. Give another name.")
