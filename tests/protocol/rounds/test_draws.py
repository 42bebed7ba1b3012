import numpy as np
import pytest

from zerobell.bell import Rounds, Settings
from zerobell.protocol.rounds.checks import FALSE_ALARM, DrawChecks

N = 40_003


def checked(settings, flags=None, cuts=()):
    flags = np.ones(len(settings)) if flags is None else flags
    columns = np.array([flags, settings // 2, settings % 2, 0 * settings, 0 * settings], np.uint8)
    checks = DrawChecks()
    columns[1:3] *= columns[0]
    for test, *others in np.split(columns, cuts, axis=1):
        checks.add(Rounds.from_columns(*others, test))
    return checks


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
    finding = checked(draw(np.random.default_rng(0))).patterns(Settings(bias=0.001))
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
    finding = checked(np.zeros(N, int), draw(np.random.default_rng(0))).flags(0.05)
    assert finding.p_value < FALSE_ALARM
    assert words in finding.text


def test_a_bias_is_allowed_up_to_its_bound_even_if_it_follows_the_past():
    rng = np.random.default_rng(0)
    sticky = np.cumsum(rng.random((2, N)) < 0.45, axis=1) % 2
    leaning = (rng.random((2, N)) < 0.55).astype(int)
    for (x, y), check in ((sticky, DrawChecks.patterns), (leaning, DrawChecks.balance)):
        assert check(checked(2 * x + y), Settings(bias=0.05)).p_value > 0.01
        assert check(checked(2 * x + y), Settings(bias=0.01)).p_value < FALSE_ALARM


@pytest.mark.parametrize("chances", [(0.5, 0.5), (0.3, 0.9), (0.85, 0.05, 0.05, 0.05)])
def test_random_sources_raise_no_more_alarms_than_the_p_values_say(chances):
    settings, p_values = Settings(chances), []
    for rng in map(np.random.default_rng, range(60)):
        checks = checked(rng.choice(4, 2000, p=np.array(settings.shares, float)), rng.random(2000) < 0.3)
        findings = (
            checks.patterns(settings),
            checks.patterns(None),
            checks.balance(settings),
            checks.flags(0.3),
        )
        p_values.append([finding.p_value for finding in findings])
    assert (np.mean(np.less(p_values, 0.1), axis=0) <= 0.1).all()


@pytest.mark.parametrize("settings", [Settings((0.3, 0.3)), None])
def test_a_pattern_shows_through_unfair_coins(settings):
    x, y = np.random.default_rng(0).random((2, N)) < 0.3
    x[7::14] = x[:-7:14]
    finding = checked(2 * x + y).patterns(settings)
    assert (finding.p_value < FALSE_ALARM, "x of 7 tests before" in finding.text) == (True, True)


def test_two_coins_do_not_pass_for_a_joint_draw_with_their_marginals():
    x, y = np.random.default_rng(0).random((2, N)) < 0.1
    assert checked(2 * x + y).balance(Settings((0.85, 0.05, 0.05, 0.05))).p_value < FALSE_ALARM


@pytest.mark.parametrize("period", [41, 70_003, 200_000])
@pytest.mark.parametrize("gamma", [0.4, 1])
def test_the_borders_of_blocks_change_nothing(period, gamma):
    rng = np.random.default_rng(period)
    flags = rng.random(200_000) < gamma
    settings = np.resize(rng.integers(4, size=period), 200_000)[flags.cumsum() - 1]
    cuts = np.sort([0, 1, 3, 70, 500, 513, 70_100, 70_101, *rng.integers(200_000, size=30)])
    whole, parts = checked(settings, flags), checked(settings, flags, cuts)
    assert whole.patterns(Settings()) == parts.patterns(Settings())
    assert whole.patterns(None) == parts.patterns(None)
    assert whole.flags(0.4) == parts.flags(0.4)


def test_the_share_of_matches_is_the_one_counted_directly():
    x, y = np.random.default_rng(1).random((2, 1001)) < 0.5
    y[64:] = np.where(np.arange(937) % 5, np.resize(y[:64], 937), y[64:])
    text = checked(2 * x + y, cuts=[30, 99]).patterns(Settings()).text
    assert text == f"y equals the y of 64 tests before in {np.mean(y[64:] == y[:-64]):.2%} of the tests"
