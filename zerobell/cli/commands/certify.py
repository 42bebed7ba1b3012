"""Extract the certified bits from recorded rounds.

With no plan, certify gives up a short opening, learns the device as the rounds go by, and gives as many bits
as they earn. Declare how the settings were drawn, if not by two fair coins. The options for a game, an
analysis or abort tests go only with --calibrate.
"""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from zerobell import lab
from zerobell._errors import InputError, RefusalError
from zerobell._progress import Progress
from zerobell.cli.answers._answer import Answer
from zerobell.cli.answers._result import refused_answer, saved_answer
from zerobell.cli.options._force import add_force
from zerobell.cli.options._game import add_game_options, game_from, kind_from
from zerobell.cli.options._plan import add_plan_options, plan_arguments
from zerobell.cli.options._reader import add_reader_options, read_options_from
from zerobell.cli.options._result import add_result_options, result_arguments
from zerobell.cli.options._saved_plan import saved_plan
from zerobell.cli.options._stations import add_station_options, record_from
from zerobell.cli.options._values import number
from zerobell.lab.certifying import STEM
from zerobell.protocol.files import claimed_folder
from zerobell.protocol.store import series_text

EXAMPLE = """
zerobell certify rounds.csv --out result
zerobell certify rounds.csv --settings 0.3,0.3 --settings-bias 1e-3
zerobell certify --alice alice.dat --bob bob.dat --stations stations.toml
zerobell certify - --bits 512 --repeat --out beacon
"""

# The options that mean something else for a record than for a plan.
_HELP = {
    "rounds": "without a plan: use only the first N rounds (default: all)",
    "bits": "stop as soon as N bits are certified",
    "gamma": "the exact probability of a test, for a record with a test column",
    "settings": "how the settings were drawn: by two coins PX,PY (the chance of 1), or by P00,P01,P10,P11 "
    "(default: fair coins)",
    "settings_bias": "each coin may be off by up to B, in any round",
}


def configure(parser: ArgumentParser) -> None:
    """Add the command's arguments."""
    add = parser.add_argument
    add("record", nargs="*", metavar="RECORD", help="the rounds, in one file or in parts; - reads a pipe")
    add("--out", metavar="DIR", help=f"the folder for the result (default: a new {STEM})")
    add(
        "--repeat",
        action="store_true",
        help="with --bits: go on, block after block. After a kill, the same command resumes",
    )
    add(
        "--hash-seed",
        metavar="FILE",
        help="packed uniform bits, independent of the data (default: 'os', the operating system's)",
    )
    plan = parser.add_mutually_exclusive_group()
    plan.add_argument("--plan", metavar="FILE", help="a plan that was saved before the data was taken")
    plan.add_argument(
        "--calibrate", type=number, metavar="SHARE", help="plan from this share of the rounds, such as 0.1"
    )
    add_result_options(parser)
    add_force(parser)
    add_plan_options(parser)
    add_game_options(parser)
    add_station_options(parser)
    add_reader_options(parser)
    for action in parser._actions:
        action.help = _HELP.get(action.dest, action.help)


def execute(options: Namespace, progress: Progress) -> Answer:
    """Certify the record, and save the result."""
    try:
        return (_blocks if options.repeat else _one_result)(options, progress)
    except RefusalError as refusal:
        answer = refused_answer(refusal, None, {"blocks": []} if options.repeat else {})
        return replace(answer, text=f"Refused: {answer.text}")


def _arguments(options: Namespace, progress: Progress) -> dict[str, Any]:
    common = {
        "hash_seed": None if options.hash_seed == "os" else options.hash_seed,
        "options": read_options_from(options),
        "bits": options.bits,
        "progress": progress,
        **result_arguments(options),
    }
    if options.plan is not None:
        return common | {"plan": saved_plan(Namespace(**vars(options) | {"bits": None}))}
    return common | {
        "game": game_from(options, measured=True),
        "kind": kind_from(options),
        **plan_arguments(options),
    }


def _one_result(options: Namespace, progress: Progress) -> Answer:
    with claimed_folder(options.out, stem=STEM, replace=options.force) as folder:
        arguments = _arguments(options, progress)
        result = lab.certify(record_from(options), calibrate=options.calibrate, scratch=folder, **arguments)
        answer = saved_answer(result, folder, progress, replace=options.force)
    return replace(answer, text=answer.text + _assumed(result.assumptions)) if result.accepted else answer


def _blocks(options: Namespace, progress: Progress) -> Answer:
    if options.bits is None:
        raise InputError("--repeat needs --bits, the length of each block, such as --bits 512.")
    if options.calibrate is not None:
        raise InputError("--repeat learns as it goes, and needs no --calibrate. Leave that out.")
    if options.force:
        raise InputError(
            "--repeat never replaces a block, whose rounds would be hashed twice. Leave out --force."
        )
    series = lab.certify_blocks(record_from(options), options.out, **_arguments(options, progress))
    folder = Path(series.blocks[0].folder).parent
    text = series_text(series) + _assumed(series.last.assumptions)
    return Answer({**series.to_dict(), "folder": str(folder)}, text, series.reason)


def _assumed(assumptions: Iterable[str]) -> str:
    return "\nAssumed, since no data can check it:" + "".join(f"\n  - {text}" for text in assumptions)
