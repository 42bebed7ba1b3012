import io
import math

import numpy as np
import pytest
from scipy import stats

from zerobell.bell import Inputs, Kind
from zerobell.protocol.rounds._schedule import Schedule
from zerobell.protocol.rounds.sampler._inputs import input_sampler
from zerobell.protocol.rounds.sampler._sources import BitSource


def sample(rounds, gamma, source):
    return input_sampler(Schedule(rounds, gamma, Inputs(0, 0), Kind.GLOBAL), source).take(rounds)


@pytest.mark.parametrize("gamma", [1e-3, 0.01, 0.04, 0.5, 1])
def test_inputs_cost_within_five_percent_of_their_entropy_and_every_bit_is_counted(gamma):
    stream = io.BytesIO(np.random.default_rng(1).bytes(3_000_000))
    source = BitSource(stream.read, name="a stream")
    tests, _ = sample(10**7, gamma, source)
    assert source.spent == 8 * stream.tell()
    assert source.spent == pytest.approx(
        10**7 * (2 * gamma + stats.entropy([gamma, 1 - gamma], base=2)), rel=0.05
    )
    # No exact sampler can read fewer bits than the information in what it drew.
    untested = 10**7 - tests.size
    assert source.spent >= tests.size * (2 - math.log2(gamma)) - untested * math.log2(1 - gamma or 1)


@pytest.mark.parametrize("gamma", [0.003, 0.1, 0.7])
def test_gaps_are_geometric_and_independent_of_each_other_and_of_the_settings(gamma):
    tests, settings = sample(int(2e5 / gamma), gamma, BitSource.seeded(2))
    edges = np.unique(stats.geom.ppf([0.3, 0.6, 0.9, 0.99], gamma))
    law = np.diff([0, *stats.geom.cdf(edges, gamma), 1])
    bins = np.searchsorted(edges, np.diff(tests, prepend=-1))[: tests.size // 2 * 2].reshape(-1, 2)
    codes = np.ravel_multi_index((*bins.T, settings[: 2 * len(bins) : 2]), (law.size, law.size, 4))
    expected = np.einsum("i,j,k->ijk", law, law, [0.25] * 4).ravel() * len(bins)
    assert stats.chisquare(np.bincount(codes, minlength=expected.size), expected).pvalue > 1e-3


def test_a_short_run_has_every_pattern_of_tests_with_its_probability():
    source = BitSource.seeded(3)
    patterns = [int((1 << sample(3, 0.3, source)[0]).sum()) for _ in range(3000)]
    expected = [3000 * 0.3 ** code.bit_count() * 0.7 ** (3 - code.bit_count()) for code in range(8)]
    assert stats.chisquare(np.bincount(patterns, minlength=8), expected).pvalue > 1e-3


def test_an_all_test_run_reads_x_then_y_straight_from_the_source():
    tests, settings = sample(
        6, 1, BitSource(io.BytesIO(bytes([0b00011011, 0b10010000])).read, name="two bytes")
    )
    assert tests.tolist() == list(range(6))
    assert settings.tolist() == [0, 1, 2, 3, 2, 1]


def test_a_vanishing_gamma_gives_no_tests():
    assert sample(5000, 1e-300, BitSource.seeded(4))[0].size == 0


@pytest.mark.parametrize(("rounds", "gamma"), [(1000, 1e-4), (10**5, 0.01), (10**9, 0.007), (10**6, 0.5)])
def test_a_run_all_but_never_has_more_tests_than_there_is_room_for(rounds, gamma):
    assert stats.binom.sf(Schedule(rounds, gamma, Inputs(0, 0), Kind.LOCAL).most_tests, rounds, gamma) < 1e-31


def settings_of(rounds, chances, source):
    sampler = input_sampler(Schedule(rounds, 1, Inputs(0, 0), Kind.GLOBAL, chances), source)
    places, marked = sampler.take(rounds)
    settings = np.full(rounds, sampler.usual)
    settings[places] = marked
    return settings


@pytest.mark.parametrize(
    ("chances", "law"),
    [
        ((0.25, 0.9), [0.075, 0.675, 0.025, 0.225]),
        ((0.3, 0.2, 0.21, 0.29), [0.3, 0.2, 0.21, 0.29]),
        ((0.02, 0.02, 0.02, 0.94), [0.02, 0.02, 0.02, 0.94]),
    ],
)
def test_any_settings_are_drawn_independently_within_two_percent_of_their_information(chances, law):
    source = BitSource.seeded(5)
    settings = settings_of(10**6, chances, source)
    pairs = np.bincount(settings.reshape(-1, 2) @ [4, 1], minlength=16)
    assert stats.chisquare(pairs, np.outer(law, law).ravel() * 10**6 / 2).pvalue > 1e-3
    assert 1 <= source.spent / -np.log2(law)[settings].sum() < 1.02
    schedule = Schedule(10**6, 1, Inputs(0, 0), Kind.GLOBAL, chances)
    assert schedule.input_entropy == pytest.approx(10**6 * stats.entropy(law, base=2))
