import math

import numpy as np
import pytest

from zerobell.certification.paper._as_printed import (
    TSIRELSON_WIN,
    printed_acceptance,
    printed_completeness,
    printed_net_rate,
    printed_variance,
)


def test_completeness_is_the_papers_own_figure():
    assert printed_completeness(1e7, 1e-4, 1e-3, 3) == pytest.approx(0.8223, abs=1e-4)
    assert printed_acceptance(1e7, 1e-4, 1e-3, 3) == pytest.approx(1 - 0.8223, abs=1e-4)


def test_tiny_probabilities_keep_their_digits():
    assert math.log(printed_completeness(1e10, 1e-4, 1e-3, 0)) == pytest.approx(-200)
    assert printed_acceptance(1e10, 1e-4, 1e-15, 1) / 5e-21 == pytest.approx(1)


@pytest.mark.parametrize(("gamma", "pivot"), [(0.01, 0.0), (0.01, 0.5), (0.3, 0.55), (0.3, 1.0)])
def test_the_variance_is_that_of_the_crossover_function_at_its_worst(gamma, pivot):
    scores = 20 * np.array([pivot + (1 - pivot) / gamma, pivot - pivot / gamma, pivot])
    wins = np.linspace(1 - TSIRELSON_WIN, TSIRELSON_WIN, 2001)
    chances = np.column_stack([gamma * wins, gamma * (1 - wins), np.full_like(wins, 1 - gamma)])
    worst = (chances @ scores**2 - (chances @ scores) ** 2).max()
    assert printed_variance(20, np.array(gamma), np.array(pivot), TSIRELSON_WIN) == pytest.approx(worst)


def test_the_printed_rate_tends_to_the_entropy_less_the_inputs():
    rate = printed_net_rate(1.8, 20, rounds=1e30, gamma=0.5, beta=1e-14, pivot=0.5, acceptance=1)
    assert rate == pytest.approx(1.8 - 2)


def test_the_printed_sign_gives_more_bits_than_there_are_outputs():
    assert printed_net_rate(1.8, 20, rounds=1e7, gamma=0.01, beta=0.01, pivot=0, acceptance=1) > 2
