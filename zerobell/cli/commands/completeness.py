"""Measure by Monte Carlo how often a device aborts under a plan, and compare that with the analytic bound.

Give a saved plan, or the options that make one. For a variable length it also measures the output's length.
"""

from argparse import ArgumentParser, Namespace

from zerobell import protocol, studies
from zerobell._layout import aligned
from zerobell._progress import Progress
from zerobell.cli.answers._answer import Answer
from zerobell.cli.options._device import add_device_options, device_fields, device_rows
from zerobell.cli.options._force import add_force
from zerobell.cli.options._game import add_game_options
from zerobell.cli.options._plan import add_plan_options
from zerobell.cli.options._plan_and_device import plan_and_device
from zerobell.cli.options._values import count
from zerobell.cli.options._workers import add_worker_options

EXAMPLE = """
zerobell completeness plan.json --visibility 0.998 --runs 1e5
zerobell completeness --class chsh --rounds 1e5 --length variable
"""


def configure(parser: ArgumentParser) -> None:
    """Add the command's options."""
    parser.add_argument(
        "plan", nargs="?", metavar="PLAN", help="a file from 'zerobell plan --out', or a run's plan.json"
    )
    parser.add_argument(
        "--runs",
        type=count,
        metavar="N",
        help="simulated runs (default 1e6; for a device with memory or drift, about a minute's worth)",
    )
    parser.add_argument(
        "--seed", type=count, default=0, metavar="N", help="the same seed gives the same numbers (default 0)"
    )
    parser.add_argument(
        "--journal", metavar="FILE", help="keep finished runs in this file, and resume from it"
    )
    add_force(parser)
    add_worker_options(parser)
    add_game_options(parser)
    add_plan_options(parser)
    add_device_options(parser)


def execute(options: Namespace, progress: Progress) -> Answer:
    """Count the aborts."""
    plan, choice = plan_and_device(options, progress)
    found = studies.completeness(
        plan,
        choice.device,
        runs=options.runs,
        seed=options.seed,
        journal=options.journal,
        workers=options.workers,
        scheduler=options.scheduler,
        progress=progress,
    )
    fields = {
        "runs": found.runs,
        "aborts": found.aborts,
        "rate": found.rate,
        "interval": list(found.interval),
        "bound": found.bound,
        "planned_bound": plan.abort_probability,
        "as_printed": found.printed,
        "failures": dict(found.failures),
        "full_engine": found.full_engine,
        "output_bits": plan.output_bits if found.output_bits is None else found.output_bits,
        "output_spread": found.output_spread or 0.0,
        "device": choice.description,
        "seed": options.seed,
    }
    return Answer(fields | device_fields(choice), _summary(found, plan, choice))


def _summary(found: studies.Completeness, plan: protocol.Plan, choice: studies.DeviceChoice) -> str:
    low, high = found.interval
    bound = f"none for a device with memory or drift (the planned device's is {plan.abort_probability:.3g})"
    if found.bound is not None:
        verdict = "agrees with it" if low <= found.bound else "is above it, as by chance in 1 study of 40"
        bound = f"{found.bound:.3g}, proved for this device; the interval {verdict}"
    rows = [
        ("Device", choice.description),
        *device_rows(choice),
        ("Method", "every round played" if found.full_engine else "whole count tables sampled"),
        ("Abort rate", f"{found.rate:.3g} (95% interval {low:.3g} to {high:.3g})"),
        ("Bound", bound),
    ]
    runs = f"{found.aborts:,} of {found.runs:,} runs of {plan.rounds:,} rounds"
    if plan.length == "variable":
        rows.append(("Output", f"{found.output_bits:,.0f} ± {found.output_spread:,.0f} bits"))
        rows.append(("Planned", f"{plan.output_bits:,} ± {plan.output_spread:,.0f} bits"))
        return f"{runs} earned no bits.\n{aligned(rows)}"
    rows.append(("The paper's", _printed(found.printed)))
    failures = aligned((name, f"{failed:,}") for name, failed in found.failures.items())
    return f"{runs} aborted.\n{aligned(rows)}\nRuns that failed each test:\n{failures}"


def _printed(value: float | None) -> str:
    if value is None:
        return "none: its formula covers only tests on counts"
    figure = f"{value:.3g}" if value else "under 1e-300"
    return f"{figure} as printed, which takes every round for a test and is no bound"
