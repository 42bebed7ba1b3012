import numpy as np
import pytest

from zerobell.lab.inspection._randomness import FALSE_ALARM, flag_patterns, setting_bias, setting_patterns
from zerobell.lab.reading._record import Record

N = 40_003


def record(settings, flags=None):
    columns = {"x": settings // 2, "y": settings % 2, "a": 0 * settings, "b": 0 * settings}
    columns |= {} if flags is None else {"test": flags}
    return Record({name: np.packbits(bits) for name, bits in columns.items()}, 0, len(settings))


@pytest.mark.parametrize(
    ("draw", "words"),
    [
        (lambda rng: np.sort(rng.integers(4, size=N)), "batches"),
        (lambda rng: np.arange(N) // 25 % 4, "batches"),
        (lambda rng: np.arange(N) % 4, "before"),
        (lambda rng: np.resize(rng.integers(4, size=37), N), "37 tests before"),
        (lambda rng: np.resize(rng.integers(4, size=30_001), N), "30,001 tests later"),
        (lambda rng: rng.permuted(np.tile(np.arange(4), (N // 4, 1)), axis=1).ravel(), "before"),
        (lambda rng: rng.choice(4, size=N, p=[0.3, 0.2, 0.2, 0.3]), "x equals the y in"),
    ],
)
def test_settings_with_a_pattern_are_caught(draw, words):
    finding = setting_patterns(record(draw(np.random.default_rng(0))), 0.001)
    assert finding.p_value < FALSE_ALARM
    assert words in finding.text


@pytest.mark.parametrize(
    ("draw", "words"),
    [
        (lambda rng: rng.random(N) < 0.07, "gives about 2,000"),
        (lambda rng: np.zeros(N, bool), "0 of 40,003"),
        (lambda rng: np.arange(N) % 20 == 0, "not randomly spaced"),
        (lambda rng: np.arange(N) < N // 20, "not randomly spaced"),
        (
            lambda rng: np.arange(N) % 20 == rng.integers(20, size=N)[np.arange(N) // 20],
            "not randomly spaced",
        ),
    ],
)
def test_flags_that_chance_would_not_give_are_caught(draw, words):
    finding = flag_patterns(record(np.zeros(N, int), draw(np.random.default_rng(0))), 0.05)
    assert finding.p_value < FALSE_ALARM
    assert words in finding.text


def test_a_bias_is_allowed_up_to_its_bound_even_if_it_follows_the_past():
    rng = np.random.default_rng(0)
    sticky = np.cumsum(rng.random((2, N)) < 0.45, axis=1) % 2
    leaning = (rng.random((2, N)) < 0.55).astype(int)
    for (x, y), check in ((sticky, setting_patterns), (leaning, lambda *given: setting_bias(*given)[1])):
        assert check(record(2 * x + y), 0.05).p_value > 0.01
        assert check(record(2 * x + y), 0.01).p_value < FALSE_ALARM


def test_random_sources_raise_no_more_alarms_than_the_p_values_say():
    p_values = []
    for rng in map(np.random.default_rng, range(200)):
        drawn = record(rng.integers(4, size=2000), rng.random(2000) < 0.3)
        tests = drawn.tests()
        findings = setting_patterns(tests, 0), setting_bias(tests, 0)[1], flag_patterns(drawn, 0.3)
        p_values.append([finding.p_value for finding in findings])
    assert (np.mean(np.less(p_values, 0.1), axis=0) <= 0.1).all()
