"""A key's link and plan, from the options of a device and of a plan."""

from argparse import Namespace
from dataclasses import replace
from typing import Any

from zerobell import keys
from zerobell._errors import InputError
from zerobell._progress import Progress
from zerobell.bell import Game
from zerobell.bell.links import Link
from zerobell.cli.options._device import setup_from
from zerobell.cli.options._force import check_new, unless_forced
from zerobell.cli.options._game import game_from
from zerobell.cli.options._plan import sized_arguments
from zerobell.cli.options._reader import read_options_from
from zerobell.keys.planning import check_arguments
from zerobell.protocol import Plan
from zerobell.protocol.core import SECRET_BITS
from zerobell.simulator import Setup, save_setup
from zerobell.studies import DeviceChoice
from zerobell.studies.links import choose_link, with_chsh

_INPUTS = {None: None, "02": 0, "12": 1}


def key_setup(options: Namespace, progress: Progress) -> Setup:
    """Return the description that the options give, but for --chsh."""
    if options.inputs not in _INPUTS:
        raise InputError(
            f"--inputs of a key must be 02 or 12, since Bob's is y = 2. It is {options.inputs!r}."
        )
    x = _INPUTS[options.inputs]
    if options.counts is None or options.qber is not None:
        setup = setup_from(options, progress)
        return setup if x is None else replace(setup, key_input=x)
    if len(options.counts) > 1:
        raise InputError("--counts of a key must be one table, with rows for y = 2. Or give --qber.")
    for name in read_options_from(options).given:
        raise InputError(
            f"`{name}` does not apply to a key's table, which has the columns x,y,a,b,count. Leave it out. "
            "Or give --qber, and only the tests are read."
        )
    link = keys.read_link(options.counts[0], x)
    setup = setup_from(Namespace(**vars(options) | {"counts": None}), progress)
    return replace(setup, table=link.counts, key_table=link.table, key_input=link.x)


def key_game(options: Namespace) -> Game:
    """Return the game whose ideal device stands in where no other is given."""
    return game_from(options, measured=True)


def link_from(
    options: Namespace, progress: Progress, *, plan: Plan | None = None, at_limit: bool = False
) -> tuple[DeviceChoice, Link]:
    """Return the device that the options describe, and its link."""
    check_new(options, options.save_device, "--save-device")
    setup = key_setup(options, progress)
    if options.chsh is not None:
        setup = with_chsh(setup, options.chsh)
    choice, link = choose_link(
        setup,
        key_game(options),
        plan=plan,
        preprocessing=options.preprocessing,
        at_limit=at_limit,
        progress=progress,
    )
    if options.save_device is not None:
        with unless_forced(options):
            save_setup(choice.setup, options.save_device)
    return choice, link


def key_arguments(options: Namespace) -> dict[str, Any]:
    """Return the keyword arguments of `keys.plan`."""
    given = sized_arguments(options) | {"inputs": None, "preprocessing": options.preprocessing}
    if given.pop("until_expansion", None):
        for name in given.keys() & {"rounds", "bits"}:
            raise InputError(f"--until-expansion and `{name}` each set the run's length. Give one of them.")
        given["bits"] = SECRET_BITS + 1
    return check_arguments(**given)
