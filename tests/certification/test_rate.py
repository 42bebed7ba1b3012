import math

import numpy as np
import pytest
import qutip
from oracle import Strategy

from zerobell import InputError, bell
from zerobell.bell import DETERMINISTIC
from zerobell.certification import rate
from zerobell.certification.attacks._attack import best_strategy
from zerobell.simulator import ideal

# For local, global and blind randomness: the paper's Table I, and attacks found by another program.
TABLE_I = {
    "chsh": [(0.9981, 0.99912), (1.5816, 1.58426), (0.5823, 0.58426)],
    "1": [(0.9958, 0.99626), (1.6770, 1.67259), (0.7381, 0.73345)],
    "2a": [(0.9992, 0.99959), (1.7964, 1.79584), (0.7962, 0.79584)],
    "2b": [(0.9450, 0.94711), (1.5963, 1.60216), (0.7914, 0.79584)],
    "2b_swap": [(0.9977, 0.99863), (1.5963, 1.60216), (0.6501, 0.65168)],
    "2c": [(0.9329, 0.93361), (1.7028, 1.70154), (0.7806, 0.78310)],
    "3a": [(0.9497, 0.95116), (1.5448, 1.54828), (0.7444, 0.75090)],
    "3b": [(0.9777, 0.97874), (1.6852, 1.69018), (0.9238, 0.928)],
}


def local_chsh(win):
    p = 0.5 + math.sqrt((8 * win - 4) ** 2 / 4 - 1) / 2
    return 1 + p * math.log2(p) + (1 - p) * math.log2(1 - p)


@pytest.mark.parametrize("win", [0.76, 0.8, 0.85])
def test_local_chsh_rate_meets_the_closed_form(win):
    found = rate("chsh", "local", value=win, nodes=8)
    assert local_chsh(win) - 5e-4 < found.rate <= local_chsh(win) <= found.attack.entropy + 1e-9


@pytest.mark.parametrize("kind", list(bell.Kind))
@pytest.mark.parametrize("name", TABLE_I)
def test_table_one_is_bracketed(name, kind):
    printed, attack = TABLE_I[name][list(bell.Kind).index(kind)]
    found = rate(name, kind, nodes=7)
    assert min(printed, attack) - 0.003 < found.rate <= attack
    assert 0 <= found.attack.entropy - found.rate < 0.002


def test_a_wide_bracket_is_narrowed_with_more_words():
    found = rate("2b_swap", "local", value=0.78, zero_tolerance=1e-3, inputs="00", nodes=7)
    assert 0 <= found.attack.entropy - found.rate < 0.002


def test_a_weak_violation_is_narrowed_in_proportion_to_its_rate():
    found = rate(ideal("chsh").with_noise(efficiency=0.83), inputs="00", nodes=6)
    # The first set of monomials proves 94% of the attack.
    assert 0.96 * found.attack.entropy < found.rate <= found.attack.entropy < 0.006


def test_zero_tolerance_may_be_exactly_zero():
    exact, loose = (rate("2a", "blind", zero_tolerance=eta, inputs="11", nodes=7) for eta in (0, 1e-10))
    assert loose.rate <= exact.rate <= exact.attack.entropy < exact.rate + 0.003


def test_the_delta_family_nears_two_bits_at_its_quantum_bound():
    found = rate("wbc", "global", value=3 * math.sqrt(3) - 1e-5, inputs="00", nodes=8)
    assert 1.98 < found.rate <= found.attack.entropy <= 2


def test_the_best_inputs_are_found_for_a_game_without_a_name():
    game, point = (
        bell.Game(zeros=["0000", "1100", "1011"]),
        {"value": 0.783, "zero_tolerance": 1e-6, "nodes": 4},
    )
    # These are the zero cells of class 3b, for which the paper takes the inputs 10.
    found = rate(game, "blind", **point)
    assert found.rate > rate(game, "blind", inputs="00", **point).rate + 0.05
    assert found.rate > rate(game, "blind", inputs="10", **point).rate - 1e-3


def test_all_sixteen_cells_certify_more_than_the_win_rate_and_less_than_the_device_has():
    pure = best_strategy(bell.game("3b"))
    noisy = Strategy(0.99 * pure.state + 0.01 * qutip.maximally_mixed_dm([2, 2]), pure.alice, pure.bob)
    full = rate(kind="local", behaviour=bell.Behaviour(noisy.table), inputs="10", nodes=6)
    truth = noisy.entropy("local", 1, 0)
    assert (
        local_chsh(bell.Behaviour(noisy.table).win) + 0.05 < full.rate <= full.attack.entropy <= truth + 1e-9
    )


@pytest.mark.parametrize(("name", "win"), [("chsh", 0.75), ("3b", 0.75), ("2a", 0.75)])
def test_what_a_classical_device_reaches_has_rate_zero(name, win):
    assert rate(name, "global", value=win).rate == 0


@pytest.mark.parametrize("digits", [6, 8, 17])
def test_a_rounded_classical_table_with_an_empty_cell_has_rate_zero(digits):
    rng, tables = np.random.default_rng(digits), np.array(DETERMINISTIC)
    for _ in range(6):
        allowed = tables[tables[:, rng.integers(16)] == 0]
        mixture = rng.dirichlet([1] * 5) @ allowed[rng.choice(len(allowed), 5, replace=False)]
        assert rate(kind="local", behaviour=bell.Behaviour(mixture.round(digits)), nodes=4).rate == 0


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"game": "chsh", "value": 0.8536}, "above 0.853553"),
        ({"game": "2a", "value": 0.84, "zero_tolerance": 0}, "above 0.8125, the best that class 2a"),
        ({"game": "2a", "value": 0.81251, "zero_tolerance": 0}, "above 0.8125"),
        ({"game": "wbc", "value": 5.2}, "`value` 5.2 is above 5.196"),
        ({"behaviour": bell.Behaviour([0.44 if c.wins else 0.06 for c in bell.CELLS])}, "no quantum device"),
        ({"behaviour": bell.Behaviour([1, 0, 0, 0, 0, 0, 0, 1] * 2)}, "marginal moves"),
        ({"value": 1.5}, "`value` is a probability"),
        ({"zero_tolerance": -1}, "`zero_tolerance`"),
        ({"nodes": 1}, "`nodes`"),
    ],
)
def test_impossible_questions_are_refused(arguments, words):
    with pytest.raises(InputError, match=words):
        rate(**arguments)


@pytest.mark.parametrize("seed", range(9))
def test_no_tradeoff_exceeds_the_true_entropy(seed):
    rng = np.random.default_rng(seed)
    name, kind = rng.choice(bell.CLASSES), list(bell.Kind)[seed % 3]
    win = rng.uniform(0.77, ideal(name).behaviour.win)
    inputs, eta = f"{rng.integers(2)}{rng.integers(2)}", 10 ** rng.uniform(-8, -2)
    found = rate(name, kind, value=win, zero_tolerance=eta, inputs=inputs, nodes=6)
    attacks = [Strategy.like(strategy) for strategy in found.attack.strategies]
    nearby = [attack.nudged(rng, size) for attack in attacks for size in (1e-4, 1e-3, 1e-2, 0.1)]
    slacks = [
        strategy.entropy(kind, *found.inputs) - found.tradeoff(bell.Behaviour(strategy.table))
        for strategy in (*attacks, *nearby, *(Strategy.random(rng) for _ in range(12)))
    ]
    assert -1e-9 <= min(slacks) < 0.025
