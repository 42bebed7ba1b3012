"""Python's users get the warnings of `plan` and `verify`."""

import json

import pytest

from zerobell import bell, certification, protocol, simulator
from zerobell.protocol.planning import advise, verify_plan

EXPECTED = simulator.ideal("chsh").with_visibility(0.99).behaviour
ARGUMENTS = {"kind": "local", "rounds": 10**7, "gamma": 1, "nodes": 2}


@pytest.fixture(scope="module")
def made():
    return protocol.plan(EXPECTED, **ARGUMENTS)


def test_fair_coins_never_expand_and_the_advice_names_arguments(made):
    (warning,), rounds = advise(made, EXPECTED, **ARGUMENTS)
    assert (rounds, "`settings='best'` `analysis='renyi'` spends fewer" in warning) == (None, True)


def test_a_plan_that_understates_its_aborts_is_valid_with_a_warning(made, tmp_path):
    made.save(path := tmp_path / "plan.json")
    assert verify_plan(path)[1] == []
    path.write_text(json.dumps(json.loads(path.read_text()) | {"abort_probability": 1e-9}))
    assert "states an abort probability of 1e-09" in verify_plan(path)[1][0]


def test_a_certificate_that_misnames_its_game_is_valid_with_a_warning(tmp_path):
    found = certification.rate(bell.game("chsh"), "local", chsh=2.5, nodes=2)
    found.certificate.save(path := tmp_path / "cert.json")
    assert certification.verify_certificate(path)[1] == []
    path.write_text(path.read_text().replace('"name": "chsh"', '"name": "3b"'))
    assert certification.verify_certificate(path)[1] == [
        "the file names its game '3b', but it is class chsh."
    ]
