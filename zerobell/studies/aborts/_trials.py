"""Batches of simulated runs that are judged by a plan, and never hashed."""

from collections.abc import Sequence
from dataclasses import dataclass
from operator import mul

import numpy as np
from numpy.typing import NDArray

from zerobell.bell import Behaviour, Floats
from zerobell.certification.proof import HASHING_GAIN
from zerobell.protocol import AbortTest, BitSource, Device, Plan
from zerobell.protocol.rounds import Schedule, Tally, fixed_table, play

Counts = NDArray[np.int64]
"""A row for each run: the 16 test cells, then the generation rounds' 4 outputs."""


def round_chances(schedule: Schedule) -> Floats:
    """Return, for each of the 20 counts, the probability of its kind of round with its inputs."""
    tests = schedule.gamma * np.array(schedule.settings.shares, float)
    return np.append(tests, 1 - schedule.gamma).repeat(4)


def score_test(plan: Plan, least: float) -> AbortTest:
    """Return a test that the score reaches a value. A variable length has none of its own."""
    return AbortTest("Score", tuple(map(float, plan.scores)), at_least=True, threshold=least, price=1.0)


def signed(plan: Plan, tests: Sequence[AbortTest]) -> tuple[Floats, Floats]:
    """Return a row over the 20 counts for each test, and the floor below which a run fails it."""
    signs = np.array([1.0 if test.at_least else -1.0 for test in tests])
    weights = signs[:, None] * np.array([test.weights for test in tests]) @ plan.publication
    return weights, signs * [test.threshold for test in tests]


def sampled_counts(
    schedule: Schedule, behaviour: Behaviour, runs: int, seed: np.random.SeedSequence
) -> Counts:
    """Return the counts of independent rounds, which are multinomial whatever the number of rounds."""
    table = behaviour.array.reshape(4, 4)
    chances = round_chances(schedule) * np.append(table, table[schedule.inputs.position])
    # NumPy divides each chance by what is left of 1, which keeps its digits only if the rare cells go first.
    order = np.argsort(chances, kind="stable")
    counts = np.random.default_rng(seed).multinomial(schedule.rounds, chances[order], runs)
    return counts[:, np.argsort(order)]


def played_counts(schedule: Schedule, device: Device, runs: int, seed: np.random.SeedSequence) -> Counts:
    """Return the counts of runs through the full engine."""
    rows = []
    for run_seed in seed.spawn(runs):
        for_inputs, for_device = run_seed.spawn(2)
        tally = Tally()
        for block in play(schedule, device, BitSource.seeded(for_inputs), for_device):
            tally.add(block)
        rows.append(np.append(tally.test_counts, tally.generation_counts))
    return np.array(rows)


@dataclass(frozen=True, eq=False)
class Trials:
    """All that a worker needs of a plan and a device. The certificate stays behind."""

    schedule: Schedule
    weights: Floats
    floors: Floats
    variable: bool
    """Whether the length varies. The one test is then that the score earns a first bit."""
    device: Device | Behaviour
    """A memoryless device travels as its table, so that no worker waits for QuTiP to load."""
    seed: int

    @classmethod
    def of(cls, plan: Plan, device: Device, seed: int) -> "Trials":
        """Return the trials of a device under a plan."""
        tests, variable = plan.tests, plan.length == "variable"
        if variable:
            tests = (score_test(plan, float(sum(plan.deductions(plan.rounds).values())) - HASHING_GAIN + 1),)
        return cls(plan.schedule, *signed(plan, tests), variable, fixed_table(device) or device, seed)

    def failures(self, counts: Counts) -> NDArray[np.bool]:
        """Return, for each run and each test, whether the test failed."""
        return np.less(counts @ self.weights.T, self.floors)

    def lengths(self, counts: Counts) -> Counts:
        """Return each run's output bits, at a variable length."""
        bits = np.floor(counts @ self.weights[0] - self.floors[0]) + 1
        return np.asarray(bits.clip(0, self.schedule.hashed_bits), np.int64)

    def __call__(self, batch: tuple[int, int]) -> list[int]:
        """Return the aborts in a batch, given as its first run and its size, then each test's failures.

        A variable length has the sums of the lengths and of their squares in place of the failures.
        """
        first, runs = batch
        seed = np.random.SeedSequence(self.seed, spawn_key=(first,))
        if isinstance(self.device, Behaviour):
            counts = sampled_counts(self.schedule, self.device, runs, seed)
        else:
            counts = played_counts(self.schedule, self.device, runs, seed)
        if self.variable:
            lengths = self.lengths(counts).tolist()
            return [lengths.count(0), sum(lengths), sum(map(mul, lengths, lengths))]
        failed = self.failures(counts)
        return [int(failed.any(axis=1).sum()), *failed.sum(axis=0).tolist()]
