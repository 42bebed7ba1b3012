import math
import re

import pytest
import qutip

from zerobell import InputError, bell
from zerobell.certification import rate
from zerobell.simulator import QuantumDevice, ideal

QUICK = {"kind": "local", "inputs": "10", "nodes": 4}


@pytest.fixture(scope="module")
def textbook():
    """Φ⁺ with the usual measurements, which wins when a ⊕ b = xy."""
    z, x = qutip.sigmaz(), qutip.sigmax()
    device = QuantumDevice(qutip.bell_state("00"), (z, x), ((z + x).unit() * 2, (z - x).unit() * 2))
    return device.with_visibility(0.95)


def test_a_device_its_behaviour_and_its_numbers_ask_one_question(textbook):
    behaviour = textbook.behaviour
    found = rate(textbook, "local", entropy="min")
    assert rate(list(behaviour.table), "local", entropy="min").rate == found.rate
    assert rate(kind="local", behaviour=behaviour, entropy="min").rate == found.rate
    assert found.warnings == ()


def test_a_device_is_rated_and_attacked_in_its_own_labels(textbook):
    found = rate(textbook, **QUICK)
    assert textbook.behaviour.win < 0.25
    assert found.rate > rate(chsh=0.95 * math.sqrt(8), **QUICK).rate - 1e-4
    assert found.attack.behaviour.table == pytest.approx(textbook.behaviour.table, abs=1e-8)
    assert found.tradeoff(textbook.behaviour) == pytest.approx(found.rate, abs=1e-6)


def test_the_other_sign_is_pointed_out_with_advice_that_works(textbook):
    with pytest.warns(UserWarning, match="other sign"):
        found = rate(win=textbook.behaviour.win, **QUICK)
    advised = float(re.search(r"`win=(.+?)`", found.warnings[0])[1])
    assert found.rate == 0
    assert 8 * advised - 4 == pytest.approx(textbook.behaviour.chsh)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [({"win": 0.5}, "other labels"), ({"game": "wbc", "value": -5.1}, "negate both")],
)
def test_a_value_that_other_labels_explain_says_so(arguments, words):
    with pytest.warns(UserWarning, match=words):
        assert rate(**arguments, **QUICK).rate == 0


def test_a_noisy_win_rate_with_perfect_zeros_warns_that_it_is_too_high():
    device = ideal("2a").with_noise(efficiency=0.98)
    with pytest.warns(UserWarning, match="too high for a noisy device"):
        assumed = rate("2a", value=device.behaviour.win, **QUICK)
    assert "too high" in str(assumed)
    assert assumed.rate > rate(device, **QUICK).attack.entropy
    assert rate("2a", win=device.behaviour.win, zero_tolerance=1e-10, **QUICK).warnings == ()


def test_win_chsh_and_value_are_one_number():
    rates = [rate(**point, **QUICK).rate for point in ({"win": 0.8125}, {"chsh": 2.5}, {"value": 0.8125})]
    assert rates[0] == rates[1] == rates[2] > 0.4


@pytest.mark.parametrize("chsh", [2.0, 2.3, 2.8])
def test_the_local_min_entropy_meets_the_closed_form(chsh):
    found = rate(kind="local", chsh=chsh, entropy="min")
    exact = 1 - math.log2(1 + math.sqrt(2 - chsh**2 / 4))
    assert exact - 1e-5 < found.rate <= exact <= found.attack.entropy + 1e-9 < exact + 1e-5
    assert 0 <= found.guessing_probability - 2**-exact < 1e-5
    assert "H_min" in repr(found)


def test_the_min_entropy_takes_its_own_best_inputs():
    device = ideal("3b").with_visibility(0.99)
    each = [rate(device, "local", inputs=inputs, entropy="min").rate for inputs in ("00", "10")]
    assert rate(device, "local", entropy="min").rate == max(each) > min(each) + 0.01


def test_a_rate_shows_briefly_and_never_rounds_up():
    found = rate(chsh=2.5, **QUICK)
    assert len(repr(found)) < 100
    assert len(repr(found.attack)) < 100
    assert max(map(len, str(found).splitlines())) <= 80
    for text in (repr(found), str(found), found._repr_html_()):
        assert 0 <= found.rate - float(re.search(r"0\.\d{6}", text)[0]) < 1e-6


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"win": 2.7}, "give `chsh=2.7`"),
        ({"chsh": 2.9}, "beyond 2√2"),
        ({"win": 0.8, "chsh": 2.4}, "only one"),
        ({"win": [0.8, 0.81]}, "one number"),
        ({"game": "wbc", "win": 0.8}, "`value` instead"),
        ({"game": bell.Behaviour([0.25] * 16), "win": 0.8}, "`win` must go"),
        ({"game": bell.Behaviour([0.25] * 16), "behaviour": [0.25] * 16}, "`behaviour` must go"),
        ({"entropy": "max"}, "von-neumann or min"),
        ({"game": 0.85}, "given a float"),
    ],
)
def test_a_muddled_question_is_refused(arguments, words):
    with pytest.raises(InputError, match=words):
        rate(**arguments)
