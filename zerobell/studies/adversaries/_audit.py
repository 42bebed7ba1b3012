"""How often a device passes a plan, and how much entropy it really leaves."""

from dataclasses import dataclass, field

import numpy as np

from zerobell._errors import InputError
from zerobell.bell import SETTINGS, Kind
from zerobell.protocol import Plan
from zerobell.protocol.rounds import checked_seed, fixed_table, realised_input_bits
from zerobell.simulator import AdaptiveDevice, DriftingDevice
from zerobell.simulator.changing import SimulatedDevice, SwitchingSession
from zerobell.simulator.table import Memoryless
from zerobell.studies.aborts._trials import Trials, played_counts, sampled_counts

_MOST_RUNS = 10**6


@dataclass(frozen=True, kw_only=True)
class Audit:
    """A device's runs under a plan. Entropies are of the whole hashed string, in bits."""

    runs: int
    passes: int
    entropy: float
    """The von Neumann entropy left to Eve. With memory it varies by run, and this is the least of any run
    that passed, or of any run if none did."""
    certified: float
    """The smooth min-entropy that the plan claims of a run that passes, or its output if that is longer. At a
    variable length, both figures are those of the run whose output came nearest to its entropy."""


@dataclass
class _Watched:
    """A device with memory whose sessions are kept, to learn afterwards which strategies they played."""

    device: AdaptiveDevice
    sessions: list[SwitchingSession] = field(default_factory=list)
    simulated: bool = True

    def start(self, rng: np.random.Generator, rounds: int) -> SwitchingSession:
        self.sessions.append(self.device.start(rng, rounds))
        return self.sessions[-1]


def hashed_entropy(plan: Plan, device: Memoryless | DriftingDevice) -> float:
    """Return the mean entropy, given all that Eve holds, of the outputs that one round hashes."""
    from zerobell.studies.adversaries._entropy import round_entropy

    in_tests = Kind.BLIND if plan.kind is Kind.BLIND else Kind.GLOBAL
    shares = map(float, plan.settings.shares)
    tested = sum(
        share * round_entropy(device, in_tests, xy) for xy, share in zip(SETTINGS, shares, strict=True)
    )
    return plan.gamma * tested + (1 - plan.gamma) * round_entropy(device, plan.kind, plan.device_inputs)


def audit(plan: Plan, device: SimulatedDevice, *, runs: int, seed: int = 0) -> Audit:
    """Run a device against a plan, and compute from its states what entropy it leaves.

    The device must be built of states and measurements, or of classical strategies. One with memory can be
    audited for global randomness only. There its past is all in the hashed string, so that the chain rule
    gives the sum of its rounds' entropies; otherwise its choices could tell Eve about earlier outputs.
    """
    if not (isinstance(runs, int | np.integer) and 1 <= runs <= _MOST_RUNS):
        raise InputError(f"runs must be a whole number from 1 to {_MOST_RUNS:,}. It is {runs!r}.")
    trials = Trials.of(plan, device, checked_seed(seed) or 0)
    schedule, luck = trials.schedule, np.random.SeedSequence(trials.seed)
    if isinstance(device, AdaptiveDevice):
        if plan.kind is not Kind.GLOBAL:
            raise InputError(
                f"a device with memory can be audited for global randomness only, not {plan.kind}."
            )
        rates, watched = [hashed_entropy(plan, part) for part in device.repertoire], _Watched(device)
        counts = played_counts(schedule, watched, runs, luck)
        entropies = np.array([session.uses for session in watched.sessions]) @ rates
    else:
        entropies = np.full(runs, plan.rounds * hashed_entropy(plan, device))
        table = fixed_table(device)
        counts = (
            sampled_counts(schedule, table, runs, luck)
            if table
            else played_counts(schedule, device, runs, luck)
        )
    if plan.recycle_inputs:
        entropies += [realised_input_bits(plan.settings, row) for row in counts.tolist()]
    passed = ~trials.failures(counts).any(axis=1)
    claims = (
        trials.lengths(counts) if trials.variable else np.full(runs, max(plan.min_entropy, plan.output_bits))
    )
    candidates = np.flatnonzero(passed) if passed.any() else np.arange(runs)
    worst = candidates[np.argmin((entropies - claims)[candidates])]
    return Audit(
        runs=int(runs),
        passes=int(passed.sum()),
        entropy=float(entropies[worst]),
        certified=float(claims[worst]),
    )
