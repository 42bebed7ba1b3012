"""The input bits spent, over their entropy n·(2γ + h₂(γ)): python benchmarks/input_cost.py"""

import numpy as np

from zerobell.bell import Inputs, Kind
from zerobell.protocol.engine._inputs import InputSampler
from zerobell.protocol.engine._schedule import Schedule
from zerobell.protocol.engine._sources import BitSource

SEEDS = 20


def cost(schedule, seed):
    source = BitSource.seeded(seed)
    sampler = InputSampler(schedule, source)
    for _ in range(schedule.rounds // 10**6):
        sampler.take(10**6)
    return source.spent / schedule.input_entropy


if __name__ == "__main__":
    for rounds, gamma in ((10**7, 1e-3), (10**7, 0.01), (10**7, 0.1), (10**7, 0.5), (10**8, 0.01)):
        costs = [cost(Schedule(rounds, gamma, Inputs(0, 0), Kind.GLOBAL), seed) for seed in range(SEEDS)]
        print(f"n = {rounds:.0e}, γ = {gamma}: mean {np.mean(costs):.4f}, most {max(costs):.4f}")
