"""A plan and the simulated device that meets it, for the commands that play rounds."""

from argparse import Namespace

from zerobell._progress import Progress
from zerobell.cli.options._device import device_from, is_measured
from zerobell.cli.options._game import game_from, kind_from
from zerobell.cli.options._plan import plan_from
from zerobell.cli.options._saved_plan import saved_plan
from zerobell.protocol import Plan
from zerobell.studies import DeviceChoice


def plan_and_device(options: Namespace, progress: Progress) -> tuple[Plan, DeviceChoice]:
    """Load the plan that was named, or else make one for the device."""
    if options.plan is not None:
        plan = saved_plan(options)
        return plan, device_from(options, plan.game, plan.kind, plan=plan, progress=progress)
    game, kind = game_from(options, measured=is_measured(options)), kind_from(options)
    choice = device_from(options, game, kind, progress=progress)
    plan = plan_from(options, choice.expected, game, kind, progress)
    return plan, choice.facing(plan)
