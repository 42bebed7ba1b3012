"""The options that say what an asymptotic rate may assume, where no device is given."""

from argparse import ArgumentParser, Namespace
from collections.abc import Collection
from typing import Any

from zerobell._errors import InputError
from zerobell.bell import Game
from zerobell.cli.options._values import number

_KEYWORDS = ("win", "chsh", "value", "zero_tolerance", "entropy")


def add_statistics_options(parser: ArgumentParser) -> None:
    """Add the options. One that is not given stays None, so that a command can tell."""
    group = parser.add_argument_group(
        "asymptotic rate",
        "Name a point of the game. Or give a device or a table, and all its 16 cells are used.",
    )
    one = group.add_mutually_exclusive_group().add_argument
    one("--win", type=number, metavar="P", help="the least win rate (default: the best less 2e-5)")
    one(
        "--chsh",
        type=number,
        metavar="S",
        help="the least CHSH value, 8·P - 4 (the class defaults to chsh); for a key, white noise",
    )
    one("--value", type=number, metavar="V", help="the least value of a Bell expression")
    group.add_argument(
        "--zero-tolerance", type=number, metavar="P", help="the most in each zero cell (default 1e-10)"
    )
    group.add_argument(
        "--entropy",
        metavar="NAME",
        help="von-neumann, which a long run earns, or min, from Eve's chance to guess one round (default "
        "von-neumann)",
    )


def rate_arguments(options: Namespace) -> dict[str, Any]:
    """Return the keyword arguments of `certification.rate` that these options gave."""
    return {name: getattr(options, name) for name in _KEYWORDS if getattr(options, name) is not None}


def check_value(game: Game, named: Collection[str]) -> None:
    """Refuse a --value for CHSH, where it could mean the win rate or S."""
    if "value" in named and game.is_chsh:
        raise InputError("--value belongs to a Bell expression. Give this game's --win rate, or S as --chsh.")
