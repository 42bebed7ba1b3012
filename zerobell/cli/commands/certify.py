"""Apply a plan's abort tests to recorded rounds, and extract the bits.

Give a plan that was fixed before the data was taken, or --calibrate 0.1 to plan from the first tenth of the
record and certify the rest. The game and plan options go only with --calibrate.
"""

from argparse import ArgumentParser, Namespace
from dataclasses import replace
from typing import Any

from zerobell import lab
from zerobell._errors import RefusalError
from zerobell._progress import Progress
from zerobell.cli._answer import Answer
from zerobell.cli._game_options import add_game_options, game_from, kind_from
from zerobell.cli._plan_options import add_plan_options, plan_arguments
from zerobell.cli._reader_options import add_reader_options, read_options_from
from zerobell.cli._result_answer import refused_answer, saved_answer
from zerobell.cli._saved_plan import saved_plan
from zerobell.cli._values import number
from zerobell.protocol.files import claimed_folder


def configure(parser: ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument("record", nargs="+", metavar="RECORD", help="the rounds, in one file or in parts")
    plan = parser.add_mutually_exclusive_group(required=True)
    plan.add_argument("--plan", metavar="FILE", help="a plan that 'zerobell plan' saved")
    plan.add_argument(
        "--calibrate", type=number, metavar="SHARE", help="plan from this share of the rounds, such as 0.1"
    )
    parser.add_argument(
        "--hash-seed",
        metavar="FILE",
        help="packed uniform bits, independent of the data (default: 'os', the operating system's)",
    )
    parser.add_argument(
        "--out", metavar="DIR", help="the folder for the result (default: a new zerobell-certify)"
    )
    add_game_options(parser)
    add_plan_options(parser)
    add_reader_options(parser)


def _planning(options: Namespace) -> dict[str, Any]:
    if options.plan is not None:
        return {"plan": saved_plan(options)}
    game, kind = game_from(options, measured=True), kind_from(options)
    return {"calibrate": options.calibrate, "game": game, "kind": kind, **plan_arguments(options)}


def execute(options: Namespace, progress: Progress) -> Answer:
    """Certify the record, and save the result."""
    with claimed_folder(options.out, stem="zerobell-certify") as folder:
        try:
            result = lab.certify(
                options.record,
                hash_seed=None if options.hash_seed == "os" else options.hash_seed,
                options=read_options_from(options),
                progress=progress,
                **_planning(options),
            )
        except RefusalError as refusal:
            answer = refused_answer(refusal, None, {})
            return replace(answer, text=f"Refused: {answer.text}")
        answer = saved_answer(result, folder, progress)
    if not result.accepted:
        return answer
    assumed = "".join(f"\n  - {assumption}" for assumption in result.assumptions)
    return replace(answer, text=f"{answer.text}\nAssumed, since no data can check it:{assumed}")
