"""Measure by Monte Carlo how often a device aborts under a plan, and compare that with the analytic bound."""

from argparse import ArgumentParser, Namespace

from zerobell import protocol, studies
from zerobell._layout import aligned
from zerobell._progress import Progress
from zerobell.cli._answer import Answer
from zerobell.cli._device_options import add_device_options, device_from
from zerobell.cli._values import count
from zerobell.cli._worker_options import add_worker_options


def configure(parser: ArgumentParser) -> None:
    """Add the command's options."""
    parser.add_argument(
        "plan", metavar="PLAN", help="a file from 'zerobell plan --out', or a run's plan.json"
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
    add_worker_options(parser)
    add_device_options(parser)


def execute(options: Namespace, progress: Progress) -> Answer:
    """Count the aborts."""
    plan = protocol.Plan.load(options.plan)
    choice = device_from(options, plan.game, plan.kind, plan=plan, progress=progress)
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
        "device": choice.description,
        "seed": options.seed,
    }
    return Answer(fields, _summary(found, plan, choice.description))


def _summary(found: studies.Completeness, plan: protocol.Plan, device: str) -> str:
    low, high = found.interval
    bound = f"none for a device with memory or drift (the planned device's is {plan.abort_probability:.3g})"
    if found.bound is not None:
        verdict = "agrees with it" if low <= found.bound else "is above it, as by chance in 1 study of 40"
        bound = f"{found.bound:.3g}, proved for this device; the interval {verdict}"
    printed = "none: its formula covers only tests on counts"
    if found.printed is not None:
        figure = f"{found.printed:.3g}" if found.printed else "under 1e-300"
        printed = f"{figure} as printed, which takes every round for a test and is no bound"
    rows = [
        ("Device", device),
        ("Method", "every round played" if found.full_engine else "whole count tables sampled"),
        ("Abort rate", f"{found.rate:.3g} (95% interval {low:.3g} to {high:.3g})"),
        ("Bound", bound),
        ("The paper's", printed),
    ]
    failures = aligned((name, f"{runs:,}") for name, runs in found.failures.items())
    return (
        f"{found.aborts:,} of {found.runs:,} runs of {plan.rounds:,} rounds aborted.\n{aligned(rows)}\n"
        f"Runs that failed each test:\n{failures}"
    )
