"""Dispatch to a subcommand, and turn its answer into output and an exit status."""

import argparse
import json
import re
import signal
import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.metadata import version
from typing import NoReturn

from zerobell._errors import InputError, RefusalError
from zerobell.cli._answer import Answer
from zerobell.cli._flags import in_flags
from zerobell.cli._progress import progress_display

COMMANDS = {
    "run": "run Protocol 1 on a simulated device and extract the bits",
    "plan": "choose and prove a protocol for a device or a table of counts",
    "rate": "prove the entropy of one round, and bracket it with an attack",
    "verify": "recheck a certificate, a plan or a stored result, with no solver",
    "inspect": "summarise a lab's count tables or records",
    "certify": "apply a plan to recorded rounds and extract the bits",
    "extract": "hash a file of weakly random bits into nearly uniform ones",
    "completeness": "measure how often a device aborts under a plan",
    "sweep": "vary parameters over a grid, into a CSV and a plot",
    "reproduce": "remake the paper's tables and figures",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See '{self.prog} --help'.")


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = _Parser(prog="zerobell", description="Device-independent randomness expansion, with proofs.")
    parser.add_argument("--version", action="version", version=f"zerobell {version('zerobell')}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        # Abbreviations would break whenever a later release adds an option.
        command = commands.add_parser(name, help=summary, allow_abbrev=False)
        # Only the chosen command is imported: QuTiP and SciPy take a second to load.
        if name == chosen:
            module = import_module(f"zerobell.cli.commands.{name}")
            command.description = module.__doc__
            module.configure(command)
            command.add_argument("--json", action="store_true", help="print one JSON object and nothing else")
            command.set_defaults(
                execute=module.execute, flags=re.findall(r"--[a-z-]+", command.format_help())
            )
    return parser


def _answer(arguments: Sequence[str]) -> Answer:
    options = _parser(arguments[0] if arguments else None).parse_args(arguments or ["--help"])
    try:
        with progress_display() as progress:
            answer: Answer = options.execute(options, progress)
    except RefusalError as refusal:
        answer = Answer({}, str(refusal), reason=str(refusal))
    except InputError as error:
        raise InputError(in_flags(str(error), options.flags)) from error
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}." if error.filename else str(error)) from error
    except MemoryError as error:
        raise InputError("the job does not fit in this machine's memory. Make it smaller.") from error
    fields = dict(answer.fields)
    if "warnings" in fields:
        fields["warnings"] = [in_flags(warning, options.flags) for warning in fields["warnings"]]
    reason = answer.reason and in_flags(answer.reason, options.flags)
    return Answer(fields, in_flags(answer.text, options.flags), reason)


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command. Return 0 when it is done, 1 for an honest no, and 2 for bad input."""
    arguments = sys.argv[1:] if argv is None else list(argv)
    as_json = "--json" in arguments
    if argv is None:
        # A polite kill cleans up like Ctrl-C, and a terminal without Greek letters still gets its answer.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        answer = _answer(arguments)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        if as_json:
            print(json.dumps({"error": str(error)}))
        return 2
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 130
    reason = {} if answer.reason is None else {"reason": answer.reason}
    print(json.dumps({**answer.fields, **reason}, allow_nan=False) if as_json else answer.text)
    return 1 if reason else 0
