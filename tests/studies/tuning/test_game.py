import math

import numpy as np
import pytest
from scipy.optimize import minimize

from zerobell import InputError, bell
from zerobell.bell import Game, Inputs, Kind, Relabelling
from zerobell.certification.attacks._attack import attack
from zerobell.certification.proof._constraints import Constraints
from zerobell.simulator import Noise, ideal
from zerobell.studies.tuning import ideal_strategy, optimise_strategy


def tuned(game, kind="global", **noise):
    strategy = optimise_strategy(game, kind, noise=Noise(**noise))
    return strategy, strategy.device.with_noise(**noise).behaviour


def eberhard_violation(efficiency):
    """Return the largest Clauser-Horne expression found for cos θ·|00⟩ + sin θ·|11⟩, by its closed form."""

    def clauser_horne(parameters):
        theta, a0, a1, b0, b1 = parameters
        c, s = math.cos(theta), math.sin(theta)

        def both(a, b):
            return (c * math.cos(a) * math.cos(b) + s * math.sin(a) * math.sin(b)) ** 2

        singles = sum((c * math.cos(angle)) ** 2 + (s * math.sin(angle)) ** 2 for angle in (a0, b0))
        return (
            efficiency**2 * (both(a0, b0) + both(a0, b1) + both(a1, b0) - both(a1, b1)) - efficiency * singles
        )

    starts = np.random.default_rng(0).uniform(0, math.pi, (12, 5))
    return max(-minimize(lambda p: -clauser_horne(p), start, tol=1e-10).fun for start in starts)


@pytest.mark.parametrize("efficiency", [0.72, 0.85, 1])
def test_tuning_for_chsh_meets_eberhards_optimum(efficiency):
    # S = 2 + 4·CH, and S = 8·win - 4.
    _, behaviour = tuned("chsh", efficiency=efficiency)
    assert behaviour.win == pytest.approx(0.75 + eberhard_violation(efficiency) / 2, abs=1e-9)


def test_tuning_violates_just_above_an_efficiency_of_two_thirds_and_not_below():
    strategy, behaviour = tuned("chsh", efficiency=0.675)
    assert behaviour.win > 0.75 + 1e-6
    assert abs(strategy.state[3]) < 0.05
    assert tuned("chsh", efficiency=0.66)[1].win == pytest.approx(0.75, abs=1e-12)


def test_tuning_undoes_a_misalignment():
    assert tuned("chsh", misalignment=(0.3, -0.1))[1].chsh == pytest.approx(2 * math.sqrt(2))


def test_tuning_finds_the_basis_that_dephasing_spares():
    # Horodecki's criterion, for correlations 1 along Z and 1 - p along X.
    assert tuned("chsh", dephasing=(0.4, 0))[1].chsh == pytest.approx(2 * math.hypot(1, 0.6))


def test_tuning_a_zero_class_beats_both_its_ideal_device_and_the_highest_win():
    game = bell.game("2a")

    def rate(behaviour):
        table = Relabelling.best(behaviour, game).apply(behaviour).array
        rows = Constraints.of_game(game, 0, 0).rows
        return attack(Kind.GLOBAL, Inputs(1, 1), Constraints(rows, rows @ table)).entropy

    _, behaviour = tuned(game, efficiency=0.97)
    assert Relabelling.best(behaviour, game) == Relabelling()
    assert rate(behaviour) > rate(tuned("chsh", efficiency=0.97)[1]) + 0.02
    assert rate(behaviour) > rate(ideal(game).with_noise(efficiency=0.97).behaviour) + 0.3


def test_the_ideal_strategy_of_hardys_game_has_his_probability():
    hardy = Game(expression=np.eye(16)[15], zeros=["1100", "1010", "0101"])
    behaviour = ideal_strategy(hardy).device.behaviour
    assert hardy.value(behaviour) == pytest.approx((5 * math.sqrt(5) - 11) / 2, abs=1e-9)
    assert [behaviour.table[cell.position] for cell in hardy.zeros] == [0, 0, 0]


def test_the_ideal_strategy_of_a_tilted_expression_meets_its_quantum_bound():
    tilted = Game(
        expression=[(-1) ** (a ^ b ^ x & y) + (x == 0) * 0.5 * (-1) ** a for x, y, a, b in bell.CELLS]
    )
    strategy = ideal_strategy(tilted)
    assert tilted.value(strategy.device.behaviour) == pytest.approx(math.sqrt(8 + 2 * 1**2))


def test_zero_cells_that_cover_a_whole_setting_have_no_device():
    with pytest.raises(InputError, match="all 4 cells of `zeros`"):
        ideal_strategy(Game(zeros=["0000", "0100", "1000", "1100"]))
