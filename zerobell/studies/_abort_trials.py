"""Batches of simulated runs that are judged by a plan's abort tests, and never hashed."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from zerobell.bell import Behaviour
from zerobell.protocol import BitSource, Device, Plan
from zerobell.protocol.engine import Schedule, Tally, fixed_table, play

Counts = NDArray[np.int64]
"""A row for each run: the 16 test cells, then the generation rounds' 4 outputs."""


def sampled_counts(
    schedule: Schedule, behaviour: Behaviour, runs: int, seed: np.random.SeedSequence
) -> Counts:
    """Return the counts of independent rounds, which are multinomial whatever the number of rounds."""
    table = behaviour.array.reshape(4, 4)
    chances = np.append(schedule.gamma / 4 * table, (1 - schedule.gamma) * table[schedule.inputs.position])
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
    weights: NDArray[np.float64]
    """A row over the 20 counts for each test, signed so that a run fails below the test's floor."""
    floors: NDArray[np.float64]
    device: Device | Behaviour
    """A memoryless device travels as its table, so that no worker waits for QuTiP to load."""
    seed: int

    @classmethod
    def of(cls, plan: Plan, device: Device, seed: int) -> "Trials":
        """Return the trials of a device under a plan."""
        signs = np.array([1.0 if test.at_least else -1.0 for test in plan.tests])
        weights = signs[:, None] * np.array([test.weights for test in plan.tests]) @ plan.publication
        floors = signs * [test.threshold for test in plan.tests]
        return cls(plan.schedule, weights, floors, fixed_table(device) or device, seed)

    def failures(self, counts: Counts) -> NDArray[np.bool]:
        """Return, for each run and each test, whether the test failed."""
        return np.less(counts @ self.weights.T, self.floors)

    def __call__(self, batch: tuple[int, int]) -> list[int]:
        """Return the aborts in a batch, given as its first run and its size, then each test's failures."""
        first, runs = batch
        seed = np.random.SeedSequence(self.seed, spawn_key=(first,))
        if isinstance(self.device, Behaviour):
            failed = self.failures(sampled_counts(self.schedule, self.device, runs, seed))
        else:
            failed = self.failures(played_counts(self.schedule, self.device, runs, seed))
        return [int(failed.any(axis=1).sum()), *failed.sum(axis=0).tolist()]
