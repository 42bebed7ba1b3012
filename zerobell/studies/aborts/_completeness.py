"""How often a device aborts under a plan, by Monte Carlo."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import betaincinv

from zerobell._errors import InputError
from zerobell._progress import Progress, silent
from zerobell._storage import AnyPath
from zerobell.certification.paper import printed_completeness
from zerobell.protocol import Device, Plan
from zerobell.protocol.rounds import checked_seed, fixed_table, stretches
from zerobell.simulator import TableDevice
from zerobell.studies._journal import spelled
from zerobell.studies.aborts._trials import Trials
from zerobell.studies.tasks import run_tasks

_MOST_BATCHES = 10**5


@dataclass(frozen=True, kw_only=True)
class Completeness:
    """The aborts among simulated runs, beside what theory says of them.

    At a variable length, a run aborts if it earns no bits.
    """

    runs: int
    aborts: int
    failures: Mapping[str, int]
    """The runs that failed each abort test. A run can fail several."""
    bound: float | None
    """The rigorous bound on this device's abort probability. None if it has memory or drifts."""
    printed: float | None
    """The paper's formula as printed, which is no bound. None for tests that it does not cover."""
    full_engine: bool
    """Whether every round was played, rather than whole count tables sampled."""
    output_bits: float | None = None
    """At a variable length, the mean length of the runs' outputs."""
    output_spread: float | None = None
    """Its standard deviation."""

    @property
    def rate(self) -> float:
        """The share of runs that aborted."""
        return self.aborts / self.runs

    @property
    def interval(self) -> tuple[float, float]:
        """The exact (Clopper-Pearson) 95% interval for the abort probability."""
        aborts, passes = self.aborts, self.runs - self.aborts
        low = betaincinv(aborts, passes + 1, 0.025) if aborts else 0
        high = betaincinv(aborts + 1, passes, 0.975) if passes else 1
        return float(low), float(high)


def completeness(
    plan: Plan,
    device: Device | None = None,
    *,
    runs: int | None = None,
    seed: int = 0,
    journal: AnyPath | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Completeness:
    """Count the aborts of a simulated device, by default the planned one, in many runs of a plan.

    A memoryless device has whole count tables sampled, a million by default. One with memory or drift plays
    every round, by default in as many runs as take about a minute. The runs use every local core, or
    `workers` of them, or the Dask cluster at `scheduler`, and resume from the file `journal`. None of those
    changes the numbers.
    """
    device = TableDevice(plan.expected) if device is None else device
    if not device.simulated:
        raise InputError("completeness needs a simulated device. Emulate hardware from its counts.")
    runs = max(1, default_runs(plan, device)) if runs is None else runs
    size = _batch_size(plan, device)
    if not (isinstance(runs, int | np.integer) and 1 <= runs <= size * _MOST_BATCHES):
        raise InputError(
            f"`runs` must be a whole number from 1 to {size * _MOST_BATCHES:,} for this device and plan. "
            f"It is {runs}."
        )
    trials = Trials.of(plan, device, checked_seed(seed) or 0)
    batches = [(first, min(size, int(runs) - first)) for first in range(0, runs, size)]
    table = fixed_table(device)
    answers = run_tasks(
        trials,
        {f"{first}+{count}": (first, count) for first, count in batches},
        journal=journal,
        study=["completeness", trials.seed, identity(plan), identity(device)],
        workers=workers,
        scheduler=scheduler,
        stage=f"Sampling {runs:,} count tables" if table else f"Playing {runs:,} runs, round by round",
        progress=progress,
    )
    aborts, *sums = map(sum, zip(*answers.values(), strict=True))
    mean, spread = _moments(int(runs), *sums) if trials.variable else (None, None)
    return Completeness(
        runs=int(runs),
        aborts=aborts,
        failures={test.name: sums[place] for place, test in enumerate(plan.tests)},
        bound=abort_bound(plan, device),
        printed=_printed(plan),
        full_engine=table is None,
        output_bits=mean,
        output_spread=spread,
    )


def _moments(runs: int, total: int, squares: int) -> tuple[float, float]:
    return total / runs, math.sqrt(runs * squares - total**2) / runs


def abort_bound(plan: Plan, device: Device) -> float | None:
    """Return the plan's rigorous bound on a device's aborts. It holds for independent, identical rounds."""
    table = fixed_table(device)
    return None if table is None else float(plan.abort_bound(table))


def default_runs(plan: Plan, device: Device) -> int:
    """Return how many runs to make unasked. It is 0 where one alone would take minutes."""
    return 10**6 if fixed_table(device) else min(1000, 50 * _rounds_a_second(device) // plan.rounds)


def identity(subject: Plan | Device) -> str:
    """Return words that change whenever a plan's aborts or a device's play could."""
    if isinstance(subject, Plan):
        facts = [subject.rounds, subject.gamma, subject.device_inputs, subject.tests, subject.expected]
        if not subject.settings.fair:
            facts.append(subject.settings.chances)
        if subject.length == "variable":
            facts += [subject.scores, subject.output_bits, subject.kind.value]
        return spelled(tuple(facts))
    described = re.sub(r" at 0x\w+", "", spelled(subject))
    return f"{described} {spelled(getattr(subject, 'behaviour', None))}"


def _rounds_a_second(device: Device) -> int:
    """Return the engine's speed, roughly. It is fixed, since the batches decide each run's seed."""
    return 10**6 if stretches(device, 1) is None else 10**8


def _batch_size(plan: Plan, device: Device) -> int:
    if fixed_table(device):
        return 50_000
    return max(1, min(100, _rounds_a_second(device) // plan.rounds))


def _printed(plan: Plan) -> float | None:
    """Return Theorem 1's ε_c at the plan's own tolerances, if its tests are Protocol 1's."""
    tests_expected = plan.gamma * plan.rounds
    win_tolerance, zero_tolerances = None, []
    for test in plan.tests:
        cells = np.array(test.weights[:16])
        if set(test.weights) != {0, 1}:
            return None
        if test.at_least and cells.sum() == 8:
            win_tolerance = cells @ plan.expected.array / 4 - test.threshold / tests_expected
        elif cells.sum() == 1:
            zero_tolerances.append(4 * test.threshold / tests_expected)
    if win_tolerance is None:
        return None
    return printed_completeness(
        plan.rounds, win_tolerance, min(zero_tolerances, default=0), len(zero_tolerances)
    )
