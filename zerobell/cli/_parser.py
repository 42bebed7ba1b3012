"""The command line's grammar, and its help pages."""

import argparse
import re
import textwrap
from collections.abc import Collection
from importlib import import_module
from importlib.metadata import version
from typing import NoReturn

from zerobell._errors import InputError

COMMANDS = {
    "run": "run Protocol 1 on a simulated device and extract the bits",
    "plan": "choose and prove a protocol for a device or a table of counts",
    "rate": "prove the entropy of one round, and bracket it with an attack",
    "verify": "recheck a certificate, a plan or a stored result, with no solver",
    "inspect": "summarise a lab's count tables or records",
    "convert": "write a lab's rounds or counts as plain CSV, to archive",
    "certify": "apply a plan to recorded rounds and extract the bits",
    "beacon": "run, serve or audit a public beacon of certified bits",
    "key": "make a secret key with the other lab, from your own record",
    "extract": "hash a file of weakly random bits into nearly uniform ones",
    "completeness": "measure how often a device aborts under a plan",
    "sweep": "vary parameters over a grid, into a CSV and a plot",
    "reproduce": "remake the paper's tables and figures",
}


_EXAMPLE = """
zerobell run
zerobell plan --help
"""


class _Parser(argparse.ArgumentParser):
    example = ""
    """Commands to copy, one to a line, with which the help opens."""

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See '{self.prog} --help'.")

    def format_help(self) -> str:
        if not self.example:
            return super().format_help()
        return f"example:\n{textwrap.indent(self.example, '  ')}\n\n{super().format_help()}"


class _Layout(argparse.HelpFormatter):
    """Keeps a description's paragraphs apart, and never breaks a flag at one of its hyphens."""

    def _split_lines(self, text: str, width: int) -> list[str]:
        return textwrap.wrap(" ".join(text.split()), width, break_on_hyphens=False, break_long_words=False)

    def _fill_text(self, text: str, width: int, indent: str) -> str:
        paragraphs = (self._split_lines(part, width - len(indent)) for part in text.split("\n\n"))
        return "\n\n".join(textwrap.indent("\n".join(lines), indent) for lines in paragraphs)


def build_parser(commands: Collection[str] = tuple(COMMANDS)) -> argparse.ArgumentParser:
    """Return the parser, with the options of these commands. Each command's parser has an `example`.

    Only those commands are imported, since QuTiP and SciPy take a second to load.
    """
    parser = _Parser(
        prog="zerobell",
        description="Device-independent randomness expansion, with proofs.",
        formatter_class=_Layout,
    )
    parser.example = _EXAMPLE.strip()
    parser.add_argument("--version", action="version", version=f"zerobell {version('zerobell')}")
    choices = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        # Abbreviations would break whenever a later release adds an option.
        command = choices.add_parser(name, help=summary, allow_abbrev=False, formatter_class=_Layout)
        if name in commands:
            _configure(command, name)
    return parser


def _configure(command: _Parser, name: str) -> None:
    module = import_module(f"zerobell.cli.commands.{name}")
    command.description = module.__doc__
    module.configure(command)
    command.add_argument("--json", action="store_true", help="print one JSON object and nothing else")
    command.set_defaults(execute=module.execute, flags=re.findall(r"--[a-z-]+", command.format_help()))
    command.example = getattr(module, "EXAMPLE", "").strip()
    # The options are listed just below, so the usage line names only what has no flag.
    operands = [action for action in command._actions if action.required or not action.option_strings]
    layout = _Layout(command.prog, width=200)
    layout.add_usage(None, operands, [], prefix="")
    command.usage = f"{layout.format_help().strip()} [options]"
