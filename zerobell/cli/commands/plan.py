"""Choose the protocol that gives a device the most net bits, and prove its output length.

With no options: class 2a, global randomness, 1e7 rounds, visibility 0.999.
"""

from argparse import ArgumentParser, Namespace
from typing import Any

from zerobell._progress import Progress
from zerobell.bell import CountTable
from zerobell.cli._earlier_files import check_document, setting_aside, with_kept
from zerobell.cli.answers._answer import Answer
from zerobell.cli.answers._plan import plan_fields, plan_rows
from zerobell.cli.options._device import (
    add_device_options,
    device_fields,
    device_from,
    device_rows,
    is_measured,
)
from zerobell.cli.options._force import add_force
from zerobell.cli.options._game import add_game_options, game_from, is_key, kind_from
from zerobell.cli.options._pace import add_pace_options, pace_fields, pace_rows, time_advice
from zerobell.cli.options._plan import add_plan_options, plan_from, renyi_hint, sized_arguments
from zerobell.protocol import NothingToCertifyError
from zerobell.protocol.planning import Request, advise, request_of

EXAMPLE = """
zerobell plan --class 2a --visibility 0.995 --rounds 1e8 --out plan.json
zerobell plan --class chsh --all-test --length variable --bits 512
zerobell plan --class chsh --until-expansion --pulse-rate 1e6
"""

_FOR_STATIONS = "Separated stations cannot draw these settings. For them, use --settings best-coins."


def configure(parser: ArgumentParser) -> None:
    """Add the command's options."""
    parser.add_argument("--out", metavar="FILE", help="save the plan with its certificate")
    parser.add_argument(
        "--until-expansion",
        action="store_true",
        default=None,
        help="in place of --rounds: about the fewest that give more bits than their inputs cost",
    )
    add_force(parser, "replace an earlier --out, and keep no copy of it")
    add_game_options(parser)
    add_plan_options(parser)
    add_pace_options(parser)
    add_device_options(parser)


def execute(options: Namespace, progress: Progress) -> Answer:
    """Make one plan."""
    if is_key(options):
        from zerobell.cli._keys import plan_answer

        return plan_answer(options, progress)
    game, kind = game_from(options, measured=is_measured(options)), kind_from(options)
    arguments = {"game": game, "kind": kind, **sized_arguments(options)}
    request = request_of(**arguments)
    check_document(options, options.out, "--out")
    choice = device_from(options, game, kind, progress=progress)
    try:
        plan = plan_from(options, choice.expected, game, kind, progress)
    except NothingToCertifyError as refusal:
        reason = f"{refusal}{time_advice(options, refusal.rounds_needed)}"
        return Answer(_refused(request, refusal, options), reason, reason)
    with setting_aside(options) as kept:
        if options.out is not None:
            plan.save(options.out)
    warnings, expanding = advise(plan, choice.expected, progress=progress, **arguments)
    if expanding:
        warnings[0] += time_advice(options, expanding)
    yields = plan.rounds, plan.output_bits, plan.net_rate
    forecast = isinstance(choice.expected, CountTable)
    pace = pace_rows(options, *yields, amplifies=bool(plan.source_bias))
    lines = [
        f"{'Forecast' if forecast else 'Plan'} ({choice.description}):",
        plan_rows(plan, *pace, *device_rows(choice)),
        *warnings,
        _FOR_STATIONS if request.settings == "best" and not plan.settings.separable else None,
        None if options.json else renyi_hint(plan),
        "Give --out FILE to keep the plan." if options.out is None else f"Saved as {options.out}.",
    ]
    fields = plan_fields(plan) | device_fields(choice) | pace_fields(options, *yields)
    fields |= {"forecast": forecast, "rounds_to_expand": expanding, "warnings": warnings}
    return with_kept(Answer(fields, "\n".join(filter(None, lines))), kept)


def _refused(request: Request, refusal: NothingToCertifyError, options: Namespace) -> dict[str, Any]:
    rounds = None if request.seeks_rounds else request.rounds
    return {
        "net_rate": 0.0,
        "output_bits": 0,
        **{name: getattr(request, name) for name in ("gamma", "abort_probability", "soundness")},
        "rounds": rounds,
        "rounds_needed": refusal.rounds_needed,
        **pace_fields(options, rounds, 0, 0.0),
    }
