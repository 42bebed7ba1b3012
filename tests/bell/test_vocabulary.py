import math
from itertools import product

import numpy as np
import pytest
from oracle import Strategy
from scipy.optimize import linprog

from zerobell import InputError, bell
from zerobell.bell import Behaviour, CountTable, Game, Inputs, Kind, Relabelling
from zerobell.bell._polytopes import DETERMINISTIC, tsirelson_vertices
from zerobell.bell._relabelling import distinct_inputs
from zerobell.simulator import ideal


def test_cells_run_in_the_order_x_y_a_b():
    assert [cell.position for cell in bell.CELLS] == list(range(16))
    assert bell.CELLS[0b1001] == bell.Cell(x=1, y=0, a=0, b=1)


def test_classical_strategies_win_a_quarter_or_three_quarters():
    assert sorted(Behaviour(table).win for table in DETERMINISTIC) == [0.25] * 8 + [0.75] * 8


def test_the_delta_family_has_its_published_local_bound():
    for delta in (0.2, math.pi / 6):
        best = max(bell.wbc(delta).value(Behaviour(table)) for table in DETERMINISTIC)
        assert best == pytest.approx(2 / math.sin(delta) + 1 / math.cos(2 * delta) - 1)


@pytest.mark.parametrize("name", bell.CLASSES)
def test_the_best_relabelling_undoes_any_other(name):
    game, honest = bell.game(name), ideal(name).behaviour
    for x, y, a0, a1, b0, b1 in list(product((0, 1), repeat=6))[::5]:
        scrambled = Relabelling(x, y, (a0, a1), (b0, b1)).apply(honest)
        restored = Relabelling.best(scrambled, game).apply(scrambled)
        assert restored.win == pytest.approx(honest.win)
        assert all(restored.table[cell.position] < 1e-12 for cell in game.zeros)


def test_a_device_that_fits_is_not_relabelled():
    assert str(Relabelling.best(ideal("2a").behaviour, bell.game("2a"))) == "none"


def test_symmetric_inputs_are_compared_once():
    first = Inputs(0, 0)
    assert distinct_inputs(Kind.GLOBAL, [ideal("chsh").behaviour.table], first=first) == [first]
    lopsided = [np.arange(16.0) ** 2]
    assert len(distinct_inputs(Kind.GLOBAL, lopsided, first=first)) == 4
    assert distinct_inputs(Kind.LOCAL, lopsided, first=first) == [first, Inputs(1, 0)]


def test_the_polytope_holds_quantum_behaviours_and_no_box():
    vertices, rng = np.array(tsirelson_vertices(), dtype=float).T, np.random.default_rng(1)

    def inside(table):
        return linprog(np.zeros(vertices.shape[1]), A_eq=vertices, b_eq=table).success

    assert all(inside(ideal(name).behaviour.array) for name in (*bell.CLASSES, "wbc"))
    assert all(inside(Strategy.random(rng).table) for _ in range(10))
    assert not inside([cell.wins / 2 for cell in bell.CELLS])


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Behaviour([0.25] * 15), "16 numbers"),
        (lambda: Behaviour([0.3] * 16), "sum to 1"),
        (lambda: Behaviour([-0.25, 0.75, 0.25, 0.25] * 4), "negative"),
        (lambda: Behaviour([math.nan] * 16), "finite"),
        (lambda: CountTable([1.5] * 16), "whole number"),
        (lambda: CountTable([0] * 4 + [1] * 12).frequencies, "none at 00"),
        (lambda: bell.game("4"), "`game` must be one of"),
        (lambda: bell.wbc(0.8), "`delta`"),
        (lambda: Game(zeros=["012"]), "four digits"),
        (lambda: Game(expression=[1] * 16), "constant"),
        (lambda: Kind("both"), "`kind`"),
        (lambda: Inputs.of("2"), "`inputs`"),
    ],
)
def test_bad_values_name_their_rule(make, words):
    with pytest.raises(InputError, match=words):
        make()
