"""The options that say which game is played and which kind of randomness is wanted."""

import math
import re
from argparse import ArgumentParser, ArgumentTypeError, Namespace

from zerobell import bell
from zerobell._documents import read_json
from zerobell._errors import InputError
from zerobell.certification.question import check_scale
from zerobell.cli.options._values import number

KEY = "key"


def _words(text: str) -> list[str]:
    return [word for word in re.split(r"[\s,;\[\]]+", text) if word]


def table(text: str) -> list[float]:
    """Read 16 numbers, parted by commas or spaces."""
    numbers = [number(word) for word in _words(text)]
    if len(numbers) != 16:
        raise ArgumentTypeError(f"must be 16 numbers in the order x, y, a, b, and has {len(numbers)}")
    return numbers


def expression(text: str) -> list[float] | str:
    """Read 16 coefficients, or leave terms such as A0B0 for the game to parse."""
    return table(text) if re.fullmatch(r"[-+0-9.eE\s,;\[\]]*", text) else text


def angle(text: str) -> float:
    """Read radians, as a number or as pi/N."""
    fraction = re.fullmatch(r"(?:pi|π)/([1-9][0-9]*)", text)
    return math.pi / int(fraction[1]) if fraction else number(text)


def add_game_options(parser: ArgumentParser) -> None:
    """Add the options. One that is not given stays None, so that a command can tell."""
    group = parser.add_argument_group("game")
    group.add_argument(
        "--class",
        dest="zero_class",
        metavar="NAME",
        help=f"{', '.join(bell.CLASSES)} or wbc (default 2a; chsh for a measured table or your own game)",
    )
    group.add_argument("--kind", metavar="KIND", help="local, global, blind or key (default global)")
    group.add_argument(
        "--preprocessing",
        type=number,
        metavar="Q",
        help="for a key: the probability with which Alice flips a key round's bit (default: the best)",
    )
    group.add_argument("--inputs", metavar="XY", help="the generation inputs, such as 11 (default: the best)")
    group.add_argument("--delta", type=angle, help="δ of the class wbc, in radians (default pi/6)")
    group.add_argument(
        "--zeros", type=_words, metavar="ABXY,...", help="your own zero cells, such as 0000,1100"
    )
    group.add_argument(
        "--expression",
        type=expression,
        metavar="TEXT",
        help='your own Bell expression, such as "A0B0 + A0B1 + A1B0 - A1B1 + 0.5 A0 - P(00|11)", or 16 '
        "coefficients of P(a,b|x,y) in the order x, y, a, b (with a leading minus, --expression=-...)",
    )


def game_from(options: Namespace, *, measured: bool = False) -> bell.Game:
    """Return the game that the options describe. `measured` says that a table stands for the device."""
    own = options.zeros is not None or options.expression is not None
    name = options.zero_class if options.zero_class is not None else "chsh" if measured or own else "2a"
    if options.delta is not None and name != "wbc":
        raise InputError(f"--delta belongs to --class wbc, and the class is {name}.")
    base = bell.game(name) if options.delta is None else bell.wbc(options.delta)
    if not own:
        return base
    game = bell.Game(
        expression=base.expression if options.expression is None else options.expression,
        zeros=base.zeros if options.zeros is None else options.zeros,
    )
    check_scale(game)
    return game


def is_key(options: Namespace) -> bool:
    """Return whether the options, or the saved plan that they name, are for a key."""
    saved = getattr(options, "plan", None)
    return options.kind == KEY if saved is None else KEY in read_json(saved)


def kind_from(options: Namespace) -> bell.Kind:
    """Return the kind of randomness that the options ask for."""
    if options.preprocessing is not None and options.kind != KEY:
        raise InputError("--preprocessing belongs to --kind key.")
    return bell.Kind("global" if options.kind is None else options.kind)
