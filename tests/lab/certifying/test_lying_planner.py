"""The loop must give no bit for a plan that breaks the declaration, though that plan would earn some."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from zerobell import RefusalError, lab, protocol, simulator
from zerobell.bell import Kind, Settings
from zerobell.lab.certifying._record import recorded
from zerobell.protocol.core import Declaration, Fixed, accumulate
from zerobell.protocol.core._declaration import held_to_its_arguments
from zerobell.protocol.planning import fitted_plan, request_of
from zerobell.protocol.planning.learning import _calibration, _fitted, _learner

N = 8000


@pytest.fixture
def plan(fits, bell_test):
    return lab.certify(bell_test(N), soundness=1e-6).plan


class InTurn:
    def __init__(self, *proposals):
        self.proposals = list(proposals)

    def observe(self, stretch):
        pass

    def propose(self, scored):
        return self.proposals.pop(0) if len(self.proposals) > 1 else self.proposals[0]


def looped(declared, plans, rows, seed):
    with recorded(rows, None) as feed:
        return accumulate(declared, plans, feed, seed)


@pytest.mark.parametrize("route", [{}, {"bits": 512}, {"learned": True}], ids=str)
@pytest.mark.parametrize(
    "truth",
    [
        {"kind": Kind.LOCAL},
        {"settings": Settings((0.5, 0.499))},
        {"settings": Settings(bias=0.1)},
        {"settings": Settings(bias=0.1, one_source=True)},
        {"soundness": 1e-12},
        {"recycle_inputs": True},
        {"extractor": "modified-toeplitz"},
    ],
    ids=str,
)
def test_a_plan_on_other_terms_gets_no_bit(plan, bell_test, route, truth):
    honest, seed = Declaration.by(plan, **route), protocol.BitSource.seeded(1)
    with pytest.raises(RefusalError, match="does not keep to what was declared"):
        looped(replace(honest, **truth), Fixed(plan), bell_test(N, seed=1), seed)
    assert seed.spent == 0
    assert looped(honest, Fixed(plan), bell_test(N, seed=1), seed).accepted


def test_a_planner_that_turns_midway_gets_no_bit(plan, bell_test, monkeypatch):
    monkeypatch.setattr(_fitted, "request_of", partial(request_of, nodes=2))
    declared, seed = Declaration.by(plan, learned=True), protocol.BitSource.seeded(1)
    other_beta = fitted_plan(np.array(plan.expected.table) * 1e6, **declared.terms, rounds=N, beta=0.03)
    for turn, words in [
        (other_beta, "changed β"),
        (replace(plan, recycle_inputs=True), "recycle_inputs"),
        (replace(plan, soundness=1e-3, extractor_error=1e-3), "soundness"),
        (100, "leave out rounds"),
        (object(), "no plan"),
    ]:
        with pytest.raises(RefusalError, match=words):
            looped(declared, InTurn(plan, turn), bell_test(N, seed=1), seed)
    assert seed.spent == 0


@pytest.mark.parametrize("route", [{}, {"bits": 512}, {"calibrate": 0.2}], ids=str)
def test_certify_does_not_trust_its_own_planners(plan, bell_test, monkeypatch, route):
    monkeypatch.setattr(_learner, "fitted_plan", lambda *_, **__: plan)
    monkeypatch.setattr(_calibration, "plan", lambda *_, **__: plan)
    with pytest.raises(RefusalError, match="does not keep to what was declared"):
        lab.certify(bell_test(N, seed=1), settings_bias=0.1, soundness=1e-12, **route)


@pytest.mark.parametrize(
    "asked",
    [{"soundness": 1e-7}, {"kind": "blind"}, {"settings_bias": 0.1}, {"settings": (0.4, 0.5)}],
    ids=str,
)
def test_a_plan_for_a_run_is_held_to_the_arguments_that_asked_for_it(plan, asked):
    forgetful, device = held_to_its_arguments(lambda *_, **__: plan), simulator.ideal("chsh").behaviour
    assert forgetful(device, soundness=1e-6) is plan
    with pytest.raises(RefusalError, match="does not keep to what was declared"):
        forgetful(device, **{"soundness": 1e-6} | asked)
