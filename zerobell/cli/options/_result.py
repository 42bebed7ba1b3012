"""What `run` and `certify` are told about the result that they make."""

from argparse import ArgumentParser, Namespace
from typing import Any

from zerobell._documents import brief
from zerobell._errors import InputError


def add_result_options(parser: ArgumentParser) -> None:
    """Add --strict and --note."""
    parser.add_argument("--strict", action="store_true", help="give no bits from data that signal")
    parser.add_argument(
        "--note",
        action="append",
        metavar="KEY=VALUE",
        help="a fact of your experiment, for the result and its report; may be given again",
    )


def result_arguments(options: Namespace) -> dict[str, Any]:
    """Return `strict` and `facts`."""
    facts: dict[str, str] = {}
    for note in options.note or ():
        key, sign, text = (part.strip() for part in note.partition("="))
        if not (key and sign):
            raise InputError(f"--note must be KEY=VALUE, such as distance=400m. It is {brief(note)}.")
        if key in facts:
            raise InputError(f"--note gives {brief(key)} twice. Give each key once.")
        facts[key] = text
    return {"strict": options.strict, "facts": facts}
