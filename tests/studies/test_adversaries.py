from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from zerobell import InputError, bell, protocol
from zerobell.bell import Relabelling
from zerobell.simulator import History, Setup, classical, ideal
from zerobell.simulator.strategies import known_strategy
from zerobell.studies import adversary, audit, choose_device

# A cheat's entropy is closest to the certified one in long runs, and memory is affordable only in short ones.
PLANS = {
    "default": {"game": "2a", "rounds": 10**7},
    "geat, short": {"game": "chsh", "rounds": 20_000, "gamma": 1},
    "geat, long": {"game": "chsh", "rounds": 10**14, "kind": "local", "inputs": "00"},
    "geat, blind": {"game": "2a", "rounds": 10**14, "kind": "blind", "inputs": "11"},
    "renyi, short": {"game": "chsh", "rounds": 30_000, "gamma": 0.3, "inputs": "00", "analysis": "renyi"},
    "renyi, long": {"game": "chsh", "rounds": 10**10, "kind": "local", "inputs": "00", "analysis": "renyi"},
}
SCRAMBLE = Relabelling(1, 0, (0, 1), (0, 0))


@cache
def planned(name):
    """Return a plan for visibility 0.999, and the noiseless device. Short plans have other labels."""
    strategy = known_strategy(bell.game(PLANS[name]["game"]))
    perfect = strategy.in_device_labels(SCRAMBLE if "short" in name else Relabelling()).device
    return protocol.plan(perfect.with_visibility(0.999).behaviour, **PLANS[name]), perfect


@pytest.mark.parametrize("outputs", [f"{index:04b}" for index in range(16)])
def test_every_classical_strategy_aborts(outputs):
    result = protocol.run(planned("default")[0], classical(outputs), seed=1)
    assert not result.accepted
    assert result.output_bits == 0
    assert audit(planned("renyi, short")[0], classical(outputs), runs=1000).passes == 0


def test_a_device_at_visibility_0_9_aborts_under_the_default_plan():
    plan, perfect = planned("default")
    assert not protocol.run(plan, perfect.with_visibility(0.9), seed=1).accepted
    assert audit(plan, perfect.with_visibility(0.9), runs=10**4).passes == 0
    assert audit(plan, perfect.with_visibility(0.999), runs=10**4).passes > 9970


@pytest.mark.parametrize("name", ["geat, short", "renyi, short"])
def test_memory_does_not_help_a_classical_device(name):
    plan, _ = planned(name)
    device = adversary("memory", plan)
    assert len({device.choose(History(rounds=2, played=1, last=cell)) for cell in bell.CELLS}) > 1
    found = audit(plan, device, runs=3)
    assert (found.passes, found.entropy) == (0, 0)


@pytest.mark.parametrize("name", PLANS)
@pytest.mark.parametrize("cheat", ["share", "optimal"])
def test_a_memoryless_cheat_passes_often_and_leaves_what_was_certified(name, cheat):
    plan, perfect = planned(name)
    found = audit(plan, adversary(cheat, plan, honest=perfect), runs=2000)
    # Means that sit on a threshold pass it about half the time, and there are at most four thresholds.
    assert 0.04 < found.passes / found.runs < 0.65
    assert found.entropy >= found.certified > 0


@pytest.mark.parametrize("name", ["geat, short", "renyi, short"])
@pytest.mark.parametrize("cheat", ["burst", "coast"])
def test_a_cheat_that_picks_its_rounds_passes_often_and_leaves_what_was_certified(name, cheat):
    plan, perfect = planned(name)
    found = audit(plan, adversary(cheat, plan, honest=perfect), runs=12)
    assert found.passes >= 3
    assert 0.99 * audit(plan, perfect, runs=1).entropy > found.entropy >= found.certified > 0


@pytest.mark.parametrize("name", ["geat, long", "geat, blind", "renyi, long"])
def test_the_optimal_attack_would_expose_a_long_plan_that_claimed_a_tenth_more(name):
    plan, _ = planned(name)
    found = audit(plan, adversary("optimal", plan), runs=1)
    assert found.entropy < 1.1 * found.certified


@pytest.mark.parametrize("name", PLANS)
def test_no_share_of_cheating_both_passes_and_leaves_too_little(name):
    plan, perfect = planned(name)
    found = [
        audit(plan, adversary("share", plan, honest=perfect, share=s), runs=1000)
        for s in np.geomspace(1e-4, 1, 9)
    ]
    assert found[0].passes > 900
    assert found[-1].entropy < found[-1].certified
    assert all(one.entropy >= one.certified for one in found if one.passes)


def test_memory_is_not_audited_where_the_chain_rule_does_not_apply():
    plan, _ = planned("geat, blind")
    with pytest.raises(InputError, match="global randomness only"):
        audit(plan, adversary("memory", plan), runs=1)


def test_noise_options_apply_to_the_ideal_device_in_the_labels_of_the_plan():
    plan, perfect = planned("geat, short")
    assert plan.relabelling != Relabelling()
    assert choose_device(Setup(), plan.game, plan=plan).device.behaviour == plan.expected
    noisy = choose_device(Setup(visibility=0.95), plan.game, plan=plan).device
    assert noisy.behaviour.table == pytest.approx(perfect.with_visibility(0.95).behaviour.table)


def test_the_options_that_made_a_plan_give_its_device_again_though_the_planner_relabelled_it():
    setup = Setup(misalignment=(2, 0))
    expected = choose_device(setup, "chsh").expected
    plan = replace(
        planned("geat, short")[0],
        expected=expected,
        relabelling=Relabelling.best(expected, bell.game("chsh")),
    )
    assert plan.relabelling != Relabelling()
    assert choose_device(setup, "chsh", plan=plan).device.behaviour == expected


def test_a_plan_is_made_for_the_honest_device_and_then_meets_the_adversary():
    plan, _ = planned("default")
    setup = Setup(adversary="share", cheat_share=0.2)
    choice = choose_device(setup, "2a")
    assert choice.expected == ideal("2a").with_visibility(0.999).behaviour
    for facing in (choice.facing(plan), choose_device(setup, "2a", plan=plan).facing(plan)):
        assert facing.device.behaviour.win == pytest.approx(0.8 * choice.expected.win + 0.2 * 0.75)
        assert "classical in 20% of the rounds" in facing.description


def test_the_command_line_runs_an_adversary_into_an_abort(cli, tmp_path):
    planned("default")[0].save(tmp_path / "plan.json")
    arguments = ("run", "--plan", tmp_path / "plan.json", "--seed", 1, "--out", tmp_path / "run", "--json")
    finished = cli(*arguments, "--adversary", "burst", "--cheat-share", 0.2)
    assert (finished.status, finished.json["accepted"]) == (1, False)
    assert not (tmp_path / "run" / "output.bin").exists()
