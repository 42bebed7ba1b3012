import json
import math

import numpy as np
import pytest
import qutip

from zerobell._errors import InputError
from zerobell.bell import CELLS, Behaviour, Game, Inputs, Kind, game
from zerobell.bell._cells import WIN_RATE
from zerobell.certification.attacks._attack import attack, best_strategy, worst_strategy
from zerobell.certification.proof._constraints import Constraints

BEST_WINS = {
    "chsh": (2 + math.sqrt(2)) / 4,
    "1": 0.8294168018,
    "2a": 0.8125,
    "2c": 0.8039063589,
    "3a": 0.7950849719,
    "3b": 0.7837211244,
}


def h2(p):
    return -p * math.log2(p) - (1 - p) * math.log2(1 - p)


def local_chsh(win):
    return 1 - h2(0.5 + math.sqrt((8 * win - 4) ** 2 / 4 - 1) / 2)


def against(name, kind, inputs, win, eta, **options):
    return attack(Kind(kind), Inputs.of(inputs), Constraints.of_game(game(name), win, eta), **options)


def assert_meets(found, table):
    constraints = Constraints.of_behaviour(table)
    assert (constraints.rows @ found.behaviour.array - constraints.floors).min() > -1e-13


def born(strategy):
    return np.array(
        [
            qutip.expect(
                qutip.tensor(1 + (-1) ** a * strategy.alice[x], 1 + (-1) ** b * strategy.bob[y]) / 4,
                strategy.state,
            )
            for x, y, a, b in CELLS
        ]
    )


@pytest.mark.parametrize("hint", [None, 12 * np.array(WIN_RATE), -np.arange(16.0)])
def test_local_chsh_attack_meets_the_closed_form_from_above_whatever_the_hint(hint):
    assert -1e-9 < against("chsh", "local", "00", 0.83, 0, hint=hint).entropy - local_chsh(0.83) < 2e-6


@pytest.mark.parametrize(
    ("name", "kind", "inputs", "win", "eta", "known"),
    [
        ("1", "global", "01", BEST_WINS["1"] - 2e-5, 1e-10, 1.67259),
        ("3a", "local", "00", BEST_WINS["3a"] - 2e-5, 1e-10, 0.95116),
        ("3b", "blind", "10", BEST_WINS["3b"] - 2e-5, 1e-10, 0.928),
        ("2a", "blind", "11", 0.80, 1e-3, 0.2306),
        ("2a", "global", "11", 0.8125, 0, 1 + h2(0.25)),
    ],
)
def test_attacks_are_feasible_and_as_good_as_the_known_ones(name, kind, inputs, win, eta, known):
    found = against(name, kind, inputs, win, eta)
    assert known - 0.006 < found.entropy < known + 1e-5
    assert found.behaviour.win >= win - 1e-13
    assert all(found.behaviour.table[cell.position] <= eta * (1 + 1e-10) + 1e-24 for cell in game(name).zeros)


def test_qutip_confirms_an_attacks_table_and_entropy():
    found = against("2a", "global", "11", 0.80, 1e-3)
    tables = np.array([born(strategy) for strategy in found.strategies])
    entropies = [
        -table[12:] @ np.log2(table[12:].clip(1e-30)) - qutip.entropy_vn(strategy.state, 2)
        for table, strategy in zip(tables, found.strategies, strict=True)
    ]
    assert found.shares @ tables == pytest.approx(found.behaviour.table)
    assert np.dot(found.shares, entropies) == pytest.approx(found.entropy, abs=1e-9)
    assert sum(entry["share"] for entry in json.loads(json.dumps(found.as_json()))) == pytest.approx(1)


def test_a_classical_win_rate_has_no_entropy_and_an_impossible_one_no_attack():
    assert against("2a", "global", "11", 0.75, 0).entropy < 1e-12
    assert against("2a", "global", "11", 0.8126, 0) is None


@pytest.mark.parametrize("visibility", [0.95, 1])
def test_an_attack_on_a_whole_table_reproduces_it(visibility):
    table = Behaviour([(1 + (2 * cell.wins - 1) * visibility / math.sqrt(2)) / 4 for cell in CELLS])
    found = attack(Kind.LOCAL, Inputs(0, 0), Constraints.of_behaviour(table))
    assert_meets(found, table)
    assert local_chsh(found.behaviour.win - 1e-12) <= found.entropy <= 1 + 1e-12


def test_a_table_just_inside_the_quantum_set_has_an_attack():
    table = Behaviour((1 - 1e-6) * best_strategy(game("3b")).behaviour.array + 1e-6 / 4)
    found = attack(Kind.GLOBAL, Inputs(0, 1), Constraints.of_behaviour(table))
    assert_meets(found, table)


@pytest.mark.parametrize("name", BEST_WINS)
def test_best_strategies_reach_each_classes_best_win(name):
    behaviour = best_strategy(game(name)).behaviour
    assert behaviour.win == pytest.approx(BEST_WINS[name], abs=1e-10)
    assert all(behaviour.table[cell.position] < 1e-24 for cell in game(name).zeros)


@pytest.mark.parametrize("eta", [1e-10, 1e-3, 0.2])
def test_a_tolerance_raises_the_best_win(eta):
    behaviour = best_strategy(game("2a"), eta).behaviour
    assert (
        min(0.8125 + math.sqrt(eta) / 4, BEST_WINS["chsh"] - 1e-8) < behaviour.win < BEST_WINS["chsh"] + 1e-12
    )
    assert max(behaviour.table[0], behaviour.table[3]) <= eta


def test_zero_cells_that_fill_a_setting_are_refused():
    with pytest.raises(InputError, match="Name fewer cells"):
        best_strategy(Game(zeros=["0000", "0100", "1000", "1100"]))


def test_the_worst_strategy_touches_the_tangent_of_the_closed_form():
    slope = (local_chsh(0.82001) - local_chsh(0.81999)) / 2e-5
    strategy, value = worst_strategy([1, 0, 0, 0], slope * np.array(WIN_RATE), Kind.LOCAL)
    assert strategy.behaviour.win == pytest.approx(0.82, abs=1e-5)
    assert value == pytest.approx(local_chsh(0.82) - slope * 0.82, abs=1e-7)
