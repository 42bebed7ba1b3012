"""A plan from a file, for the commands that could also make one."""

from argparse import ArgumentParser, Namespace

from zerobell._errors import InputError
from zerobell.cli.options._game import add_game_options
from zerobell.cli.options._plan import add_plan_options
from zerobell.protocol import Plan


def saved_plan(options: Namespace) -> Plan:
    """Load and verify --plan. An option that would shape a plan is refused, not ignored."""
    shaping = ArgumentParser(add_help=False)
    add_game_options(shaping)
    add_plan_options(shaping)
    for action in shaping._actions:
        if getattr(options, action.dest) is not None:
            raise InputError(
                f"{action.option_strings[0]} shapes a plan, and a saved plan is frozen. "
                "Leave one of them out."
            )
    return Plan.load(options.plan)
