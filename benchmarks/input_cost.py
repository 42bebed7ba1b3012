"""The input bits spent, over their entropy: python benchmarks/input_cost.py"""

import numpy as np

from zerobell.bell import FAIR_COINS, Inputs, Kind
from zerobell.protocol.rounds._schedule import Schedule
from zerobell.protocol.rounds.sampler._inputs import input_sampler
from zerobell.protocol.rounds.sampler._sources import BitSource

SEEDS = 20
CASES = [
    (10**7, 1e-3, FAIR_COINS),
    (10**7, 0.01, FAIR_COINS),
    (10**7, 0.5, FAIR_COINS),
    (10**8, 0.01, FAIR_COINS),
    (10**7, 1, (1e-3, 1e-3)),
    (10**7, 1, (0.25, 0.25)),
]


def cost(schedule, seed):
    source = BitSource.seeded(seed)
    sampler = input_sampler(schedule, source)
    for _ in range(schedule.rounds // 10**6):
        sampler.take(10**6)
    return source.spent / schedule.input_entropy


if __name__ == "__main__":
    for rounds, gamma, chances in CASES:
        schedule = Schedule(rounds, gamma, Inputs(0, 0), Kind.GLOBAL, chances)
        costs = [cost(schedule, seed) for seed in range(SEEDS)]
        print(f"n = {rounds:.0e}, γ = {gamma}, {chances}: mean {np.mean(costs):.4f}, most {max(costs):.4f}")
