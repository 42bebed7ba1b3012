"""Run, serve or audit a public beacon: signed and chained pulses of 512 certified bits, in NIST's format."""

import re
import sys
import time
from argparse import SUPPRESS, ArgumentParser, Namespace
from contextlib import ExitStack, suppress
from importlib.util import find_spec
from typing import Any

from zerobell._errors import InputError
from zerobell._progress import Progress
from zerobell.cli.answers._answer import Answer
from zerobell.cli.answers._beacon import audit_answer, issued_answer, pulse_line
from zerobell.cli.options._game import add_game_options, game_from, kind_from
from zerobell.cli.options._plan import add_plan_options, plan_arguments
from zerobell.cli.options._reader import add_reader_options, read_options_from
from zerobell.cli.options._result import add_result_options, result_arguments
from zerobell.cli.options._saved_plan import saved_plan
from zerobell.cli.options._stations import add_station_options, record_from
from zerobell.cli.options._values import count, number
from zerobell.protocol.files import made_folder

EXAMPLE = """
zerobell beacon run --simulate --period 1 --out beacon --port 8000
acquire | zerobell beacon run - --out beacon
zerobell beacon serve beacon --port 8000
zerobell beacon audit http://127.0.0.1:8000 --state audit.json
"""

# Of the options for a plan and a game, only these mean anything to a beacon. The others get a refusal.
_HELP = {
    "rounds": "use only the first N rounds (default: all)",
    "gamma": "the exact probability of a test, for a record with a test column",
    "settings": "how the settings are drawn: by two coins PX,PY (the chance of 1), or by P00,P01,P10,P11 "
    "(default: fair coins)",
    "settings_bias": "each coin may be off by up to B, in any round",
    "soundness": "the security error of each pulse (default 2e-12)",
    "recycle_inputs": "hash the inputs too, which must then stay secret until their pulse",
    "extractor": "toeplitz or modified-toeplitz (default toeplitz)",
    "kind": "local or global (default global)",
}


def configure(parser: ArgumentParser) -> None:
    """Add the three actions."""
    actions = parser.add_subparsers(title="actions", metavar="ACTION", required=True, prog=parser.prog)
    for name, operands, arguments, act in (
        ("run", "[RECORD ...] --out DIR", _run_arguments, _run),
        ("serve", "DIR", _serve_arguments, _serve),
        ("audit", "BEACON", _audit_arguments, _audit),
    ):
        action = actions.add_parser(
            name,
            help=act.__doc__,
            description=act.__doc__,
            usage=f"%(prog)s {operands} [options]",
            allow_abbrev=False,
            formatter_class=parser.formatter_class,
        )
        arguments(action)
        action.add_argument("--json", action="store_true", help="print one JSON object and nothing else")
        flags = [flag for each in action._actions for flag in each.option_strings]
        action.set_defaults(act=act, flags=flags)
        lines = re.findall(rf"^.*beacon {name} .*$", EXAMPLE, re.MULTILINE)
        action.example = "\n".join(lines)  # type: ignore[attr-defined]


def _run_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("record", nargs="*", metavar="RECORD", help="the rounds, in one file or in parts; - reads a pipe")
    add("--simulate", action="store_true", help="in place of a record: an emulated source of photon pairs")
    add("--out", required=True, metavar="DIR", help="the beacon's folder. If it holds one, the chain goes on")
    add("--period", type=number, default=60, metavar="SECONDS", help="from pulse to pulse (default 60)")
    add("--pulses", type=count, metavar="N", help="stop after N pulses (default: when the rounds end)")
    add("--publish-rounds", action="store_true", help="publish each block's rounds with its pulse")
    add("--port", type=count, metavar="N", help="also serve the beacon on this port of 127.0.0.1")
    add("--url", help="the public address that the pulses state (default http://127.0.0.1:8000)")
    add("--signing-key", metavar="FILE", help="your private RSA key, as PEM (default: made in DIR/private)")
    add("--certificate", metavar="FILE", help="that key's certificate (default: it signs its own)")
    add("--hash-seed", metavar="FILE", help="a device or pipe of uniform bits (default: 'os', the system's)")
    add("--plan", metavar="FILE", help="one saved plan of variable length for every block (default: learn)")
    add_result_options(parser)
    own = len(parser._actions)
    add_plan_options(parser)
    add_game_options(parser)
    for action in parser._actions[own:]:
        action.help = _HELP.get(action.dest, SUPPRESS)
    add_station_options(parser)
    add_reader_options(parser)


def _serve_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("directory", metavar="DIR", help="the beacon's folder")
    add("--port", type=count, default=8000, metavar="N", help="the port, or 0 for any (default 8000)")
    add("--host", default="127.0.0.1", help="the address to listen on (default 127.0.0.1: this machine only)")


def _audit_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("beacon", metavar="BEACON", help="a beacon's folder or URL, or one pulse's JSON")
    add("--certificate", metavar="FILE", help="accept only this certificate")
    add("--state", metavar="FILE", help="note here where the audit stopped, and go on from there next time")


def execute(options: Namespace, progress: Progress) -> Answer:
    """Do the action."""
    if lacking := [name for name in ("cryptography", "flask", "waitress") if not find_spec(name)]:
        raise InputError(f'the beacon needs {", ".join(lacking)}. In the clone, run: pip install ".[beacon]"')
    answer: Answer = options.act(options, progress)
    return answer


def _tell(line: str) -> None:
    # A log that nobody reads any more is no reason to stop a beacon.
    with suppress(OSError):
        print(line, file=sys.stderr, flush=True)


def _run(options: Namespace, progress: Progress) -> Answer:
    """issue a pulse in each period, until the rounds end; after a kill, the same command resumes"""
    from zerobell import beacon

    if options.bits not in (None, 512):
        raise InputError(f"a pulse has 512 bits, and --bits is {options.bits}. Leave it out.")
    options.bits = None
    arguments: dict[str, Any] = result_arguments(options)
    if options.plan is None:
        arguments |= {"game": game_from(options, measured=True), "kind": kind_from(options)}
        arguments |= plan_arguments(options)
    else:
        arguments["plan"] = saved_plan(options)
    for name in ("period", "simulate", "pulses", "publish_rounds", "signing_key", "certificate"):
        arguments[name] = getattr(options, name)
    with ExitStack() as stack:
        if options.port is not None:
            folder = stack.enter_context(made_folder(options.out))
            arguments["url"] = stack.enter_context(beacon.serving(folder, options.port))
            _tell(f"Serving {options.out} at {arguments['url']}")
        issued = beacon.run(
            record_from(options, required=False),
            options.out,
            hash_seed=None if options.hash_seed == "os" else options.hash_seed,
            options=read_options_from(options),
            each=lambda pulse: _tell(pulse_line(pulse)),
            log=_tell,
            **arguments | ({} if options.url is None else {"url": options.url}),
        )
    return issued_answer(issued)


def _serve(options: Namespace, progress: Progress) -> Answer:
    """answer NIST's routes, and serve the evidence and a front page, until Ctrl-C"""
    from zerobell import beacon

    with (
        beacon.serving(options.directory, options.port, options.host) as address,
        suppress(KeyboardInterrupt),
    ):
        _tell(f"Serving {options.directory} at {address}")
        while True:
            time.sleep(3600)
    return Answer({"url": address}, "Stopped.")


def _audit(options: Namespace, progress: Progress) -> Answer:
    """check a chain or one pulse, and list what could not be checked"""
    from zerobell import beacon

    given = {"certificate": options.certificate, "state": options.state}
    return audit_answer(beacon.audit(options.beacon, progress=progress, **given))
