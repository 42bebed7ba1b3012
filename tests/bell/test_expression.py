import math

import numpy as np
import pytest
import qutip
from hypothesis import given, strategies as st
from oracle import Strategy

from zerobell import InputError, bell
from zerobell.bell import DETERMINISTIC, Behaviour, Game

TILTED = "A0B0 + A0B1 + A1B0 - A1B1 + 0.5 A0"


@pytest.mark.parametrize(
    "text",
    [
        TILTED,
        "⟨A₀B₀⟩ + ⟨A₀B₁⟩ + ⟨A₁B₀⟩ − ⟨A₁B₁⟩ + 0.5·⟨A₀⟩",
        "<A_0 B_0> + <B1*A0> + A1(B0 - B1) + 1/2 A0",
        "(A0 + A1) B0 - -(A0 - A1) B1 + sin(pi/6) A0",
        "2 (P(00|00) + p(1,1|0,0)) - 1 + A0B1 + A1B0 - A1B1 + PA(0|0) - 5e-1",
        "√2 (A0B0 + A0B1 + A1B0 - A1B1)/sqrt(2) + .5 - P_A(1|0)",
    ],
)
def test_each_spelling_has_the_value_of_the_operator(text):
    strategy = Strategy.random(np.random.default_rng(1))
    (a0, a1), (b0, b1) = strategy.alice, strategy.bob
    operator = (a0 & (b0 + b1 + qutip.qeye(b0.dims[0]) / 2)) + (a1 & (b0 - b1))
    value = Game(expression=text).value(Behaviour(strategy.table))
    assert value == pytest.approx(qutip.expect(operator, strategy.density), abs=1e-12)


def test_the_tilted_expression_has_its_published_local_bound():
    assert max(Game(expression=TILTED).value(Behaviour(table)) for table in DETERMINISTIC) == 2.5


def test_a_probability_is_one_cell_with_the_outputs_first():
    assert Game(expression="3 P(01|10)").expression == tuple(3 * np.eye(16)[bell.Cell(1, 0, 0, 1).position])


@given(st.lists(st.floats(-1e300, 1e300) | st.integers(-2, 2), min_size=15, max_size=15))
def test_a_formula_reads_back_exactly(numbers):
    game = Game(expression=[math.nextafter(numbers[0], math.inf), *numbers])
    assert Game(expression=game.formula) == game


@given(st.lists(st.sampled_from([*"+-*/()<>0 2", "A0", "B1", "P(00|11)", "sqrt", "1e999"])).map("".join))
def test_any_text_is_a_game_or_one_clear_error(text):
    try:
        outcome = len(Game(expression=text).expression)
    except InputError as error:
        outcome = str(error)
    assert outcome == 16 or "expression" in outcome


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("A0B0 + A2B0", "See 'A2B0'"),
        ("A01", "See 'A01'"),
        ("A0B0 A1B1", "each party only once"),
        ("A0B0 0.5 A1", "between terms"),
        ("A0B0 +", "lacks a term. See its end"),
        ("(A0B0", "lacks a closing"),
        ("A0/B0", "must be linear"),
        ("A0/(1 - 1)", "divide by 0"),
        ("1/2sqrt(2) A0", "all that it divides by"),
        ("sqrt(-1) A0", "cannot take sqrt of -1"),
        ("A0 - A0", "constant"),
        ("1e999 A0", "finite"),
        ("(" * 5000, "may nest"),
        ("__import__('pathlib').Path('ran').touch()", "takes numbers"),
    ],
)
def test_a_faulty_expression_is_refused_at_its_fault(text, words):
    with pytest.raises(InputError, match=words):
        Game(expression=text)


@pytest.mark.parametrize("name", bell.CLASSES)
def test_a_game_is_called_by_its_content_and_not_by_its_name(name):
    zeros = bell.game(name).zeros
    assert Game(zeros=zeros[::-1], name="wbc").title == f"class {name}"
    assert Game(expression=TILTED, zeros=zeros, name=name).title == "your own game"
