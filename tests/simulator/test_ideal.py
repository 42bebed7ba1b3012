import math
from itertools import product

import pytest

from zerobell import InputError, bell
from zerobell.bell import Cell, Relabelling
from zerobell.simulator import Strategy, TableDevice, classical, ideal
from zerobell.simulator.strategies import known_strategy

# Zero cells as a b x y, and the best win, which the paper's Table II gives to four places.
CLASSES = {
    "chsh": ("", (2 + math.sqrt(2)) / 4),
    "1": ("0000", 0.8294168018),
    "2a": ("0000 1100", 0.8125),
    "2b": ("0000 1110", 0.8125),
    "2b_swap": ("0000 1101", 0.8125),
    "2c": ("0000 1011", 0.8039063589),
    "3a": ("0000 1110 1101", 0.7950849719),
    "3b": ("0000 1100 1011", 0.7837211244),
}


@pytest.mark.parametrize("name", CLASSES)
def test_the_born_table_meets_the_zeros_and_best_win_of_its_class(name):
    zeros, win = CLASSES[name]
    behaviour = ideal(name).behaviour
    empty = {cell.paper_digits for cell in bell.CELLS if behaviour.table[cell.position] == 0}
    assert empty == set(zeros.split())
    assert behaviour.win == pytest.approx(win, abs=5e-11)
    assert behaviour.signalling < 1e-14


@pytest.mark.parametrize("delta", [0.001, 0.1, 0.4, math.pi / 6])
def test_the_wbc_device_reaches_the_quantum_bound_with_uniform_outputs_at_00(delta):
    bound = 2 * math.cos(delta) ** 3 / (math.cos(2 * delta) * math.sin(delta))
    for device in (ideal("wbc", delta=delta), ideal(bell.wbc(delta))):
        assert bell.wbc(delta).value(device.behaviour) == pytest.approx(bound, rel=1e-13)
        assert device.behaviour.table[:4] == pytest.approx([0.25] * 4)


@pytest.mark.parametrize("name", CLASSES)
def test_visibility_mixes_in_uniform_outputs(name):
    expected = 0.9 * ideal(name).behaviour.array + 0.025
    assert ideal(name).with_visibility(0.9).behaviour.table == pytest.approx(expected)
    assert TableDevice(ideal(name).behaviour).with_visibility(0.9).behaviour.table == pytest.approx(expected)


def test_a_class_is_recognised_by_its_zeros_in_any_order():
    assert ideal(bell.Game(zeros=["1011", "0000"])).behaviour == ideal("2c").behaviour


def test_an_unknown_game_has_no_tabulated_device():
    with pytest.raises(InputError, match="ideal_strategy"):
        ideal(bell.Game(zeros=[Cell(1, 1, 1, 1)]))
    with pytest.raises(InputError, match="`delta` belongs to the class wbc"):
        ideal("2a", delta=0.1)


def test_every_relabelling_undoes_the_device_labels_even_under_loss():
    strategy = known_strategy(bell.game("2c"))
    expected = strategy.device.with_noise(efficiency=(0.9, 0.8)).behaviour.table
    for x, y, a0, a1, b0, b1 in product((0, 1), repeat=6):
        relabelling = Relabelling(x, y, (a0, a1), (b0, b1))
        device = strategy.in_device_labels(relabelling).device.with_noise(efficiency=(0.9, 0.8))
        assert relabelling.apply(device.behaviour).table == pytest.approx(expected)


def test_half_of_the_classical_strategies_win_three_settings_and_half_win_one():
    wins = [classical(f"{index:04b}").behaviour.win for index in range(16)]
    assert sorted(wins) == [0.25] * 8 + [0.75] * 8
    assert classical("0110").behaviour.table[Cell(x=1, y=1, a=1, b=0).position] == 1


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        (([1, 1, 0, 0], [0] * 4), "norm 1, and has 1.414"),
        (([1, 0, 0], [0] * 4), "state must be four real numbers"),
        (([1, 0, 0, 0], [0, 0, math.nan, 0]), "angles must be four real numbers"),
        (([1, 0, 0, 0], [0] * 4, "012"), "`no_click` must be a string of four digits"),
    ],
)
def test_a_malformed_strategy_is_refused(arguments, reason):
    with pytest.raises(InputError, match=reason):
        Strategy(*arguments)
